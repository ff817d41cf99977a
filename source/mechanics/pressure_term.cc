#include "mechanics/pressure_term.h"
#include "base/communication.h"
#include "base/text.h"
#include "mechanics/pieces.h"

namespace perideal::internal
{
  namespace
  {
    /// Gives each point that has no mark the largest of those of its neighbours.
    void
    widen(const BondTable &table, Field &marks)
    {
      const Field before = marks;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (before[0][i] == 0)
          table.for_each_bond(i, [&](std::size_t, const unsigned int j) {
            marks[0][i] = std::max(marks[0][i], before[0][j]);
          });
      table.halo.update(marks);
    }
  } // namespace

  PressureTerm::PressureTerm(const BondMaterials &materials, Field sources)
    : sources(std::move(sources))
    , materials(materials)
    , table(materials.table)
    , pressures(table.make_field(1))
    , forces(table.make_field(table.dim))
    , energies(pressures)
  {
    spread();
  }

  void
  PressureTerm::spread(const Field *const stretches)
  {
    Field damaged = table.make_field(1);
    for (unsigned int i = 0; i < table.n_owned; ++i)
      damaged[0][i] = table.n_broken[i] > 0 || table.strength_loss[0][i] > 0 ||
                          (stretches != nullptr && (*stretches)[0][i] > 1) ?
                        1 :
                        0;
    table.halo.update(damaged);
    // A crack's points are those of its bonds; the next along it are no further off than a cell.
    DisjointSets cracks(table.n_local);
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (damaged[0][i] != 0)
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (table.is_broken(entry) || table.has_memory(entry) ||
              (damaged[0][j] != 0 && norm(table.position(j) - table.position(i)) <
                                       0.75 * (table.spacings[0][i] + table.spacings[0][j])))
            cracks.join(i, j);
        });
    reached = sources;
    spread_maxima(table, cracks, reached);

    // A potential is softer than linear for a few horizons ahead of its broken bonds.
    for (int horizons = 0; horizons < 4; ++horizons)
      widen(table, reached);
    Field around = reached;
    for (int bonds = 0; bonds < 2; ++bonds)
      widen(table, around);
    nearby.clear();
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (around[0][i] != 0)
        nearby.push_back(i);
  }

  Field
  PressureTerm::take(const Field &inner_strain)
  {
    Field effective = table.make_field(1);
    pressures = energies = effective;
    forces               = table.make_field(table.dim);
    if (inner_strain.n_components() < 2)
      return inner_strain;
    table.for_each_local_point([&](const unsigned int i) {
      const BondLaw &law = materials.map.of_point(i);
      if (const auto component = static_cast<unsigned int>(reached[0][i]); component > 0)
        pressures[0][i] = inner_strain[component][i] * materials.map.laws[0].shear_modulus();
      effective[0][i] =
        inner_strain[0][i] - pressures[0][i] / (table.dim * law.lambda() + 2 * law.shear_modulus());
    });
    add_response(effective, -1);
    if (on_any_rank(std::any_of(inner_strain[0],
                                inner_strain[0] + table.n_owned,
                                [](const double strain) { return strain != 0; }),
                    table.communicator))
      add_response(inner_strain, 1);
    return effective;
  }

  void
  PressureTerm::add_response(const Field &eigenstrain, const double sign)
  {
    const Field       rest       = table.make_field(table.dim);
    Field             dilatation = table.make_field(1);
    const Deformation state{rest, &eigenstrain, materials.dilatation ? &dilatation : nullptr};
    if (materials.dilatation)
      {
        Field found = dilatation;
        for (const unsigned int i : nearby)
          {
            const double bulk  = materials.dilatation->bulk[0][i];
            double       force = 0, slope = bulk;
            table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
              const BondMaterials::Spring spring = materials.spring(entry, i, j, state);
              force += spring.stiffness / 2 * spring.arms[0] * spring.opening;
              slope += spring.stiffness / 2 * spring.arms[0] * spring.arms[0];
            });
            found[0][i] = force / slope;
            energies[0][i] += sign * bulk * found[0][i] * found[0][i] / 2;
          }
        dilatation = std::move(found);
        table.halo.update(dilatation);
      }
    for (const unsigned int i : nearby)
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const BondMaterials::Spring spring = materials.spring(entry, i, j, state);
        energies[0][i] += sign * spring.stiffness * spring.openings[0] * spring.openings[0] / 4;
        add_at(forces,
               i,
               -sign * spring.stiffness * (spring.openings[0] + spring.openings[1]) / 2 *
                 (table.position(j) - table.position(i)));
      });
  }

  double
  PressureTerm::add_gradient(const Chunk &chunk, const Evaluation &evaluation)
  {
    double energy = 0;
    for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
      {
        add_at(evaluation.gradient, i, vector_at(forces, i));
        energy += energies[0][i] + dot(vector_at(forces, i), vector_at(evaluation.u, i));
      }
    return energy;
  }

  template <int dim>
  Field
  pressure_sources(const Bonds<dim> &bonds, const std::vector<CrackPressure<dim>> &pressures)
  {
    const Field &normals = bonds.data()->notch_normals;
    Field        sources = bonds.table().make_field(1);
    for (unsigned int i = 0; i < bonds.points().size() && !normals.empty(); ++i)
      for (std::size_t k = 0; k < pressures.size() && norm(vector_at(normals, i)) > 0; ++k)
        for (const Notch<dim> &piece : pressures[k].notch)
          if (piece.is_near(bonds.points().position(i), bonds.points().spacing(i)))
            sources[0][i] = k + 1;
    return sources;
  }

  template <int dim>
  Field
  inner_strain_of(const Bonds<dim>                      &bonds,
                  const std::vector<CrackPressure<dim>> &pressures,
                  const BondLaw                         &first_law,
                  const double                           t)
  {
    Field strain = bonds.table().make_field(1 + pressures.size());
    fail_together(bonds.points().communicator(), [&] {
      for (std::size_t k = 0; k < pressures.size(); ++k)
        for (unsigned int i = 0; i < bonds.points().size(); ++i)
          if (!std::isfinite(strain[1 + k][i] =
                               pressures[k].pressure(bonds.points().position(i), t) /
                               first_law.shear_modulus()))
            throw InputError(concat("The pressure for a crack at ",
                                    describe(bonds.table().position(i), dim),
                                    " and t = ",
                                    t,
                                    " is no finite number. Look for a division by zero."));
    });
    return strain;
  }

  template Field
  pressure_sources(const Bonds<2> &, const std::vector<CrackPressure<2>> &);
  template Field
  pressure_sources(const Bonds<3> &, const std::vector<CrackPressure<3>> &);
  template Field
  inner_strain_of(const Bonds<2> &, const std::vector<CrackPressure<2>> &, const BondLaw &, double);
  template Field
  inner_strain_of(const Bonds<3> &, const std::vector<CrackPressure<3>> &, const BondLaw &, double);
} // namespace perideal::internal
