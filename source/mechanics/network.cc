#include <perideal/base/communication.h>
#include <perideal/mechanics/kernels.h>
#include <perideal/mechanics/network.h>

#include <mutex>

namespace perideal::internal
{
  namespace
  {
    /// Hermite's quintics, whose force and tangent are exactly the derivatives of their energy.
    const std::vector<double> &
    pieces_of(const std::string &name)
    {
      static std::map<std::string, std::vector<double>> tables;
      static std::mutex                                 mutex;
      const std::lock_guard                             lock(mutex);
      std::vector<double>                              &pieces = tables[name];
      if (!pieces.empty())
        return pieces;
      const Potential &form = potential(name);
      const double     h    = Potential::extent * form.cutoff / SpringLaw::n_pieces;
      for (int k = 0; k < SpringLaw::n_pieces; ++k)
        {
          const Response a = k == 0 ? Response{0, 0, 1} : form.shape(k * h),
                         b = form.shape((k + 1 - 1e-12) * h);
          const double c1 = h * a.force, c2 = h * h * a.tangent / 2;
          const double value = b.energy - a.energy - c1 - c2, slope = h * b.force - c1 - 2 * c2,
                       bend = h * h * b.tangent / 2 - c2;
          pieces.insert(pieces.end(),
                        {a.energy,
                         c1,
                         c2,
                         10 * value - 4 * slope + bend,
                         -15 * value + 7 * slope - 2 * bend,
                         6 * value - 3 * slope + bend});
        }
      pieces.insert(pieces.end(), {form.limit, 0, 0, 0, 0, 0});
      return pieces;
    }
  } // namespace

  SpringLaw
  SpringLaw::of(const BondLaw &law)
  {
    const Model &model = law.model();
    SpringLaw    result;
    result.kind = model.potential == "exponential" ? Kind::exponential :
                  model.potential == "polynomial"  ? Kind::polynomial :
                                                     Kind::tabulated;
    if (result.kind == Kind::tabulated)
      {
        result.pieces = &pieces_of(model.potential);
        result.pieces_per_strain =
          n_pieces / (Potential::extent * potential(model.potential).cutoff);
      }
    result.stiffness           = law.stiffness();
    result.inverse_peak        = 1 / law.peak_strain();
    result.elastic_compression = model.compression == Compression::elastic;
    result.hold                = model.breaking == Breaking::peak;
    result.at_peak             = potential(model.potential).shape(1);
    if (!result.hold)
      result.cutoff = potential(model.potential).cutoff;
    return result;
  }

  Network::Network(const BondTable &table, const SpringLaw &law, const Medium *const medium)
    : table(table)
    , law(law)
    , n_components(law.kind == SpringLaw::Kind::weights ? n_cubic_monomials(table.dim) : table.dim)
    , medium(medium)
    , free(make_field())
    , share(table.make_field(1))
    , rest_stiffness(share)
    , rest_compliance(share)
  {
    if (dilates())
      swellings = swelling_compliance = swelling_change = share;
    for (unsigned int c = 0; c < n_components; ++c)
      std::fill_n(free[c], table.n_owned, 1.);
    table.halo.update(free);
    leave_patch();
    update();
  }

  void
  Network::leave_patch()
  {
    std::fill_n(share[0], table.n_local, 0.5);
    in_patch = false;
  }

