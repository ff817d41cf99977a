#include "mechanics/mirror_term.h"
#include "base/communication.h"
#include "mechanics/state_registry.h"

namespace perideal::internal
{
  namespace
  {
    /// The area under a curve up to an opening, its stress there, and its slope.
    Response
    along(const SofteningCurve &curve, const double opening)
    {
      const SofteningCurve::Table &table = curve.table();
      double                       area  = 0;
      for (std::size_t k = 1; k < table.size(); ++k)
        {
          const auto &[from, first] = table[k - 1];
          const auto &[to, second]  = table[k];
          if (opening < to)
            {
              const double slope  = (second - first) / (to - from),
                           stress = first + slope * (opening - from);
              return {area + (opening - from) * (first + stress) / 2, stress, slope};
            }
          area += (to - from) * (first + second) / 2;
        }
      return {area, 0, 0};
    }
  } // namespace

  MirrorTerm::MirrorTerm(const Fixtures    &fixtures,
                         BondData          &bonds,
                         const MaterialMap &map,
                         const Field       &rest_stiffness)
    : GroundSprings(rest_stiffness)
    , fixtures(fixtures)
    , bonds(bonds)
    , has_contact(map.laws[0].model().has_contact())
    , history(bonds.table.make_field(2 * fixtures.mirrors.size()))
  {
    for (unsigned int m = 0; m < fixtures.mirrors.size(); ++m)
      for (unsigned int k = 0; k < fixtures.mirrors[m].sites.size(); ++k)
        {
          const unsigned int i = fixtures.mirrors[m].sites[k].point;
          springs.push_back(
            {i, m, k, rigid_penalty * rest_stiffness[0][i], fixtures.mirrors[m].plane.inward});
        }
    sort_springs(bonds.table.first_halo);
    // That of a potential takes long to find, and falls with the root of the horizon.
    std::vector<double> strengths;
    for (const BondLaw &law : map.laws)
      strengths.push_back(law.strength(1));
    for (const Spring &spring : springs)
      {
        const auto &[i, area, intact] = fixtures.mirrors[spring.owner].sites[spring.index];
        const BondLaw &law            = map.of_point(i);
        const bool     opens          = bonds.table.n_bonds[i] > 0 && !bonds.unbreakable[i];
        cracks.push_back({area * intact,
                          strengths[map.material_of(i)] /
                            (law.is_cohesive() ? 1 : std::sqrt(bonds.table.horizons[0][i])),
                          law.fracture_energy(),
                          !opens                    ? nullptr :
                          law.cohesion() != nullptr ? &law.cohesion()->inputs.curve :
                                                      &linear,
                          law.is_cohesive()});
        if (opens)
          shortest_opening = std::min(shortest_opening, scales_of(cracks.size() - 1).unit / 2);
      }
    shortest_opening = global_min(shortest_opening, bonds.table.communicator);
    follow_state();
  }

  void
  MirrorTerm::declare_state(StateRegistry &state)
  {
    state.add("mirrors", history);
  }

  MirrorTerm::Scales
  MirrorTerm::scales_of(const std::size_t k) const
  {
    const Cohesive &crack = cracks[k];
    const double    strength =
      crack.strength * (1 + history[2 * springs[k].owner + 1][springs[k].point]);
    return {crack.area * strength,
            crack.area * strength / springs[k].stiffness,
            crack.fracture_energy / (2 * strength)};
  }

  bool
  MirrorTerm::is_broken(const std::size_t k) const
  {
    return cracks[k].area == 0 ||
           (cracks[k].curve != nullptr && memory_of(k) >= cracks[k].curve->final_opening());
  }

  double
  MirrorTerm::opening_of(const std::size_t k, const Field &u) const
  {
    const Scales scales = scales_of(k);
    return (dot(springs[k].direction, vector_at(u, springs[k].point)) - scales.start) / scales.unit;
  }

