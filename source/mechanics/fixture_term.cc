#include "mechanics/fixture_term.h"
#include "base/communication.h"
#include "mechanics/state_registry.h"

namespace perideal::internal
{
  namespace
  {
    constexpr std::size_t per_fixture = Fixture::n_coordinates;

    /// Of a tool whose contact is concentrated, and of one that fits the body. The first sinks in
    /// by a twentieth of what one cell gives; stiffer springs would make Newton's method stumble
    /// each time a point touches.
    double
    penalty_of(const Fixture &body)
    {
      return !body.surface                 ? GroundSprings::rigid_penalty :
             body.approach.is_concentrated ? 20 :
                                             300;
    }
  } // namespace

  FixtureTerm::FixtureTerm(const Fixtures &fixtures,
                           const BondData &bonds,
                           const Field    &rest_stiffness,
                           const Field    &loose)
    : GroundSprings(rest_stiffness)
    , fixtures(fixtures)
    , loads(per_fixture * fixtures.bodies.size())
    , motions(loads)
    , forces(loads)
    , n_active(fixtures.bodies.size())
    , table(bonds.table)
    , loose(loose)
    , diameter(bonds.diameter)
    , n_known(n_active)
  {
    for (unsigned int b = 0; b < fixtures.bodies.size(); ++b)
      {
        const Fixture &body = fixtures.bodies[b];
        for (std::size_t c = 0; c < per_fixture; ++c)
          if (body.coordinates[c].is_free)
            unknowns.push_back(per_fixture * b + c);
        for (unsigned int k = 0; k < body.approach.grips.size(); ++k)
          for (int d = 0; d < (body.surface ? 1 : table.dim); ++d)
            {
              const unsigned int i = body.approach.grips[k].point;
              springs.push_back({i, b, k, penalty_of(body) * rest_stiffness[0][i], axis_of(d)});
              largest_stiffness = std::max(largest_stiffness, springs.back().stiffness);
            }
      }
    largest_stiffness = global_max(largest_stiffness, table.communicator);
    sort_springs(table.first_halo);
    stretches.resize(springs.size());
  }

  void
  FixtureTerm::declare_state(StateRegistry &state)
  {
    state.add("fixture_motion", motions);
    state.add("fixture_force", forces);
    state.add("fixture_springs", n_active);
  }

  void
  FixtureTerm::stretch(const Field &u)
  {
    for (const unsigned int k : watched)
      {
        Spring             &spring = springs[k];
        const Fixture      &body   = fixtures.bodies[spring.owner];
        const double *const q      = &motions[per_fixture * spring.owner];
        const Vec           x      = table.position(spring.point),
                  away             = vector_at(u, spring.point) -
                         RigidMotion{to_vec<3>(q), to_vec<3>(q + 3), body.center}.at(x);
        double &change = stretches[k];
        spring.tangent = spring.stiffness;
        if (!body.surface)
          change = dot(spring.direction, away);
        else
          {
            spring.direction = body.surface->gap(x, away, change).normal;
            change += body.approach.grips[spring.index].gap;
            if (!loose.empty() && loose[0][spring.point] != 0)
              change = HUGE_VAL;
            spring.clearance = std::max(change, 0.);
            spring.tangent   = change < 0 ? spring.stiffness : 0;
          }
        spring.tension = spring.tangent != 0 ? spring.tangent * change : 0;
      }
  }

  std::array<double, per_fixture>
  FixtureTerm::lever_of(const Spring &spring) const
  {
    const Fixture &body = fixtures.bodies[spring.owner];
    const Vec      center =
      body.center + (body.surface ? to_vec<3>(&motions[per_fixture * spring.owner]) : Vec());
    const Vec &n = spring.direction, moment = cross(table.position(spring.point) - center, n);
    return {{n[0], n[1], n[2], moment[0], moment[1], moment[2]}};
  }

  void
  FixtureTerm::row_of(const Spring        &spring,
                      const std::size_t    n_floating,
                      std::vector<double> &row) const
  {
    const auto lever = lever_of(spring);
    row.clear();
    for (const std::size_t c : unknowns)
      row.push_back(c / per_fixture == spring.owner ? lever[c % per_fixture] / unit_of(c) : 0);
    for (std::size_t m = 0; m < n_floating; ++m)
      row.push_back(-dot(spring.direction, fixtures.floating[m].at(table.position(spring.point))));
  }

