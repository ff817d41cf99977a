#include <perideal/mechanics/bond_assembler.h>

#include "base/communication.h"
#include "bonds/bond_data.h"
#include "mechanics/bond_term.h"
#include "mechanics/damage.h"
#include "mechanics/element_matrix.h"

namespace perideal
{
  using namespace internal;

  template <int dim>
  struct BondAssembler<dim>::Implementation
  {
    /// A displacement and its dilatation, on the local points.
    struct State
    {
      Field u, dilatation;
    };

    State
    read(const Reader &displacement) const
    {
      State state{table.make_field(dim), table.make_field(1)};
      table.for_each_local_point([&](const unsigned int i) {
        for (unsigned int d = 0; d < dim; ++d)
          state.u[d][i] = displacement(data->dofs[i][d]);
      });
      if (materials.dilatation && !solve_dilatation(materials,
                                                    Subdomain(table),
                                                    state.u,
                                                    deformation(state).eigenstrain,
                                                    1e-8,
                                                    state.dilatation))
        throw SolverError("The dilatation does not converge. Is the displacement finite? If so, "
                          "take a smaller step.");
      return state;
    }

    Deformation
    deformation(const State &state) const
    {
      return {state.u,
              eigenstrain.empty() ? nullptr : &eigenstrain,
              materials.dilatation ? &state.dilatation : nullptr};
    }

    void
    append_dofs(const unsigned int point, std::vector<Index> &dofs) const
    {
      dofs.insert(dofs.end(), data->dofs[point].begin(), data->dofs[point].begin() + dim);
    }

    /// The tangent of a half, as the caller wants it, who thinks in g''(r).
    double
    tangent(const BondMaterials::Spring &spring, const int half, const Stiffness &stiffness) const
    {
      const Response response = spring.response(half);
      if (!stiffness || !spring.acts())
        return response.tangent;
      const double opening   = spring.openings[half],
                   per_kappa = materials.map.laws[0].stiffness() / spring.stiffness;
      return stiffness(per_kappa * response.tangent,
                       per_kappa * (opening != 0 ? response.force / opening : response.tangent)) /
             per_kappa;
    }

    /// For each local point, whether any of its components is constrained.
    std::vector<bool>
    constrained_points(const Constraints &constraints) const
    {
      std::vector<bool> constrained(table.n_local);
      Field             components = table.make_field(1);
      bool              complete   = true;
      table.for_each_local_point([&](const unsigned int i) {
        for (unsigned int d = 0; d < dim; ++d)
          if (!constraints.can_store_line(data->dofs[i][d]))
            complete = false;
          else if (constraints.is_constrained(data->dofs[i][d]))
            {
              constrained[i] = true;
              components[0][i] += 1 << d;
            }
      });
      Field of_owners = components;
      table.halo.update(of_owners);
      if (on_any_rank(!complete || !(of_owners == components), table.communicator))
        throw InputError(
          "The constraints do not cover the halo of the bonds, which is wider than the ghost "
          "cells. Make them with an "
          "index set that holds Bonds::relevant_dofs(), and call make_consistent_in_parallel().");
      return constrained;
    }

    /// The share of finite elements that cells with bonds have next to the interface. Returns its
    /// energy.
    double
    add_elements(const State &state, const AddLocal &add) const
    {
      const auto &coupling = data->coupling;
      LocalSystem local;
      CellMatrix  blocks;
      double      energy = 0;
      for (unsigned int cell = 0; coupling && cell < coupling->corners.size(); ++cell)
        {
          const Lists::List corners = coupling->corners[cell];
          const double      share   = data->thickness * coupling->element_share[cell];
          if (share == 0 || corners[0] >= table.n_owned || !coupling->bonded[cell])
            continue;
          const BondLaw    &law      = materials.map.of_cell(cell);
          const CellCorners geometry = coupling->geometry(table, cell);
          cell_stiffness(dim, geometry, share * law.lambda(), share * law.shear_modulus(), blocks);
          local.dofs.clear();
          for (const unsigned int i : corners)
            append_dofs(i, local.dofs);
          const unsigned int n = local.resize();
          // What is left of the displacement without the free expansion.
          const double free = eigenstrain.empty() ? 0 : mean_on_cell(corners, eigenstrain);
          dealii::Vector<double> elastic(n);
          for (unsigned int a = 0; a < n; ++a)
            {
              elastic(a) = state.u[a % dim][corners[a / dim]] -
                           free * (geometry.x[a / dim] - geometry.x[0])[a % dim];
              for (unsigned int b = 0; b < n; ++b)
                local.matrix(a, b) = blocks[a / dim][b / dim][a % dim * 3 + b % dim];
            }
          local.matrix.vmult(local.force, elastic);
          energy += local.force * elastic / 2;
          local.force *= -1;
          add(local);
        }
      return energy;
    }