  Response
  MirrorTerm::response(const std::size_t k, const double lift, const double memory) const
  {
    const auto straight = [lift](const double stiffness) {
      return Response{stiffness * lift * lift / 2, stiffness * lift, stiffness};
    };
    const SofteningCurve *const curve = cracks[k].curve;
    const auto [peak, start, unit]    = scales_of(k);
    if (peak == 0 || (curve != nullptr && memory >= curve->final_opening()))
      return straight(lift < 0 && has_contact ? springs[k].stiffness : 0);
    if (curve == nullptr || lift <= (memory > 0 ? 0 : start))
      return straight(springs[k].stiffness);

    const double   furthest = start + unit * memory;
    const Response then     = along(*curve, memory);
    if (lift < furthest)
      return straight(peak * then.force / furthest);
    const Response now = along(*curve, (lift - start) / unit);
    return {peak * (then.force * furthest / 2 + unit * (now.energy - then.energy)),
            peak * now.force,
            peak * now.tangent / unit};
  }

  double
  MirrorTerm::add_gradient(const Chunk &chunk, const Evaluation &evaluation)
  {
    double energy = 0;
    for (auto [k, end] = range_of(chunk.first_point(), chunk.end_point()); k < end; ++k)
      {
        Spring        &spring = springs[k];
        const double   lift   = dot(spring.direction, vector_at(evaluation.u, spring.point));
        const Response found  = response(k, lift, memory_of(k));
        spring.tension        = found.force;
        spring.tangent        = found.tangent;
        // Just past the peak, a little of the secant would be far too much.
        if (found.tangent <= 0 && found.force > 0)
          spring.tangent +=
            evaluation.blend *
            (std::min(found.force / lift,
                      evaluation.blend < 1 ? rest_stiffness[0][spring.point] : HUGE_VAL) -
             found.tangent);
        spring.clearance = found.tangent < spring.stiffness && (has_contact || !is_broken(k)) ?
                             std::max(lift, 0.) :
                             0;
        add_at(evaluation.gradient, spring.point, found.force * spring.direction);
        energy += found.energy;
      }
    return energy;
  }

  double
  MirrorTerm::step_length(const Chunk &chunk, const Change &change) const
  {
    double longest = 0;
    for (auto [k, end] = range_of(chunk.first_point(), chunk.end_point()); k < end; ++k)
      if (cracks[k].curve != nullptr && !is_broken(k) &&
          opening_of(k, change.u) < cracks[k].curve->final_opening())
        {
          const double move = dot(springs[k].direction, vector_at(change.step, springs[k].point));
          longest           = std::max(longest, move / scales_of(k).unit);
        }
    return longest;
  }

  void
  MirrorTerm::follow_state()
  {
    bonds.mirror_damage = bonds.table.make_field(1);
    for (std::size_t k = 0; k < springs.size(); ++k)
      {
        const double left   = is_broken(k) ? 0 :
                              memory_of(k) > 0 && cracks[k].curve != nullptr ?
                                             (*cracks[k].curve)(memory_of(k)) :
                                             1;
        double      &damage = bonds.mirror_damage[0][springs[k].point];
        damage =
          std::max(damage,
                   1 - left * fixtures.mirrors[springs[k].owner].sites[springs[k].index].intact);
      }
  }

  void
  MirrorTerm::follow(const CrackOnset &onset)
  {
    for (std::size_t k = 0; k < springs.size(); ++k)
      if (const unsigned int i = springs[k].point; cracks[k].has_memory && memory_of(k) == 0)
        {
          const double used    = onset.at(i).utilization,
                       tension = extreme_eigenvalues<3>(onset.stress_at(i))[1];
          history[2 * springs[k].owner + 1][i] =
            used > 0 && tension > 0 ? std::max(tension / (used * cracks[k].strength), 0.05) - 1 : 0;
        }
  }

