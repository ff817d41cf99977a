#include <perideal/base/communication.h>
#include <perideal/mechanics/breaking.h>

namespace perideal::internal
{
  namespace
  {
    /// Calls visit(point, neighbour, entry, spring, rho of each half) for the intact bonds of the
    /// points that may have one above @p least.
    template <typename Visitor>
    void
    for_strained_bonds(const Medium      &medium,
                       const Deformation &state,
                       const double       least,
                       const Visitor     &visit)
    {
      const BondTable &table = medium.table;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (state.strains == nullptr || (*state.strains)[0][i] > 0.999 * least)
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (table.coefficients[entry] < 0)
              return;
            const Medium::Spring  spring = medium.spring(entry, i, j, state.u);
            std::array<double, 2> rho;
            for (int side = 0; side < 2; ++side)
              {
                rho[side] =
                  spring.factor *
                  (spring.opening - spring.arms[side] * state.swellings[0][side == 0 ? i : j]);
                if (medium.law().model().compression == Compression::softening)
                  rho[side] = std::abs(rho[side]);
              }
            visit(i, j, entry, spring, rho);
          });
    }

    /// The unit of the energy of one half of a spring.
    double
    half_unit(const Medium::Spring &spring)
    {
      return spring.stiffness / (2 * spring.factor * spring.factor);
    }

    void
    remember(const BondTable   &table,
             const unsigned int i,
             const unsigned int j,
             const std::size_t  entry,
             DamageLog         &log)
    {
      log.push_back(
        {i, j, table.coefficients[entry] < 0, {}, table.wear.empty() ? 0 : table.wear[i]});
      for (int side = 0; side < 2 && !table.reached[side].empty(); ++side)
        log.back().reached[side] = table.reached[side][entry];
    }

    /// Makes a bond broken, with no contact.
    void
    remove_for_good(BondTable         &table,
                    const unsigned int i,
                    const unsigned int j,
                    const std::size_t  entry,
                    DamageLog         &log)
    {
      remember(table, i, j, entry, log);
      if (table.coefficients[entry] > 0)
        table.toggle(i, entry);
      for (int side = 0; side < 2 && !table.reached[side].empty(); ++side)
        table.reached[side][entry] = 0;
    }

    /// For each local point, the mean over its bonds of e for those that span a crack so open that
    /// they
    /// carry less than a tenth of their peak force.
    Field
    ways_to_cracks(const Medium &medium, const Field &u)
    {
      const BondTable &table = medium.table;
      Field            ways  = table.make_field(table.dim);
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (table.wear[i] != 0 || table.n_broken[i] > 0)
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (table.reached[0][entry] == 0)
              return;
            const Medium::Spring spring = medium.spring(entry, i, j, u);
            if (const double rho = spring.factor * spring.opening;
                rho > 1 && medium.cohesion.envelope(rho, spring.span).force < 0.1)
              for (int d = 0; d < table.dim; ++d)
                ways[d][i] += unit(table.position(j) - table.position(i))[d] / table.n_bonds[i];
          });
      table.halo.update(ways);
      return ways;
    }

    /**
     * When an open crack slides, the bonds that cross it at a flat angle are pressed, and would
     * lock it. So they are removed; the steep ones remain for when it closes. Adds their number and
     * energy to @p twice.
     */
    void
    unlock_cracks(BondTable             &table,
                  const Medium          &medium,
                  const Deformation     &state,
                  DamageLog             &log,
                  std::array<double, 2> &twice)
    {
      // On a crack's face the way is about 0.25 long, and on the other face it is the opposite.
      constexpr double on_a_face = 0.08, opposite = -0.3, pressed = -0.5;
      const Field      ways   = ways_to_cracks(medium, state.u);
      const auto       way_of = [&](const unsigned int i) {
        return Vec{{ways[0][i], ways[1][i], table.dim == 3 ? ways[2][i] : 0}};
      };
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (norm(way_of(i)) > on_a_face)
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (norm(way_of(j)) <= on_a_face || dot(unit(way_of(i)), unit(way_of(j))) > opposite)
              return;
            const Medium::Spring spring = medium.spring(entry, i, j, state.u);
            if (spring.span == 0 || spring.factor * spring.opening > pressed ||
                (spring.broken && spring.reached[0] == 0))
              return;
            remove_for_good(table, i, j, entry, log);
            ++twice[0];
            for (int side = 0; side < 2; ++side)
              {
                twice[1] +=
                  medium.respond(spring, side, state.swellings[0][side == 0 ? i : j]).energy / 2;
                if (!spring.broken)
                  table.wear[i] -=
                    (1 - medium.cohesion.envelope(std::max(spring.reached[side], 1.), spring.span)
                           .force) /
                    2;
              }
          });
    }
  } // namespace

  Breakage
  break_strained_bonds(BondTable         &table,
                       const Medium      &medium,
                       const Deformation &state,
                       DamageLog         &log)
  {
    medium.allocate_memory(table);
    const BondLaw  &law      = medium.law();
    const Cohesion &cohesion = medium.cohesion;
    const double    limit    = law.breaking_strain() / law.peak_strain();
    // Both ends of a bond count it.
    std::array<double, 2> twice{};
    const auto            remember_or_break = [&] {
      for_strained_bonds(
        medium,
        state,
        medium.is_cohesive ? 1 : limit,
        [&](const unsigned int           i,
            const unsigned int           j,
            const std::size_t            entry,
            const Medium::Spring        &spring,
            const std::array<double, 2> &rho) {
          bool breaks = true;
          if (spring.span == 0)
            {
              if (std::min(rho[0], rho[1]) <= limit)
                return;
              remember(table, i, j, entry, log);
              twice[1] += half_unit(spring) * (law.shape(rho[0]).energy + law.shape(rho[1]).energy);
            }
          else
            {
              const std::array<double, 2> before = {
                {std::max(spring.reached[0], 1.), std::max(spring.reached[1], 1.)}};
              if (rho[0] <= before[0] && rho[1] <= before[1])
                return;
              remember(table, i, j, entry, log);
              for (unsigned int side = 0; side < 2; ++side)
                {
                  const auto now = static_cast<float>(std::max(rho[side], before[side]));
                  table.reached[side % medium.n_sides()][entry] = now;
                  twice[1] += half_unit(spring) * (cohesion.dissipated(now, spring.span) -
                                                   cohesion.dissipated(before[side], spring.span));
                  table.wear[i] += (cohesion.envelope(before[side], spring.span).force -
                                    cohesion.envelope(now, spring.span).force) /
                                   2;
                  breaks = breaks && now >= 1 + spring.span;
                }
              table.wear[i] -= breaks ? 1 : 0;
            }
          if (breaks)
            {
              table.toggle(i, entry);
              ++twice[0];
            }
        });
    };
    fail_together(table.communicator, remember_or_break);
    if (medium.is_cohesive)
      unlock_cracks(table, medium, state, log, twice);
    global_sum(twice.data(), twice.size(), table.communicator);
    return {static_cast<std::size_t>(twice[0] / 2), twice[1] / 2};
  }

  Field
  softening_direction(const Medium &medium, const Deformation &state)
  {
    const BondTable &table     = medium.table;
    Field            direction = table.make_field(table.dim);
    for_strained_bonds(medium,
                       state,
                       1,
                       [&](const unsigned int i,
                           const unsigned int j,
                           std::size_t,
                           const Medium::Spring        &spring,
                           const std::array<double, 2> &rho) {
                         // A potential forgets, so it is taken as if it unloaded along its secant.
                         const auto lost = [&](const double strain) {
                           if (spring.span > 0)
                             return medium.cohesion.dissipated(strain, spring.span);
                           const Response shape = medium.law().shape(strain);
                           return shape.energy - shape.force * strain / 2;
                         };
                         double weight = 0;
                         for (int side = 0; side < 2; ++side)
                           if (const double before = std::max(spring.reached[side], 1.);
                               rho[side] > before)
                             weight += half_unit(spring) * (lost(rho[side]) - lost(before));
                         weight *= std::copysign(spring.factor, spring.opening);
                         for (int d = 0; d < table.dim; ++d)
                           direction[d][i] -=
                             weight * (table.positions[d][j] - table.positions[d][i]);
                       });
    return direction;
  }

  void
  release_debris(BondTable &table, const Field &loose, DamageLog &log)
  {
    for (unsigned int i = 0; i < table.wear.size(); ++i)
      if (table.n_broken[i] > 0)
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (table.coefficients[entry] < 0 && loose[0][i] + loose[0][j] > 0)
            remove_for_good(table, i, j, entry, log);
        });
  }

  void
  take_back(BondTable &table, DamageLog &log, const std::size_t size)
  {
    for (; log.size() > size; log.pop_back())
      {
        const EarlierBond &bond  = log.back();
        const std::size_t  entry = table.find(bond.point, bond.neighbor).value();
        if (bond.broken != (table.coefficients[entry] < 0))
          table.toggle(bond.point, entry);
        for (int side = 0; side < 2 && !table.reached[side].empty(); ++side)
          table.reached[side][entry] = bond.reached[side];
        if (!table.wear.empty())
          table.wear[bond.point] = bond.wear;
      }
  }
} // namespace perideal::internal