  double
  FixtureTerm::share_until_touch(const std::vector<double> &step, const double force) const
  {
    double              share = HUGE_VAL;
    std::vector<double> row;
    for (const unsigned int k : watched)
      if (const Spring &spring = springs[k]; spring.tangent == 0 && spring.stiffness > 0)
        {
          row_of(spring, step.size() - unknowns.size(), row);
          if (const double closing = std::inner_product(row.begin(), row.end(), step.begin(), 0.);
              closing > 0)
            share = std::min(share, (stretches[k] + force / spring.stiffness) / closing);
        }
    return global_min(share, table.communicator);
  }

  FixtureTerm::Seating
  FixtureTerm::balance(const Field &u, Field *const moved, const Field *const applied)
  {
    const std::size_t m = unknowns.size(),
                      n = m + (moved != nullptr ? fixtures.floating.size() : 0);
    for (std::size_t c = 0; c < loads.size(); ++c)
      if (!is_free(c))
        motions[c] = loads[c];
    const double shift = 1e-12 * largest_stiffness;
    // The last is the size of the applied forces.
    std::vector<double> outer(n + 1), row;
    for (unsigned int i = 0; i < table.n_owned && n > m; ++i)
      outer[n] += norm(vector_at(*applied, i));
    for (std::size_t a = m; a < n; ++a)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        outer[a] += dot(vector_at(*applied, i), fixtures.floating[a - m].at(table.position(i)));
    if (n > m)
      global_sum(outer.data(), n + 1, table.communicator);
    for (std::size_t a = 0; a < m; ++a)
      outer[a] = loads[unknowns[a]] / unit_of(unknowns[a]);

    stretch(u);
    for (int iteration = 0; n > 0; ++iteration)
      {
        // The stiffness, the forces that are left, and the rounding in those.
        std::vector<double> sums(n * n + n + 1);
        for (const unsigned int k : watched)
          if (const Spring &spring = springs[k]; spring.tangent != 0)
            {
              row_of(spring, n - m, row);
              for (std::size_t a = 0; a < n; ++a)
                {
                  sums[n * n + a] += spring.tension * row[a];
                  for (std::size_t b = 0; b <= a; ++b)
                    sums[a * n + b] += spring.tangent * row[a] * row[b];
                }
              const double size = norm(vector_at(u, spring.point)) +
                                  norm(to_vec<3>(&motions[per_fixture * spring.owner]));
              sums.back() += 1e-13 * std::abs(spring.tension) + 2e-16 * spring.tangent * size;
            }
        global_sum(sums.data(), sums.size(), table.communicator);
        factors.assign(sums.begin(), sums.begin() + n * n);
        if (moved != nullptr && iteration == 0 &&
            factorize(sums.data(), n, 1e-6) == static_cast<int>(n))
          break;
        std::vector<double> step(n);
        double              left = 0;
        for (std::size_t a = 0; a < n; ++a)
          {
            factors[a * n + a] += shift;
            step[a] = outer[a] + sums[n * n + a];
            left    = std::max(left, std::abs(step[a]));
          }
        factorize(factors.data(), n, 0);
        if (left <= sums.back() + 1e-10 * outer[n] || iteration == 100)
          return iteration > 0 ? Seating::moved : Seating::held;

        solve_factorized(factors.data(), n, step.data());
        // A force that no spring resists moves them until one does.
        double size = 0;
        for (const double x : step)
          size = std::max(size, std::abs(x));
        const double share =
          std::min(shift * size > 0.1 * left ? HUGE_VAL : 1,
                   fixtures.has_tools() ? share_until_touch(step, left) : HUGE_VAL);
        if (!(share * size < 1e3 * diameter))
          return Seating::lost;
        for (std::size_t a = 0; a < m; ++a)
          motions[unknowns[a]] += share * step[a] / unit_of(unknowns[a]);
        for (std::size_t a = m; a < n; ++a)
          for (unsigned int i = 0; i < table.n_owned; ++i)
            add_at(*moved, i, share * step[a] * fixtures.floating[a - m].at(table.position(i)));
        stretch(u);
      }
    return Seating::held;
  }

  double
  FixtureTerm::sum_up()
  {
    std::vector<double> sums(forces.size() + n_active.size() + 1);
    for (const unsigned int k : watched)
      if (const Spring &spring = springs[k]; spring.tangent != 0)
        {
          const auto lever = lever_of(spring);
          for (std::size_t c = 0; c < per_fixture; ++c)
            sums[per_fixture * spring.owner + c] -= spring.tension * lever[c];
          ++sums[forces.size() + spring.owner];
          sums.back() += spring.tension * stretches[k] / 2;
        }
    global_sum(sums.data(), sums.size(), table.communicator);
    std::copy_n(sums.begin(), forces.size(), forces.begin());
    std::copy_n(sums.begin() + forces.size(), n_active.size(), n_active.begin());
    return sums.back();
  }

