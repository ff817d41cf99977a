#include <perideal/base/communication.h>
#include <perideal/base/errors.h>
#include <perideal/base/text.h>
#include <perideal/base/threads.h>
#include <perideal/bonds/bonds.h>
#include <perideal/mechanics/dilatation.h>
#include <perideal/mechanics/medium.h>

namespace perideal::internal
{
  template <int dim>
  Medium::Medium(const Bonds<dim> &bonds, Mixture materials)
    : table(bonds.table())
    , coupling(bonds.coupling ? &*bonds.coupling : nullptr)
    , thickness(bonds.points().thickness())
    , mixture(std::move(materials))
    , cohesion(dim)
    , is_fitted(bonds.is_fitted)
    , rest_stiffness(law().stiffness())
    , inverse_peak(1 / law().peak_strain())
  {
    for (const BondLaw &each : mixture.laws)
      {
        dilates     = dilates || each.relief() != 0;
        is_cohesive = is_cohesive || each.is_cohesive();
      }
    for (const auto &interface : mixture.interfaces)
      is_cohesive = is_cohesive || interface.second.tensile_strength.has_value();
    if (coupling != nullptr)
      elements.emplace(table, *coupling, mixture, thickness);
    update();
  }

  void
  Medium::update()
  {
    if (dilates || is_cohesive || coupling != nullptr || mixture.laws.size() > 1)
      fail_together(table.communicator, [&] { set_bond_laws(); });
    if (dilates)
      {
        Skews found =
          is_fitted ? find_skews(table) : Skews{AlignedVector<float>(table.coefficients.size())};
        skews = std::move(found.values);
        if (!found.converged)
          warnings = {concat(
            "The bonds could not be weighted alike in all directions: an anisotropy of ",
            rounded(found.anisotropy, 2),
            " is left, so the stress that goes with the Poisson's ratio may be off by as much. "
            "Thin walls and slivers cause this; use a finer or more even mesh.")};
        set_bulk();
      }
    if (elements)
      {
        elements->update();
        if (has_eigenstrain())
          eigenstrain_load = elements->eigenstrain_load(eigenstrain);
      }
  }

