#include <perideal/material/influence.h>

#include "base/communication.h"
#include "solver/tip_meter.h"

namespace perideal::internal
{
  namespace
  {
    /// Twice the energy that the supports and the driven fixtures have put into a linear body.
    double
    work_of_supports(const Equilibrium &equilibrium)
    {
      const BodyState &state = equilibrium.state;
      const BondTable &table = equilibrium.body->table;
      double           work  = 0;
      for (int d = 0; d < table.dim; ++d)
        for (unsigned int i = 0; i < table.n_owned; ++i)
          work += (1 - state.supports[d][i]) * state.u[d][i] *
                  (state.nodal_forces[d][i] - state.applied[d][i]);
      work = global_sum(work, table.communicator);
      for (std::size_t c = 0; c < state.fixtures.size(); ++c)
        work += equilibrium.body->rigid->is_free(c) ?
                  0 :
                  state.fixtures[c] * equilibrium.body->rigid->forces[c];
      return work;
    }

    /// How far K is carried, from a sharp crack that ends at this @p offset ahead of its notch. It
    /// is brought back by no more than a spacing, and not at all once it has clearly moved on.
    double
    way_to_notch(const double offset, const double spacing)
    {
      return -std::min(offset, std::max(1.5 * spacing - offset / 2, 0.));
    }
  } // namespace

  template <int dim>
  TipMeter<dim>::TipMeter(const Bonds<dim> &bonds, std::vector<CrackFront> its_fronts)
    : bonds(bonds)
    , fronts(std::move(its_fronts))
    , slopes(fronts.size())
  {
    if (bonds.notches().empty())
      return;
    n_notched.resize(bonds.points().size());
    std::size_t last = std::numeric_limits<std::size_t>::max();
    bonds.for_each_crossing(bonds.notches(), [&](const auto &bond) {
      if (std::exchange(last, bond.entry) != bond.entry &&
          (bonds.table().is_broken(bond.entry) || bonds.is_spared(bond.place)))
        ++n_notched[bond.point];
    });
  }

  template <int dim>
  void
  TipMeter<dim>::declare_state(StateRegistry &state)
  {
    state.add("tip_slope", slopes);
    state.add("slope_stage", slope_stage);
    state.add("has_slopes", has_slopes);
  }