  void
  MirrorTerm::add_softening(Field weights, Field &softening) const
  {
    const BondTable &table   = bonds.table;
    const auto for_each_hold = [&](const std::size_t m, const unsigned int i, const auto &visit) {
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const double across =
          dot(table.position(j) - table.position(i), fixtures.mirrors[m].plane.inward);
        visit(j, std::max(table.coefficients[entry], 0.) * across * across);
      });
    };
    for (const Spring &spring : springs)
      if (double &weight = weights[spring.owner][spring.point]; weight != 0)
        {
          double total = 0;
          for_each_hold(spring.owner, spring.point, [&](unsigned int, const double hold) {
            total += hold;
          });
          weight = total > 0 ? weight / total : 0;
        }
    table.halo.update(weights);
    for (std::size_t m = 0; m < fixtures.mirrors.size(); ++m)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (const SymmetryPlane &plane = fixtures.mirrors[m].plane;
            std::abs(plane.height_of(table.position(i))) < 2 * table.horizons[0][i])
          for_each_hold(m, i, [&](const unsigned int j, const double hold) {
            add_at(softening, i, hold * weights[m][j] * plane.inward);
          });
  }

  Damage
  MirrorTerm::commit(const Field &u, Field *const softening)
  {
    std::array<double, 2> sums{};
    Field                 weights = bonds.table.make_field(fixtures.mirrors.size());
    for (std::size_t k = 0; k < springs.size(); ++k)
      if (const double opening = opening_of(k, u), memory = memory_of(k);
          cracks[k].curve != nullptr && !is_broken(k) && opening > memory)
        {
          const Spring &spring = springs[k];
          const double  lift   = dot(spring.direction, vector_at(u, spring.point)),
                       lost = response(k, lift, memory).energy - response(k, lift, opening).energy;
          weights[spring.owner][spring.point] = lost / scales_of(k).unit;
          const bool breaks                   = opening >= cracks[k].curve->final_opening();
          if (!breaks && !cracks[k].has_memory)
            continue;
          history[2 * spring.owner][spring.point] = opening;
          add_to(sums, {{breaks ? 1. : 0., lost}});
        }
    global_sum(sums.data(), sums.size(), bonds.table.communicator);
    if (softening != nullptr)
      add_softening(std::move(weights), *softening);
    if (sums[1] != 0)
      follow_state();
    return {static_cast<std::size_t>(sums[0]), sums[1]};
  }

  void
  MirrorTerm::release(const std::function<bool(const Vec &)> &test)
  {
    for (const Spring &spring : springs)
      if (test(bonds.table.position(spring.point)))
        history[2 * spring.owner][spring.point] = 1e30;
  }

  double
  MirrorTerm::largest_stretch(const Field &u) const
  {
    double largest = 0;
    for (std::size_t k = 0; k < springs.size(); ++k)
      if (cracks[k].curve != nullptr && !is_broken(k))
        {
          const Scales scales  = scales_of(k);
          const double opening = opening_of(k, u);
          // A sliver of a point at a tip softens under next to no load.
          const double intact = fixtures.mirrors[springs[k].owner].sites[springs[k].index].intact;
          largest =
            std::max(largest,
                     intact * intact *
                       (1 + (opening > 0 ? opening : opening * scales.unit / scales.start)));
        }
    return global_max(largest, bonds.table.communicator);
  }

  std::vector<MirrorTerm::Cracked>
  MirrorTerm::cracked(const Field &u) const
  {
    std::vector<Cracked> all;
    for (std::size_t k = 0; k < springs.size(); ++k)
      if (cracks[k].curve != nullptr && cracks[k].area > 0 &&
          (memory_of(k) > 0 || opening_of(k, u) > 0))
        {
          const unsigned int i    = springs[k].point;
          const Response     then = along(*cracks[k].curve, memory_of(k));
          all.push_back({bonds.table.position(i),
                         cracks[k].area * (then.energy - then.force * memory_of(k) / 2),
                         is_broken(k),
                         memory_of(k) > 0,
                         bonds.table.horizons[0][i]});
        }
    return all;
  }

  std::array<Vec, 2>
  MirrorTerm::reaction(const std::size_t mirror) const
  {
    std::array<Vec, 2> sums{};
    for (const Spring &spring : springs)
      if (spring.owner == mirror)
        {
          const Vec force = -spring.tension * spring.direction;
          sums[0]         = sums[0] + force;
          sums[1] =
            sums[1] +
            cross(bonds.table.position(spring.point) - fixtures.mirrors[mirror].center, force);
        }
    for (Vec &sum : sums)
      global_sum(sum.x.data(), 3, bonds.table.communicator);
    return sums;
  }
} // namespace perideal::internal