  void
  Medium::set_bond_laws()
  {
    // One more, so that the arrays are not empty on a rank without bonds.
    stiffnesses.assign(table.coefficients.size() + 1, 1);
    sensitivities = stiffnesses;
    spans.assign(is_cohesive ? stiffnesses.size() : 0, 0);
    for (unsigned int i = 0; i < table.n_owned; ++i)
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const BondLaw &own = mixture.of_bond(table.dim, i, j);
        stiffnesses[entry] =
          static_cast<float>(std::copysign(own.stiffness() / rest_stiffness, table.scales[entry]));
        sensitivities[entry] = static_cast<float>(law().peak_strain() / own.peak_strain());
        if (!own.is_cohesive())
          return;
        // A joint may be too brittle for its strength, and then keeps its toughness.
        const double length = norm(table.position(j) - table.position(i)),
                     energy = own.height() / (own.stiffness() * length);
        const double limit =
          std::min(own.softening_stretch((table.horizons[0][i] + table.horizons[0][j]) / 2),
                   std::sqrt(energy));
        sensitivities[entry] =
          static_cast<float>(law().peak_strain() / (limit * std::sqrt(length)));
        spans[entry] =
          static_cast<float>(std::min(cohesion.span_for(energy / (limit * limit)), 1e9));
      });
  }

  void
  Medium::set_bulk()
  {
    // Under a uniform strain, p is the relief times the mean normal strain.
    bulk = table.make_field(1);
    std::fill_n(bulk[0], table.first_halo, 1.);
    parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
      double weight = 0, own = 0, size = 0;
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const Vec    xi = table.position(j) - table.position(i);
        const double k = rest_stiffness * stiffnesses[entry] * std::abs(table.coefficients[entry]) *
                         dot(xi, xi) * dot(xi, xi) / 2;
        const double arm = 1. + skews[entry];
        weight += k * arm;
        own += k * arm * arm;
        size += std::abs(k) * arm * arm;
      });
      // Only at sharp corners do large skews come near the bounds, which keep the point stable.
      const double relief = mixture.of_point(i).relief();
      if (size > 0)
        bulk[0][i] = relief == 0 ? 1e30 * size :
                     relief > 0  ? std::max(weight / relief, 1.05 * size) - own :
                                   std::min(weight / relief - own, -0.02 * size - std::max(own, 0.));
    });
  }

  void
  Medium::to_plane(Field &strain) const
  {
    for (unsigned int i = 0; i < table.n_owned && table.dim == 2; ++i)
      strain[0][i] *= 1 + mixture.of_point(i).out_of_plane_ratio();
    table.halo.update(strain);
  }

  void
  Medium::set_eigenstrain(const Field &strain)
  {
    eigenstrain = strain;
    to_plane(eigenstrain);
    if (elements)
      eigenstrain_load = elements->eigenstrain_load(eigenstrain);
  }

  void
  Medium::allocate_memory(BondTable &bonds) const
  {
    if (!is_cohesive)
      return;
    bonds.wear.resize(bonds.n_owned);
    for (unsigned int side = 0; side < n_sides(); ++side)
      bonds.reached[side].resize(bonds.coefficients.size() + 1);
  }

  Medium::Spring
  Medium::spring(const std::size_t  entry,
                 const unsigned int i,
                 const unsigned int j,
                 const Field       &u) const
  {
    // The same bits from either end.
    double opening = 0, square = 0;
    for (int d = 0; d < table.dim; ++d)
      {
        const double xi = table.positions[d][j] - table.positions[d][i];
        opening += xi * (u[d][j] - u[d][i]);
        square += xi * xi;
      }
    if (has_eigenstrain())
      opening -= square * (eigenstrain[0][i] + eigenstrain[0][j]) / 2;
    const auto of = [entry](const AlignedVector<float> &array, const double otherwise) {
      return array.empty() ? otherwise : array[entry];
    };
    return {rest_stiffness * std::abs(table.coefficients[entry]) * of(stiffnesses, 1),
            inverse_peak * table.scales[entry] * of(sensitivities, 1) *
              (table.scales[entry] < 0 && opening >= 0 ? -1 : 1),
            opening,
            {{square * (1 + of(skews, 0)), square * (1 - of(skews, 0))}},
            of(spans, 0),
            {{of(table.reached[0], 0), of(table.reached[dilates ? 1 : 0], 0)}},
            table.coefficients[entry] < 0};
  }

  Response
  Medium::respond(const Spring &spring, const int side, const double swelling) const
  {
    // A crack that bonds have made can close again; a notch cannot.
    if (spring.broken && spring.reached[side] == 0)
      return {0, 0, 0};
    const double   rho = spring.factor * (spring.opening - spring.arms[side] * swelling);
    const Response shape =
      spring.span > 0 ? cohesion(rho, spring.span, spring.reached[side]) : law().shape(rho);
    const double force = spring.stiffness / spring.factor;
    return {force / spring.factor * shape.energy,
            force * shape.force,
            spring.stiffness * shape.tangent};
  }

  double
  Medium::swelling_of(const unsigned int i, const Field &u) const
  {
    std::vector<Spring> springs;
    double              size = 0;
    table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
      const Spring &last = springs.emplace_back(spring(entry, i, j, u));
      size               = std::max(size, std::abs(last.opening) / (last.arms[0] + last.arms[1]));
    });

    // Newton's method within a bracket.
    const double sign = bulk[0][i] > 0 ? 1 : -1;
    double       p = 0, low = -HUGE_VAL, high = HUGE_VAL;
    for (int iteration = 0; iteration < max_swelling_iterations; ++iteration)
      {
        double force = -bulk[0][i] * p, slope = bulk[0][i];
        for (const Spring &each : springs)
          {
            const Response half = respond(each, 0, p);
            force += each.arms[0] * half.force / 2;
            slope += each.arms[0] * each.arms[0] * half.tangent / 2;
          }
        const double step = sign * force / std::max(sign * slope, 0.01 * std::abs(bulk[0][i]));
        if (!(std::abs(step) > 1e-13 * size))
          return p + step;
        (step > 0 ? low : high) = p;
        p                       = p + step > low && p + step < high ? p + step : (low + high) / 2;
      }
    throw SolverError(concat(
      "The dilatation at ",
      describe(table.position(i), table.dim),
      " does not converge. Take a smaller step; if the potential is your own, check its tangent."));
  }

  Field
  Medium::swellings(const Field &u) const
  {
    Field result = table.make_field(1);
    if (dilates)
      {
        fail_together(table.communicator, [&] {
          parallel_for_each(table.n_owned, 64, [&](const std::size_t i) {
            result[0][i] = swelling_of(i, u);
          });
        });
        table.halo.update(result);
      }
    return result;
  }

  template Medium::Medium(const Bonds<2> &, Mixture);
  template Medium::Medium(const Bonds<3> &, Mixture);
} // namespace perideal::internal