    /// The far part of the tangent of an owned point's dilatation. With b the derivative by u of
    /// the point's equation for it, that is -b x b / slope.
    void
    add_dilatation(const unsigned int i,
                   const State       &state,
                   const Stiffness   &stiffness,
                   const AddLocal    &add) const
    {
      LocalSystem local;
      append_dofs(i, local.dofs);
      std::vector<double> b(dim);
      double              slope = materials.dilatation.value().bulk[0][i];
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        append_dofs(j, local.dofs);
        const BondMaterials::Spring spring = materials.spring(entry, i, j, deformation(state));
        const double                lever  = spring.arms[0] * tangent(spring, 0, stiffness) / 2;
        slope += lever * spring.arms[0];
        for (int d = 0; d < dim; ++d)
          {
            b.push_back(lever * (table.positions[d][j] - table.positions[d][i]));
            b[d] -= b.back();
          }
      });
      for (unsigned int row = 0, n = local.resize(); row < n; ++row)
        for (unsigned int column = 0; column < n; ++column)
          local.matrix(row, column) = -b[row] * b[column] / slope;
      add(local);
    }

    /// Bonds between unconstrained points, which are nearly all, go in as whole rows. The others go
    /// through the constraints one at a time, from one of their ends. Without @p all_bonds, those
    /// that carry nothing are left out.
    void
    add_bonds(const unsigned int       i,
              const State             &state,
              const std::vector<bool> &constrained,
              const Stiffness         &stiffness,
              const bool               all_bonds,
              const Target            &target) const
    {
      std::vector<Index>                   columns;
      std::array<std::vector<double>, dim> rows;
      Vec                                  force;
      LocalSystem                          pair;
      append_dofs(i, columns);
      rows.fill(std::vector<double>(dim));
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const BondMaterials::Spring spring = materials.spring(entry, i, j, deformation(state));
        const Vec                   xi     = table.position(j) - table.position(i);
        const double near = tangent(spring, 0, stiffness), pull = spring.response().force,
                     k = materials.dilatation ? (near + tangent(spring, 1, stiffness)) / 2 : near;
        if (k == 0 && pull == 0 && !all_bonds)
          return;
        if (!constrained[i] && !constrained[j])
          {
            force = force + pull * xi;
            append_dofs(j, columns);
            for (int a = 0; a < dim * dim; ++a)
              {
                rows[a / dim].push_back(-k * (xi[a / dim] * xi[a % dim]));
                rows[a / dim][a % dim] -= rows[a / dim].back();
              }
          }
        else if (data->dofs[i][0] < data->dofs[j][0])
          {
            pair.dofs.assign(columns.begin(), columns.begin() + dim);
            append_dofs(j, pair.dofs);
            for (unsigned int a = 0, n = pair.resize(); a < n; ++a)
              {
                pair.force(a) = (a < dim ? pull : -pull) * xi[a % dim];
                for (unsigned int b = 0; b < n; ++b)
                  pair.matrix(a, b) = (a / dim == b / dim ? k : -k) * (xi[a % dim] * xi[b % dim]);
              }
            target.add_local(pair);
          }
      });
      for (int a = 0; a < dim && (all_bonds || columns.size() > dim); ++a)
        target.add_row(columns[a], columns, rows[a].data(), force[a]);
    }

    const std::shared_ptr<const BondData> data;
    const BondTable                      &table;
    const BondMaterials                   materials;
    /// See BondMaterials::in_plane().
    Field eigenstrain;
  };

  template <int dim>
  BondAssembler<dim>::BondAssembler(const Bonds<dim> &bonds, BondLaw law)
    : BondAssembler(bonds, Materials<dim>(std::move(law)))
  {
  }

  template <int dim>
  BondAssembler<dim>::BondAssembler(const Bonds<dim> &bonds, const Materials<dim> &materials)
    : self(
        new Implementation{bonds.data(), bonds.table(), {*bonds.data(), materials.bind(bonds)}, {}})
  {
  }

  template <int dim>
  void
  BondAssembler<dim>::set_eigenstrain(const std::vector<double> &strains)
  {
    if (on_any_rank(strains.size() != self->table.n_owned, self->table.communicator))
      throw InputError("An eigenstrain needs one value for each owned point.");
    Field field = self->table.make_field(1);
    std::copy(strains.begin(), strains.end(), field[0]);
    self->eigenstrain = self->materials.in_plane(std::move(field));
  }

  template <int dim>
  const std::vector<std::string> &
  BondAssembler<dim>::warnings() const
  {
    return self->materials.warnings;
  }

  template <int dim>
  void
  BondAssembler<dim>::add_system(const Reader      &displacement,
                                 const Constraints &constraints,
                                 const Stiffness   &stiffness,
                                 const Target      &target) const
  {
    const std::vector<bool> constrained = self->constrained_points(constraints);
    const auto state = self->read(displacement ? displacement : [](Index) { return 0.; });
    fail_together(self->table.communicator, [&] {
      self->add_elements(state, target.add_local);
      for (unsigned int i = 0; i < self->table.n_owned; ++i)
        {
          if (self->materials.dilatation && self->table.n_bonds[i] > 0)
            self->add_dilatation(i, state, stiffness, target.add_local);
          self->add_bonds(i, state, constrained, stiffness, !displacement, target);
        }
    });
  }

  template <int dim>
  double
  BondAssembler<dim>::add_forces(const Reader &displacement, const AddLocal &add) const
  {
    const BondTable &table  = self->table;
    const auto       state  = self->read(displacement);
    double           energy = self->add_elements(state, add);
    LocalSystem      local;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        local.dofs.clear();
        self->append_dofs(i, local.dofs);
        local.resize();
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const Response bond =
            self->materials.spring(entry, i, j, self->deformation(state)).response();
          energy += bond.energy / 2;
          for (unsigned int d = 0; d < dim; ++d)
            local.force(d) += bond.force * (table.positions[d][j] - table.positions[d][i]);
        });
        if (const auto &term = self->materials.dilatation)
          energy += term->bulk[0][i] * state.dilatation[0][i] * state.dilatation[0][i] / 2;
        add(local);
      }
    return global_sum(energy, table.communicator);
  }

  template <int dim>
  std::size_t
  BondAssembler<dim>::damage(Bonds<dim> &bonds, const Reader &displacement) const
  {
    Assert(bonds.data() == self->data,
           dealii::ExcMessage("The assembler is not that of these bonds."));
    return update_damage(bonds.table(),
                         self->materials,
                         self->deformation(self->read(displacement)))
      .n_broken;
  }

  template class BondAssembler<2>;
  template class BondAssembler<3>;
} // namespace perideal
