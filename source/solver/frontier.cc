
#include <perideal/mechanics/kernels.h>
#include <perideal/solver/frontier.h>

namespace perideal::internal
{
  namespace
  {
    /// A potential is softer than the elements long before its peak; the cohesive law is not.
    constexpr double potential_alarm = 0.65, cohesive_alarm = 0.85;
  } // namespace

  Frontier::Frontier(const Network                           &network,
                     Mixture                                 &mixture,
                     const std::function<bool(unsigned int)> &is_unbreakable,
                     const double                             diameter)
    : network(network)
    , diameter(diameter)
    , per_stretch(network.table.make_field(1))
    , per_alarm(per_stretch)
    , reliefs(per_stretch)
    , strains(per_stretch)
    , stretches(per_stretch)
  {
    const BondTable &table    = network.table;
    const Coupling  &coupling = *network.medium->coupling;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        reliefs[0][i] = mixture.of_point(i).relief();
        if (is_unbreakable(i))
          continue;
        const auto heed = [&](const BondLaw &law) {
          per_stretch[0][i] =
            std::max(per_stretch[0][i], 1 / law.softening_stretch(table.horizons[0][i]));
          per_alarm[0][i] =
            std::max(per_alarm[0][i], 1 / (law.is_cohesive() ? cohesive_alarm : potential_alarm));
        };
        heed(mixture.of_point(i));
        if (mixture.laws.size() > 1)
          for (const unsigned int cell : coupling.cells_of[i])
            for (const unsigned int j : coupling.corners[cell])
              heed(mixture.of_bond(table.dim, i, j));
      }
  }

  void
  Frontier::measure(const Region &region, Field &u)
  {
    const Medium &medium = *network.medium;
    region.sweep(u, [&](const Chunk &chunk) {
      kernels::largest_medium_strains(network, chunk, u, strains);
      kernels::element_stretches(network,
                                 chunk,
                                 u,
                                 medium.has_eigenstrain() ? &medium.eigenstrain : nullptr,
                                 reliefs,
                                 stretches);
      double *const       rho     = strains[0];
      const double *const stretch = stretches[0], *const factor = per_stretch[0],
                          *const there = medium.coupling->has_elements[0];
      for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; ++i)
        rho[i] = std::max(rho[i], there[i] * factor[i] * stretch[i]);
      return 0.;
    });
  }

  double
  Frontier::largest(const Region &region, const bool over_alarm) const
  {
    return region.max([&](const Chunk &chunk) {
      const double *const there = network.medium->coupling->has_elements[0];
      double              most  = 0;
      for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; ++i)
        if (const double rho = there[i] * strains[0][i] * (over_alarm ? per_alarm[0][i] : 1);
            rho > most)
          most = rho;
      return most;
    });
  }

  double
  Frontier::largest_strain(const Region &region, Field &u)
  {
    measure(region, u);
    return largest(region, false);
  }

  bool
  Frontier::is_threatened(const Region &region, Field &u)
  {
    measure(region, u);
    return largest(region, true) > 1;
  }

  double
  Frontier::safe_share(const Region &body, Field &change, const Field *const eigenstrain_change)
  {
    body.sweep(change, [&](const Chunk &chunk) {
      kernels::element_stretches(network, chunk, change, eigenstrain_change, reliefs, strains);
      for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
        strains[0][i] *= per_stretch[0][i];
      return 0.;
    });
    return 0.7 / std::max(largest(body, true), 0.7);
  }

  Field
  Frontier::wider_selection(const Region &body, Field &u)
  {
    // Each growth costs a fit, so on a fine mesh it reaches more horizons ahead.
    const BondTable &table = network.table;
    measure(body, u);
    std::vector<Ball> balls;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (const double horizon = table.horizons[0][i]; strains[0][i] * per_alarm[0][i] > 0.95)
        balls.push_back({table.position(i),
                         std::max({1.51 * horizon, 0.043 * diameter, 3.1 * table.spacings[0][i]})});
    return network.medium->coupling->selected_with(table, balls);
  }
} // namespace perideal::internal
