#include <perideal/base/communication.h>
#include <perideal/mechanics/kernels.h>
#include <perideal/mechanics/network.h>

namespace perideal::internal
{
  SpringLaw
  SpringLaw::of(const BondLaw &law)
  {
    const Model &model = law.model();
    SpringLaw    result;
    result.kind         = model.potential == "exponential" ? Kind::exponential : Kind::polynomial;
    result.stiffness    = law.stiffness();
    result.inverse_peak = 1 / law.peak_strain();
    result.elastic_compression = model.compression == Compression::elastic;
    result.hold                = model.breaking == Breaking::peak;
    result.at_peak             = potential(model.potential).shape(1);
    if (!result.hold)
      result.cutoff = potential(model.potential).cutoff;
    return result;
  }

  Network::Network(const BondTable &table, const SpringLaw &law)
    : table(table)
    , law(law)
    , n_components(law.kind == SpringLaw::Kind::weights ? n_cubic_monomials(table.dim) : table.dim)
    , tangents(table.coefficients.size())
    , free(make_field())
    , share(table.make_field(1))
    , rest_stiffness(share)
    , rest_compliance(share)
  {
    for (unsigned int c = 0; c < n_components; ++c)
      std::fill_n(free[c], table.n_owned, 1.);
    table.halo.update(free);
    std::fill_n(share[0], table.n_local, 0.5);

    // Any typical size will do. A power of two makes the rounding the same on every rank.
    double typical = 0;
    if (table.n_owned > 0)
      table.for_each_bond(0, [&](const std::size_t entry, unsigned int) {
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
          largest_scale =
            std::max(largest_scale, table.coefficients[entry] != 0 ? table.scales[entry] : 0);
        harmless_step = 1 / (2 * std::sqrt(table.dim) * law.inverse_peak *
                             std::cbrt(global_max(largest_scale, table.communicator)));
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
    region.sweep(u, [&](const Chunk &chunk) {
      return kernels::evaluate(*this, chunk, u, blend, gradient, point_energies);
    });
    return region.swept_sum();
  }

  double
  Network::multiply(const Region &region, Field &v, Field &out) const
  {
    region.sweep(v, [&](const Chunk &chunk) { return kernels::multiply(*this, chunk, v, out); });
    return region.swept_sum();
  }

  double
  Network::largest_strains(const Region &region, Field &u, Field &strains) const
  {
    region.sweep(u, [&](const Chunk &chunk) {
      return kernels::largest_strains(*this, chunk, u, strains);
    });
    return region.swept_max();
  }

  double
  Network::step_length(const Region &region, const Field &u, Field &step) const
  {
    region.sweep(step,
                 [&](const Chunk &chunk) { return kernels::step_length(*this, chunk, u, step); });
    return region.swept_max();
  }
} // namespace perideal::internal
