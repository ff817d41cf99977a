#include "solver/body_loads.h"
#include "base/communication.h"
#include "base/text.h"
#include "base/threads.h"

#include <deal.II/lac/affine_constraints.h>

namespace perideal::internal
{
  template <int dim>
  LoadCase
  BodyLoads<dim>::of_boundaries(const double t) const
  {
    dealii::AffineConstraints<double> constraints;
    conditions.prescribe_displacements(t, constraints);
    const auto  forces = conditions.nodal_forces(t);
    const auto &dofs   = bonds.data()->dofs;
    const Field zero   = bonds.table().make_field(dim);
    LoadCase    result{zero, zero, zero, {}, conditions.fixture_loads(t)};
    parallel_for_each(forces.size(), 256, [&](const std::size_t i) {
      for (unsigned int d = 0; d < dim; ++d)
        {
          result.force[d][i] = forces[i][d];
          if (constraints.is_constrained(dofs[i][d]))
            result.displacement[d][i] = constraints.get_inhomogeneity(dofs[i][d]);
          else
            result.free[d][i] = 1;
        }
    });
    for (const auto &[i, d] : conditions.fixtures()->steadied)
      result.free[d][i] = 0;
    return result;
  }

  template <int dim>
  void
  BodyLoads<dim>::find_pressures() const
  {
    if (owner.crack_pressures.empty() || equilibrium.body->cracks.pressure)
      return;
    for (const CrackPressure<dim> &pressure : owner.crack_pressures)
      for (const Notch<dim> &notch : pressure.notch)
        conditions.check_takes_pressure(notch);
    equilibrium.body->add_pressure(pressure_sources(bonds, owner.crack_pressures));
  }

  template <int dim>
  LoadCase
  BodyLoads<dim>::at(const double t) const
  {
    LoadCase result = of_boundaries(t);
    if (!has_inner_loads())
      return result;
    find_pressures();
    result.eigenstrain = inner_strain_of(bonds, owner.crack_pressures, owner.law(), t);
    fail_together(bonds.points().communicator(), [&] {
      for (unsigned int i = 0; i < bonds.points().size() && owner.eigenstrain; ++i)
        if (!std::isfinite(result.eigenstrain[0][i] = owner.eigenstrain(i, t)))
          throw InputError(concat("The eigenstrain at ",
                                  describe(bonds.table().position(i), dim),
                                  " for t = ",
                                  t,
                                  " is no finite number. Look for a division by zero."));
    });
    return result;
  }

  template <int dim>
  Stages
  BodyLoads<dim>::stages(const Loading &loading) const
  {
    std::vector<LoadHistory> histories = conditions.load_histories();
    for (const CrackPressure<dim> &crack : owner.crack_pressures)
      for (const Notch<dim> &notch : crack.notch)
        histories.emplace_back(
          [&, place = from_vec<dealii::Point<dim>>(notch.simplices()[0].corners[0])](
            const double t) { return crack.pressure(place, t); });
    // Under fixed control, it is asked only as each step is taken.
    const unsigned int n = bonds.points().size();
    for (unsigned int i = 0; owner.eigenstrain && loading.control != Control::fixed && i < n;
         i += n / 16 + 1)
      histories.emplace_back([this, i](const double t) { return owner.eigenstrain(i, t); });
    Stages found          = find_stages(histories, loading, bonds.points().communicator());
    found.is_proportional = found.is_proportional && !conditions.fixtures()->has_tools();
    return found;
  }

  template <int dim>
  void
  BodyLoads<dim>::read(Step<dim> &step) const
  {
    using Vector             = dealii::Tensor<1, dim>;
    using Axial              = dealii::Tensor<1, 3>;
    const DiscreteBody &body = *equilibrium.body;
    step.boundaries =
      conditions.read(step.load, equilibrium.state.u, equilibrium.state.nodal_forces);
    for (std::size_t m = 0; m < body.fixtures->mirrors.size(); ++m)
      {
        BoundaryReading<dim> &reading = step.boundaries[body.fixtures->mirrors[m].index];
        const auto [force, moment]    = body.mirrors->reaction(m);
        reading.force                 = from_vec<Vector>(force);
        reading.moment                = from_vec<Axial>(moment);
      }
    for (std::size_t b = 0; b < body.fixtures->bodies.size(); ++b)
      {
        const Fixture             &fixture = body.fixtures->bodies[b];
        const double *const        force   = &body.rigid->forces[Fixture::n_coordinates * b],
                            *const motion  = &body.rigid->motions[Fixture::n_coordinates * b];
        if (fixture.surface)
          {
            const FixtureTerm::Contact contact = body.rigid->contact_of(b);
            step.tools.push_back({{}, contact.area, contact.largest_pressure});
          }
        BoundaryReading<dim> &reading =
          fixture.surface ? step.tools.back() : step.boundaries[fixture.index];
        reading.force += from_vec<Vector>(to_vec<3>(force));
        reading.moment += from_vec<Axial>(to_vec<3>(force + 3));
        reading.displacement = from_vec<Vector>(to_vec<3>(motion));
        reading.rotation     = from_vec<Axial>(to_vec<3>(motion + 3));
      }
  }

  template <int dim>
  void
  BodyLoads<dim>::check_is_steady() const
  {
    const DiscreteBody &body  = *equilibrium.body;
    const BodyState    &state = equilibrium.state;
    if (!body.fixtures->has_tools() || equilibrium.balance.dissipated > 0)
      return;
    double carried = 0;
    for (std::size_t c = 0; c < body.rigid->forces.size(); c += Fixture::n_coordinates)
      carried = std::max(carried, norm(to_vec<3>(&body.rigid->forces[c])));
    fail_together(body.table.communicator, [&] {
      for (const auto &[i, d] : body.fixtures->steadied)
        if (const double force = std::abs(state.nodal_forces[d][i] - state.applied[d][i]);
            force > 0.1 * carried + 1e-3 * state.carried_force &&
            force > 100 * equilibrium.newton.noise)
          throw InputError(concat("Nothing holds the body in ",
                                  "xyz"[d],
                                  ": tools have no friction, and a force of ",
                                  rounded(force, 3),
                                  " is left at ",
                                  describe(body.table.position(i), dim),
                                  ". Add a tool or a support that takes it."));
    });
  }

  template class BodyLoads<2>;
  template class BodyLoads<3>;
} // namespace perideal::internal
