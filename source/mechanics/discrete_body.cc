#include "mechanics/discrete_body.h"
#include "mechanics/stress.h"
#include "mechanics/vector_kernels.h"

#include <deal.II/base/exceptions.h>

namespace perideal::internal
{
  DiscreteBody::DiscreteBody(std::shared_ptr<BondData>       bonds,
                             MaterialMap                     map,
                             std::shared_ptr<const Fixtures> its_fixtures,
                             const DiscreteBody *const       earlier)
    : data(std::move(bonds))
    , table(data->table)
    , fixtures(std::move(its_fixtures))
    , materials(*data, std::move(map))
    , cracks(*data, materials)
    , element_matrix(data->coupling ?
                       std::make_unique<ElementMatrix>(*data,
                                                       materials.map,
                                                       earlier != nullptr ?
                                                         earlier->element_matrix.get() :
                                                         nullptr) :
                       nullptr)
    , bond_term(BondTerm::make(materials))
    , element_term(element_matrix ? ElementTerm::make(*element_matrix) : nullptr)
    , energy(table, table.dim, terms())
  {
    if (element_term)
      indicator.emplace(*data, materials, *bond_term, *element_term);
    Field rest = energy.make_field(), gradient = rest;
    energy.evaluate(energy.whole, rest, gradient);
    rest_eigenvalues = smallest_eigenvalues();
    // Their springs are measured by the stiffness of the rest.
    if (!fixtures->bodies.empty())
      energy.terms.push_back(
        rigid =
          std::make_shared<FixtureTerm>(*fixtures, *data, energy.rest_stiffness, cracks.loose));
    if (!fixtures->mirrors.empty())
      energy.terms.push_back(
        mirrors =
          std::make_shared<MirrorTerm>(*fixtures, *data, materials.map, energy.rest_stiffness));
    if (cracks.onset)
      cracks.onset->mirrors = fixtures->symmetries.planes;
    if (earlier == nullptr)
      return;

    AssertDimension(table.n_local, earlier->table.n_local);
    StateRegistry theirs(earlier->table), ours(table);
    earlier->declare_state(theirs);
    declare_state(ours);
    ours.restore(theirs.save());
    // Bonds that have broken under load count as they did at first; those of a notch do not.
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (table.n_broken[i] > 0)
        rest_eigenvalues[0][i] = earlier->rest_eigenvalues[0][i];
    cracks.loose = earlier->cracks.loose;
    if (rigid)
      rigid->loads = earlier->rigid->loads;
    if (earlier->cracks.pressure)
      add_pressure(earlier->cracks.pressure->sources);
    set_eigenstrain(earlier->cracks.inner_strain);
    follow_state();
  }

  void
  DiscreteBody::follow_state()
  {
    cracks.follow_state();
    if (mirrors)
      mirrors->follow_state();
    if (cracks.onset && indicator)
      indicator->follow(*cracks.onset);
  }

  bool
  DiscreteBody::anticipate(Field &u, const bool afresh)
  {
    auto      &onset = cracks.onset;
    const bool laid  = onset && onset->anticipate(u, bond_term->deformation(u).eigenstrain, afresh);
    if (onset && indicator)
      indicator->follow(*onset);
    if (onset && mirrors)
      mirrors->follow(*onset);
    return laid;
  }

  Energy::Terms
  DiscreteBody::terms() const
  {
    Energy::Terms all = {bond_term};
    if (element_term)
      all.push_back(element_term);
    for (const auto &term : cracks.terms())
      all.push_back(term);
    return all;
  }

  void
  DiscreteBody::declare_state(StateRegistry &state) const
  {
    for (const auto &term : energy.terms)
      term->declare_state(state);
    if (cracks.onset)
      for (Field *const field : {&state.table.onset_stress, &state.table.crack_planes})
        state.add("onset", *field);
  }

  void
  DiscreteBody::add_pressure(Field sources)
  {
    energy.terms.push_back(cracks.add_pressure(std::move(sources)));
    set_eigenstrain(Field(cracks.inner_strain));
  }

  double
  DiscreteBody::pressure_times_volume(const Field &u)
  {
    if (cracks.inner_strain.n_components() < 2)
      return 0;
    Field pressures = cracks.inner_strain;
    std::fill_n(pressures[0], table.n_local, 0.);
    return -eigenstrain_power(u, Field(cracks.inner_strain), pressures);
  }

  void
  DiscreteBody::set_eigenstrain(const Field &strain)
  {
    cracks.set_inner_strain(strain);
    bond_term->set_eigenstrain(cracks.of_bonds);
    if (element_term)
      element_term->set_eigenstrain(cracks.eigenstrain);
  }