  bool
  FixtureTerm::follow(const Field &u)
  {
    watched.resize(springs.size());
    std::iota(watched.begin(), watched.end(), 0);
    const bool is_balanced = balance(u, nullptr, nullptr) != Seating::lost;
    sum_up();
    return is_balanced;
  }

  FixtureTerm::Seating
  FixtureTerm::seat(Field &u, const Field &applied)
  {
    if (fixtures.floating.empty())
      return Seating::held;
    watched.resize(springs.size());
    std::iota(watched.begin(), watched.end(), 0);
    const Seating seating = balance(u, &u, &applied);
    return follow(u) ? seating : Seating::lost;
  }

  double
  FixtureTerm::prepare(const Subdomain &, Evaluation &evaluation)
  {
    if (is_frozen)
      return 0;
    if (evaluation.shares == nullptr)
      {
        watched.resize(springs.size());
        std::iota(watched.begin(), watched.end(), 0);
      }
    if (balance(evaluation.u, nullptr, nullptr) == Seating::lost)
      evaluation.failure = "nothing resists the force or the moment on a tool or a rigid boundary";
    evaluation.outer.springs = sum_up();
    for (const std::size_t c : unknowns)
      evaluation.outer.work += loads[c] * motions[c];
    if (evaluation.shares == nullptr)
      watched.erase(std::remove_if(watched.begin(),
                                   watched.end(),
                                   [&](const unsigned int k) {
                                     return springs[k].tangent == 0 &&
                                            stretches[k] > table.spacings[0][springs[k].point];
                                   }),
                    watched.end());
    return 0;
  }

  double
  FixtureTerm::add_gradient(const Chunk &chunk, const Evaluation &evaluation)
  {
    for (auto [k, end] = range_of(chunk.first_point(), chunk.end_point()); k < end; ++k)
      add_at(evaluation.gradient, springs[k].point, springs[k].tension * springs[k].direction);
    return 0;
  }

  std::vector<double>
  FixtureTerm::following(const Field &change) const
  {
    // The force on the unknowns, and then their motion.
    std::vector<double> pull(unknowns.size()), result(loads.size()), row;
    if (unknowns.empty())
      return result;
    for (const unsigned int k : watched)
      if (const Spring &spring = springs[k]; spring.tangent != 0)
        {
          row_of(spring, 0, row);
          for (std::size_t a = 0; a < row.size(); ++a)
            pull[a] +=
              row[a] * spring.tangent * dot(spring.direction, vector_at(change, spring.point));
        }
    global_sum(pull.data(), pull.size(), table.communicator);
    solve_factorized(factors.data(), pull.size(), pull.data());
    for (std::size_t a = 0; a < pull.size(); ++a)
      result[unknowns[a]] = pull[a] / unit_of(unknowns[a]);
    return result;
  }

  double
  FixtureTerm::shortening(const Spring &spring, const std::vector<double> &change) const
  {
    const auto lever = lever_of(spring);
    return std::inner_product(lever.begin(), lever.end(), &change[per_fixture * spring.owner], 0.);
  }

  void
  FixtureTerm::add_far_product(const Subdomain &domain, const Field &v, Field &out) const
  {
    if (unknowns.empty())
      return;
    domain.for_each([&, change = following(v)](const Chunk &chunk) {
      for (auto [k, end] = range_of(chunk.first_point(), chunk.end_point()); k < end; ++k)
        if (const Spring &spring = springs[k]; spring.tangent != 0)
          add_at(out,
                 spring.point,
                 -spring.tangent * shortening(spring, change) * spring.direction);
    });
  }

  void
  FixtureTerm::deflect(const Subdomain &domain, const Field &free, Field &step) const
  {
    if (!fixtures.has_tools())
      return;
    // A tool under a force would be lifted off the points that it has by new ones that push hard.
    const std::vector<double> change = following(step);
    deflect_at(
      [&](const Spring &spring) -> std::array<double, 2> {
        const std::size_t first = per_fixture * spring.owner;
        if (!is_free(first) && !is_free(first + 1) && !is_free(first + 2))
          return {{0, HUGE_VAL}};
        return {{shortening(spring, change),
                 0.02 * norm(to_vec<3>(&forces[first])) /
                   (std::max(n_active[spring.owner], 1.) * spring.stiffness)}};
      },
      domain,
      free,
      step);
  }

  void
  FixtureTerm::add_whole_product(const Subdomain &body, const Field &v, Field &out) const
  {
    body.for_each([&](const Chunk &chunk) { add_product(chunk, v, out, true); });
    add_far_product(body, v, out);
  }