  void
  Network::update()
  {
    tangents.assign(table.coefficients.size(), 0);
    if (!is_plain())
      {
        elements    = medium->elements ? &*medium->elements : nullptr;
        stiffnesses = medium->stiffnesses.empty() ? nullptr : medium->stiffnesses.data();
        if (medium->dilates)
          levers.fill(tangents);
      }

    // Any typical size will do. A power of two makes the rounding the same on every rank.
    double typical = 0;
    for (unsigned int i = 0; i < table.n_owned && typical == 0; ++i)
      table.for_each_bond(i, [&](const std::size_t entry, unsigned int) {
        typical = std::max(typical,
                           law.stiffness * std::abs(table.coefficients[entry]) *
                             (law.kind == SpringLaw::Kind::weights ?
                                table.scales[entry] * table.scales[entry] :
                                1));
      });
    tangent_unit = typical > 0 ? std::exp2(std::ilogb(typical)) : 1;

    if (law.kind != SpringLaw::Kind::weights)
      {
        // A bond's rho changes by at most |u_j - u_i| / (r_c sqrt|xi|), and scale = |xi|^(-3/2).
        double largest_scale = 0;
        for (std::size_t entry = 0; entry < table.scales.size(); ++entry)
          if (table.coefficients[entry] != 0)
            {
              const double factor = stiffnesses != nullptr ? medium->sensitivities[entry] : 1;
              largest_scale =
                std::max(largest_scale, table.scales[entry] * factor * factor * factor);
            }
        harmless_step =
          1 / (2 * std::sqrt(table.dim) * law.inverse_peak *
               std::cbrt(std::max(global_max(largest_scale, table.communicator), 1e-300)));
      }

    // Broken bonds count too, so that a point which has lost them all still has a scale.
    Region(table).for_each([&](const Chunk &chunk) {
      kernels::rest_stiffness(*this, chunk, rest_stiffness);
      for (unsigned int i = chunk.first_point(); i < std::min(chunk.end_point(), table.n_owned);
           ++i)
        rest_compliance[0][i] = rest_stiffness[0][i] > 0 ? 1 / rest_stiffness[0][i] : 0;
    });
  }

  double
  Network::evaluate(const Region &region,
                    Field        &u,
                    Field        &gradient,
                    const double  blend,
                    Field *const  point_energies)
  {
    if (dilates())
      {
        region.sweep(u, [&](const Chunk &chunk) { return kernels::swell(*this, chunk, u); });
        swellings_converged = region.swept_sum() == 0;
      }
    region.sweep(dilates() ? swellings : u, [&](const Chunk &chunk) {
      return (is_plain() ?
                kernels::evaluate :
                kernels::evaluate_medium)(*this, chunk, u, blend, gradient, point_energies);
    });
    const double energy = swellings_converged ? region.swept_sum() : NAN;
    return tether ?
             energy +
               tether->add_force(tether->opening(u) - tether->goal, share, nullptr, gradient) / 2 :
             energy;
  }

  double
  Network::multiply(const Region &region, Field &v, Field &out) const
  {
    region.sweep(v, [&](const Chunk &chunk) { return kernels::multiply(*this, chunk, v, out); });
    const double curvature = region.swept_sum();
    return curvature + add_far_couplings(region, v, out);
  }

  double
  Network::add_far_couplings(const Region &region, const Field &v, Field &out) const
  {
    double curvature = 0;
    if (dilates())
      {
        region.sweep(swelling_change, [&](const Chunk &chunk) {
          return kernels::add_swelling_forces(*this, chunk, v, out);
        });
        curvature = region.swept_sum();
      }
    return tether ? curvature + tether->add_force(tether->opening(v), share, &free, out) :
                    curvature;
  }

  double
  Network::largest_strains(const Region &region, Field &u, Field &strains) const
  {
    region.sweep(u, [&](const Chunk &chunk) {
      return (is_plain() ? kernels::largest_strains :
                           kernels::largest_medium_strains)(*this, chunk, u, strains);
    });
    return region.swept_max();
  }

  double
  Network::step_length(const Region      &region,
                       const Field       &u,
                       Field             &step,
                       const Field *const eigenstrain_step) const
  {
    region.sweep(step, [&](const Chunk &chunk) {
      return is_plain() ? kernels::step_length(*this, chunk, u, step) :
                          kernels::medium_step_length(*this, chunk, u, step, eigenstrain_step);
    });
    return region.swept_max();
  }
} // namespace perideal::internal