  double
  DiscreteBody::eigenstrain_power(const Field &u,
                                  const Field &strain,
                                  const Field &change,
                                  Field *const force)
  {
    const Subdomain &whole = energy.whole;
    const double     size  = change.empty() ? 0 : whole.max_norm(change);
    if (size == 0)
      return 0;
    // A central difference, small enough for the law to be linear.
    const double step =
      1e-4 *
      std::min(size, materials.map.laws[0].softening_stretch(whole.max_norm(table.horizons))) /
      size;
    Field  present = cracks.inner_strain, at = u, gradient = energy.make_field();
    double power = 0;
    for (const double sign : {1., -1.})
      {
        Field nearby = strain;
        whole.combine(nearby, sign * step, change, 1);
        set_eigenstrain(nearby);
        power += sign * energy.evaluate(whole, at, gradient) / (2 * step);
        if (force != nullptr)
          whole.combine(*force, -sign / (2 * step), gradient, 1);
      }
    set_eigenstrain(present);
    return power;
  }

  double
  DiscreteBody::linear_stretch(Field &motion)
  {
    if (materials.dilatation || element_term || !cracks.eigenstrain.empty() || cracks.onset)
      return 0;
    Field gradient = energy.make_field();
    energy.whole.sweep(motion, [&](const Chunk &chunk) {
      return bond_term->add_gradient(chunk, {motion, 1, nullptr, gradient});
    });
    return largest_stretch();
  }

  double
  DiscreteBody::largest_stretch() const
  {
    return energy.whole.max_norm(bond_term->stretches);
  }

  void
  DiscreteBody::flood()
  {
    cracks.follow_damage(&bond_term->stretches);
  }

  Damage
  DiscreteBody::commit(Field &u, Field *const softening)
  {
    const Field &stretches = bond_term->stretches;
    if (softening != nullptr)
      *softening = softening_direction(materials, bond_term->deformation(u), stretches);
    Damage damage = update_damage(table, materials, bond_term->deformation(u), &stretches);
    if (damage.n_broken > 0 || (cracks.pressure && damage.energy != 0))
      cracks.follow_damage();
    if (mirrors)
      {
        const Damage more = mirrors->commit(u, softening);
        damage            = {damage.n_broken + more.n_broken, damage.energy + more.energy};
      }
    return damage;
  }

  double
  DiscreteBody::safe_share(const Field &u, Field &change, const Field &eigenstrain_change)
  {
    // A prediction that takes bonds far past their peak would tear them where no crack would.
    const Field        growth = materials.in_plane(eigenstrain_change);
    const Field *const strain = growth.empty() ? nullptr : &growth;
    const bool         is_harmless =
      materials.is_convex() ||
      (strain == nullptr && energy.whole.max_norm(change) < 2 * energy.harmless_step());
    const double length = is_harmless ? 0 : energy.step_length(energy.whole, u, change, strain);
    return std::min(2 / std::max(length, 2.),
                    is_adaptive() ? indicator.value().safe_share(energy.whole, change, strain) : 1);
  }

  Field
  DiscreteBody::smallest_eigenvalues() const
  {
    Field      result = table.make_field(1), blocks = energy.make_blocks();
    const auto unpacked = [&](auto block, const int dim, const unsigned int i) {
      for (int k = 0; k < dim * dim; ++k)
        block[k] = blocks[packed(std::max(k / dim, k % dim), std::min(k / dim, k % dim))][i];
      return block;
    };
    energy.whole.for_each([&](const Chunk &chunk) {
      energy.diagonal(chunk, Stiffness::exact, blocks);
      for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
        result[0][i] = table.dim == 2 ? extreme_eigenvalues<2>(unpacked(Square<2>(), 2, i))[0] :
                                        extreme_eigenvalues<3>(unpacked(Square<3>(), 3, i))[0];
    });
    return result;
  }

  Field
  DiscreteBody::stabilities() const
  {
    Field result = smallest_eigenvalues();
    for (unsigned int i = 0; i < table.n_owned; ++i)
      result[0][i] = rest_eigenvalues[0][i] > 1e-9 * energy.rest_stiffness[0][i] ?
                       result[0][i] / rest_eigenvalues[0][i] :
                       NAN;
    return result;
  }

  std::vector<ElementMatrix::PointState>
  DiscreteBody::states_of(const Chunk &chunk, const Field &u) const
  {
    const std::vector<Square<3>> stresses =
      bond_stresses(materials, chunk, bond_term->deformation(u), [&](const unsigned int i) {
        return cracks.is_pressed(i);
      });
    const unsigned int first = chunk.first_point(),
                       end   = std::min(chunk.end_point(), table.n_owned);
    std::vector<ElementMatrix::PointState> states =
      element_matrix ? element_matrix->states_of(first, end, u, cracks.eigenstrain) :
                       std::vector<ElementMatrix::PointState>(end - first);
    for (unsigned int i = first; i < end; ++i)
      {
        auto &[stress, point_energy] = states[i - first];
        point_energy += bond_term->energies[0][i];
        if (element_matrix && element_matrix->coupling.has_elements[0][i] != 0)
          continue;
        stress = stresses[i - first];
        for (int d = 0; d < table.dim && cracks.pressure; ++d)
          stress[4 * d] -= cracks.pressure->pressure_at(i);
      }
    return states;
  }
} // namespace perideal::internal