  std::vector<Field>
  FixtureTerm::released_motions() const
  {
    std::vector<Field>  all(unknowns.size(),
                           unknowns.empty() ? Field() : table.make_field(table.dim));
    std::vector<double> row;
    for (const Spring &spring : springs)
      if (spring.tangent != 0)
        {
          row_of(spring, 0, row);
          for (std::size_t a = 0; a < row.size(); ++a)
            add_at(all[a], spring.point, row[a] * spring.direction);
        }
    return all;
  }

  bool
  FixtureTerm::has_changed_much()
  {
    // A few more springs cost conjugate gradients less than new coarse levels would.
    for (std::size_t b = 0; b < n_active.size(); ++b)
      if ((n_active[b] == 0) != (n_known[b] == 0) ||
          std::abs(n_active[b] - n_known[b]) > std::max(0.25 * n_known[b], 3.))
        {
          n_known = n_active;
          return true;
        }
    return false;
  }

  void
  FixtureTerm::add_nodal_forces(const double factor, Field &out) const
  {
    for (const Spring &spring : springs)
      add_at(out, spring.point, -factor * spring.tension * spring.direction);
  }

  void
  FixtureTerm::relieve(const Field &nodal_forces, const Field &free, Field &motion) const
  {
    for (const Spring &spring : springs)
      for (int d = 0; d < table.dim && spring.tangent != 0; ++d)
        motion[d][spring.point] += free[d][spring.point] * spring.direction[d] *
                                   dot(spring.direction, vector_at(nodal_forces, spring.point)) /
                                   (spring.stiffness + rest_stiffness[0][spring.point]);
  }

  bool
  FixtureTerm::do_all_press() const
  {
    return std::count(n_active.begin(), n_active.end(), 0) == 0;
  }

  double
  FixtureTerm::pressure_of(const Spring &spring) const
  {
    const Vec &area = fixtures.bodies[spring.owner].approach.grips[spring.index].area;
    return spring.tension == 0 ?
             0 :
             -spring.tension / std::max(-dot(area, spring.direction), 0.1 * norm(area));
  }

  void
  FixtureTerm::add_pressures(std::vector<double> &of_points) const
  {
    for (const Spring &spring : springs)
      if (fixtures.bodies[spring.owner].surface)
        of_points[spring.point] += pressure_of(spring);
  }

  FixtureTerm::Contact
  FixtureTerm::contact_of(const std::size_t body) const
  {
    // The moments of the force over the place, of the orders 0 to 2, and then its direction.
    std::array<double, 18> sums{};
    Contact                contact;
    for (const Spring &spring : springs)
      if (spring.owner == body && spring.tension != 0)
        {
          const double force = -spring.tension, pressure = pressure_of(spring);
          const Vec    x = table.position(spring.point) - fixtures.bodies[body].center;
          sums[0] += force;
          for (int k = 0; k < 9; ++k)
            {
              sums[1 + k / 3] += force * x[k / 3] / 3;
              sums[4 + k] += force * x[k / 3] * x[k % 3];
              sums[13 + k / 3] += force * spring.direction[k / 3] / 3;
            }
          sums[16] += force / pressure;
          sums[17] += force * pressure;
          contact.largest_pressure = std::max(contact.largest_pressure, pressure);
          contact.spacing          = std::max(contact.spacing, table.spacings[0][spring.point]);
          contact.points.push_back(spring.point);
        }
    global_sum(sums.data(), sums.size(), table.communicator);
    contact.largest_pressure     = global_max(contact.largest_pressure, table.communicator);
    contact.spacing              = global_max(contact.spacing, table.communicator);
    contact.force                = sums[0];
    contact.area                 = sums[16];
    contact.force_times_pressure = sums[17];
    if (contact.force == 0)
      return contact;

    // The variance of Hertz's pressure is a quarter of the square of the half-width. Along the
    // normal there is none, so that direction is given a large one.
    const Vec normal = unit(to_vec<3>(&sums[13]));
    Square<3> variance{};
    for (int k = 0; k < 9; ++k)
      variance[k] = sums[4 + k] / sums[0] -
                    sums[1 + k / 3] * sums[1 + k % 3] / (sums[0] * sums[0]) +
                    diameter * diameter * normal[k / 3] * normal[k % 3];
    const double least =
      table.dim == 3 ?
        extreme_eigenvalues<3>(variance)[0] :
        extreme_eigenvalues<2>({{variance[0], variance[1], variance[3], variance[4]}})[0];
    contact.half_width =
      2 * std::sqrt(std::max(least, 0.) + contact.spacing * contact.spacing / 48);
    return contact;
  }
} // namespace perideal::internal