  template <int dim>
  double
  TipMeter<dim>::crack_area(const Equilibrium &equilibrium) const
  {
    // A hydrostatic stress crosses any surface exactly, so over the bonds that cross one, kappa
    // times their direction adds up to its area, times the moment of the influence function. A
    // crack has two faces.
    const BondTable &table = bonds.table();
    double           area  = 0;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (has_grown(i) || table.remembers[i])
        {
          const double grown =
            has_grown(i) ? 1 - (n_notched.empty() ? 0. : n_notched[i]) / table.n_broken[i] : 0;
          Vec sum;
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (!table.is_broken(entry) && !table.has_memory(entry))
              return;
            const Vec    xi = table.position(j) - table.position(i);
            const double share =
              table.is_broken(entry) ?
                grown :
                spent_share(equilibrium.body->spring(entry, i, j, equilibrium.state.u));
            sum = sum + share * std::abs(table.coefficients[entry]) * dot(xi, xi) * xi;
          });
          area += norm(sum) / 2;
        }
    area /= influence_moment(bonds.influence(), dim);
    if (const auto &mirrors = equilibrium.body->mirrors)
      for (const MirrorTerm::Cracked &point : mirrors->cracked(equilibrium.state.u))
        area += bonds.is_spared(point.position) && is_behind_front(point.position) ? 0 : point.area;
    return global_sum(area, table.communicator);
  }

  template <int dim>
  bool
  TipMeter<dim>::is_behind_front(const Vec &place) const
  {
    const auto nearest =
      std::min_element(fronts.begin(), fronts.end(), [&](const CrackFront &a, const CrackFront &b) {
        return norm(a.position - place) < norm(b.position - place);
      });
    return nearest != fronts.end() && dot(place - nearest->position, nearest->ahead) < 0;
  }

  template <int dim>
  const Coupling *
  TipMeter<dim>::cells()
  {
    if (const auto &coupling = bonds.data()->coupling)
      return &*coupling;
    MPI_Comm communicator = bonds.points().communicator();
    if (!std::exchange(has_sought_cells, true) &&
        on_any_rank(bonds.points().cells().size() > 0, communicator))
      {
        try
          {
            own_cells.emplace(bonds.table(), bonds.local_cells(), bonds.points().lifts());
          }
        catch (const std::out_of_range &) // The cells are longer than the horizon.
          {
            own_cells.reset();
          }
        if (on_any_rank(!own_cells, communicator))
          own_cells.reset();
      }
    return own_cells ? &*own_cells : nullptr;
  }

  template <int dim>
  std::vector<Station>
  TipMeter<dim>::first_stations() const
  {
    // Each has the least horizon and spacing of the points next to it.
    const BondTable &table = bonds.table();
    std::vector<Box> boxes;
    for (const CrackFront &front : fronts)
      boxes.push_back(Box().add(front.position));
    const BoxTree             tree(boxes);
    std::vector<double>       sizes(2 * fronts.size(), HUGE_VAL);
    std::vector<unsigned int> near;
    for (unsigned int i = 0; i < table.n_owned && !fronts.empty(); ++i)
      {
        tree.find(Box().add(table.position(i), table.horizons[0][i] / 2), near);
        for (const unsigned int k : near)
          {
            sizes[2 * k]     = std::min(sizes[2 * k], table.horizons[0][i]);
            sizes[2 * k + 1] = std::min(sizes[2 * k + 1], table.spacings[0][i]);
          }
      }
    global_min(sizes, table.communicator);
    double horizon = HUGE_VAL;
    for (std::size_t k = 0; k < fronts.size(); ++k)
      horizon = std::min(horizon, sizes[2 * k]);

    std::vector<Station> stations;
    for (const std::size_t k : choose_stations(fronts, 2 * horizon, dim))
      if (std::isfinite(sizes[2 * k]))
        {
          Station station{fronts[k], sizes[2 * k], 0, 0, 2 * sizes[2 * k], 0, k};
          station.spacing = sizes[2 * k + 1];
          double weights  = 0;
          for (const CrackFront &other : fronts)
            if (const Vec way = other.position - station.position;
                norm(way) < 1.5 * station.half_width && dot(other.ahead, station.ahead) > 0)
              {
                const double weight =
                  std::max(1 - std::abs(dot(way, station.along)) / station.half_width, 0.);
                station.bulge += weight * dot(way, station.ahead);
                weights += weight;
              }
          station.bulge = dim == 3 ? station.bulge / weights : 0;
          while (bonds.is_spared(station.position -
                                 (station.setback + station.horizon / 20) * station.ahead) &&
                 station.setback < 2 * station.horizon)
            station.setback += station.horizon / 10;
          stations.push_back(station);
        }
    return stations;
  }

  template <int dim>
  std::vector<Station>
  TipMeter<dim>::stations_of(const Equilibrium &equilibrium) const
  {
    const BondTable         &table = bonds.table();
    std::vector<CrackSample> broken;
    std::vector<Vec>         softened;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        if (table.remembers[i] && table.strength_loss[0][i] > 0.02 * table.n_bonds[i])
          softened.push_back(table.position(i));
        // The middle of a short bond is near the crack that it crosses.
        if (has_grown(i))
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (table.is_broken(entry) &&
                norm(table.position(j) - table.position(i)) < 1.8 * table.spacings[0][i])
              broken.push_back(
                {0.5 * (table.position(i) + table.position(j)), table.horizons[0][i]});
          });
      }
    if (const auto &mirrors = equilibrium.body->mirrors)
      for (const MirrorTerm::Cracked &point : mirrors->cracked(equilibrium.state.u))
        {
          if (!point.is_broken && point.has_memory)
            softened.push_back(point.position);
          else if (point.is_broken &&
                   !(bonds.is_spared(point.position) && is_behind_front(point.position)))
            broken.push_back({point.position, point.horizon});
        }
    return survey_cracks(bonds.points(),
                         equilibrium.body->fixtures->symmetries.planes,
                         fronts,
                         first,
                         broken,
                         softened);
  }

  template <int dim>
  std::vector<std::optional<TipField>>
  TipMeter<dim>::fields_at(const std::vector<Station> &stations, Equilibrium &equilibrium)
  {
    return DomainIntegrals(*equilibrium.body,
                           *cells(),
                           equilibrium.state.u,
                           equilibrium.state.applied,
                           bonds.points().sites(),
                           bonds.points().areas())
      .at(stations);
  }

  template <int dim>
  void
  TipMeter<dim>::lengthen_notches(DiscreteBody &body,
                                  const double  horizon,
                                  const double  advance) const
  {
    std::vector<Box> boxes;
    for (const CrackFront &front : fronts)
      boxes.push_back(Box().add(front.position, 2.5 * horizon + front.width));
    const BoxTree             tree(boxes);
    std::vector<unsigned int> near;
    const auto                nearest_to = [&](const Vec &place) {
      tree.find(Box().add(place), near);
      std::sort(near.begin(), near.end());
      const auto found =
        std::min_element(near.begin(), near.end(), [&](const unsigned int a, const unsigned int b) {
          return norm(fronts[a].position - place) < norm(fronts[b].position - place);
        });
      return found != near.end() ? &fronts[*found] : nullptr;
    };
    const auto is_in_way = [&](const CrackFront &front, const Vec &place) {
      const double ahead = dot(place - front.position, front.ahead);
      return ahead < advance && ahead > -1.5 * horizon;
    };
    const auto height_over = [&](const CrackFront &front, const Vec &place) {
      return dot(place - front.position, cross(front.along, front.ahead));
    };
    const auto &planes      = body.fixtures->symmetries.planes;
    const auto  is_mirrored = [&](const CrackFront &front) {
      return std::any_of(planes.begin(), planes.end(), [&](const SymmetryPlane &plane) {
        return plane.holds(front.position) &&
               std::abs(height_over(front, front.position + plane.inward)) > 0.9;
      });
    };

    BondTable &table = body.table;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (tree.any_of(Box().add(table.position(i), horizon), [](unsigned int) { return true; }))
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          // Both ends must decide alike.
          const auto [a, b]             = std::minmax({table.position(i).x, table.position(j).x});
          const CrackFront *const front = nearest_to(0.5 * (Vec{a} + Vec{b}));
          if (front == nullptr || is_mirrored(*front))
            return;
          const double from = height_over(*front, {a}) + 1e-6 * horizon,
                       to   = height_over(*front, {b}) + 1e-6 * horizon;
          if (from * to < 0 && is_in_way(*front, Vec{a} + from / (from - to) * (Vec{b} - Vec{a})))
            table.set_broken(i, entry, true);
        });
    if (body.mirrors)
      body.mirrors->release([&](const Vec &place) {
        const CrackFront *const front = nearest_to(place);
        return front != nullptr && is_mirrored(*front) &&
               std::abs(height_over(*front, place)) < 1e-3 * horizon && is_in_way(*front, place);
      });
    body.cracks.follow_damage();
  }

  template <int dim>
  void
  TipMeter<dim>::find_slopes(const std::vector<Station>                 &stations,
                             const std::vector<std::optional<TipField>> &fields,
                             Equilibrium                                &equilibrium)
  {
    double horizon = 0, offset = 0, count = 0;
    for (std::size_t k = 0; k < stations.size(); ++k)
      if (stations[k].first && fields[k] && fields[k]->release_rate > 0)
        {
          horizon += stations[k].horizon;
          offset += fields[k]->offset;
          ++count;
        }
    if (count == 0)
      return;
    const Snapshot       before = equilibrium.registry().save();
    const Newton::Effort effort = equilibrium.newton.effort;
    const double         work   = work_of_supports(equilibrium);
    lengthen_notches(*equilibrium.body,
                     horizon / count,
                     std::clamp((offset + horizon) / count,
                                0.3 * horizon / count,
                                1.5 * horizon / count));
    equilibrium.newton.discard_preconditioner();
    equilibrium.rebalance();
    const std::vector<std::optional<TipField>> longer = fields_at(stations, equilibrium);
    // As far as the supports drive the body, they have let go of some of their force.
    const double driven = std::clamp(work / (2 * equilibrium.balance.stored), 0., 1.),
                 relaxed =
                   driven > 1e-6 ? driven * std::log(work / work_of_supports(equilibrium)) : 0;
    equilibrium.restore(before);
    equilibrium.newton.effort = effort;
    equilibrium.body->energy.evaluate(equilibrium.whole(),
                                      equilibrium.state.u,
                                      equilibrium.newton.gradient);

    for (std::size_t k = 0; k < stations.size(); ++k)
      if (stations[k].first && fields[k] && longer[k])
        {
          const double way   = longer[k]->offset - fields[k]->offset,
                       slope = (std::log(longer[k]->release_rate / fields[k]->release_rate) / 2 +
                                relaxed) /
                               way;
          slopes[*stations[k].first] =
            way > 0.2 * stations[k].horizon && std::abs(slope * stations[k].horizon) < 0.5 ? slope :
                                                                                             0;
        }
    has_slopes = true;
  }

  template <int dim>
  std::vector<CrackTip<dim>>
  TipMeter<dim>::measure(Equilibrium &equilibrium, const double stage)
  {
    if (cells() == nullptr)
      return {};
    if (std::isnan(known_at))
      first = first_stations();
    if (std::exchange(known_at, equilibrium.balance.dissipated) != equilibrium.balance.dissipated)
      known = stations_of(equilibrium);
    if (known.empty())
      return {};
    const std::vector<std::optional<TipField>> fields = fields_at(known, equilibrium);
    has_slopes = has_slopes && std::exchange(slope_stage, stage) == stage;
    if (!has_slopes && equilibrium.balance.stored > 0)
      {
        slope_stage = stage;
        find_slopes(known, fields, equilibrium);
      }

    std::vector<CrackTip<dim>> tips;
    for (std::size_t k = 0; k < known.size(); ++k)
      if (const Station &station = known[k]; fields[k])
        {
          const auto &[release_rate, intensity, offset] = *fields[k];
          const double way    = station.first ? way_to_notch(offset, station.spacing) : 0,
                       factor = station.first ? std::exp(slopes[*station.first] * way) : 1;
          tips.push_back(
            {from_vec<dealii::Point<dim>>(station.position + (offset + way) * station.ahead),
             (factor * intensity).x,
             factor * factor * release_rate});
        }
    return tips;
  }

  template class TipMeter<2>;
  template class TipMeter<3>;
} // namespace perideal::internal
