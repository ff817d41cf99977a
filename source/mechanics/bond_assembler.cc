#include <perideal/mechanics/bond_assembler.h>

#include "base/communication.h"
#include "bonds/bond_data.h"
#include "mechanics/bond_term.h"
#include "mechanics/cracks.h"
#include "mechanics/damage.h"
#include "mechanics/element_matrix.h"
#include "mechanics/energy.h"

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
    read(const Reader &displacement)
    {
      // Notches and other assemblers change the bonds too.
      cracks.follow_state();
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
              cracks.of_bonds.empty() ? nullptr : &cracks.of_bonds,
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
      if (!stiffness || spring.is_broken)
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
          const double free =
            cracks.eigenstrain.empty() ? 0 : mean_on_cell(corners, cracks.eigenstrain);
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

    /// The gradient and the energy, on all ranks, of contact and pressure.
    std::pair<Field, double>
    gradient_on_faces(State &state) const
    {
      Energy       energy(table, dim, cracks.terms());
      Field        gradient = energy.make_field();
      const double sum      = energy.evaluate(energy.whole, state.u, gradient);
      return {std::move(gradient), sum};
    }

    void
    add_point_forces(const Field &gradient, const AddLocal &add) const
    {
      LocalSystem local;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (norm(vector_at(gradient, i)) > 0)
          {
            local.dofs.clear();
            append_dofs(i, local.dofs);
            for (unsigned int d = 0, n = local.resize(); d < n; ++d)
              local.force(d) = -gradient[d][i];
            add(local);
          }
    }

    /// The tangent of contact. It joins all that a point sees. If the pattern has no room for that,
    /// as at a crack that has grown since, each link gets a spring of its own, which is a little
    /// stiffer.
    void
    add_contact(const ContactTerm &term,
                const bool         always_fits,
                const bool         for_pattern,
                const AddLocal    &add)
    {
      const std::vector<FaceLinks::Link> &links = term.faces.links;
      for (auto begin = links.begin(), end = begin; begin != links.end(); begin = end)
        {
          const unsigned int i = begin->point;
          end = std::find_if(begin, links.end(), [&](const auto &link) { return link.point != i; });
          if (for_pattern && !always_fits)
            n_broken_in_pattern[i] = table.n_broken[i];
          if (!for_pattern && !term.is_pressed(i))
            continue;
          const bool fits =
            always_fits || materials.dilatation || n_broken_in_pattern[i] == table.n_broken[i];
          const Vec normal = vector_at(term.faces.normals, i);
          for (auto first = begin; first != end; first = fits ? end : first + 1)
            {
              LocalSystem         local;
              std::vector<double> slope(dim);
              append_dofs(i, local.dofs);
              for (auto link = first; link != (fits ? end : first + 1); ++link)
                {
                  const Vec part =
                    fits ? link->near : std::sqrt(std::abs(dot(link->near, normal))) * normal;
                  append_dofs(link->neighbor, local.dofs);
                  for (int d = 0; d < dim; ++d)
                    {
                      slope.push_back(part[d]);
                      slope[d] -= part[d];
                    }
                }
              for (unsigned int row = 0, n = local.resize(); row < n; ++row)
                for (unsigned int column = 0; column < n; ++column)
                  local.matrix(row, column) =
                    term.faces.stiffnesses[0][i] * slope[row] * slope[column];
              add(local);
            }
        }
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

    const std::shared_ptr<BondData> data;
    const BondTable                &table;
    BondMaterials                   materials;
    Cracks                          cracks{*data, materials};
    /// BondTable::n_broken when the last sparsity pattern was made.
    std::vector<unsigned int> n_broken_in_pattern = std::vector<unsigned int>(table.n_owned);
  };

  template <int dim>
  BondAssembler<dim>::BondAssembler(const Bonds<dim> &bonds, BondLaw law)
    : BondAssembler(bonds, Materials<dim>(std::move(law)))
  {
  }

  template <int dim>
  BondAssembler<dim>::BondAssembler(const Bonds<dim> &bonds, const Materials<dim> &materials)
    : bonds(&bonds)
    , self(new Implementation{bonds.data(), bonds.table(), {*bonds.data(), materials.bind(bonds)}})
  {
  }

  template <int dim>
  void
  BondAssembler<dim>::set_eigenstrain(const std::vector<double> &strains)
  {
    if (on_any_rank(strains.size() != self->table.n_owned, self->table.communicator))
      throw InputError("An eigenstrain needs one value for each owned point.");
    Field field =
      self->cracks.inner_strain.empty() ? self->table.make_field(1) : self->cracks.inner_strain;
    std::copy(strains.begin(), strains.end(), field[0]);
    self->cracks.set_inner_strain(field);
  }

  template <int dim>
  void
  BondAssembler<dim>::set_crack_pressures(const std::vector<CrackPressure<dim>> &pressures,
                                          const double                           t)
  {
    Cracks &cracks = self->cracks;
    Field   field  = inner_strain_of(*bonds, pressures, self->materials.map.laws[0], t);
    if (!cracks.inner_strain.empty())
      std::copy_n(cracks.inner_strain[0], self->table.n_owned, field[0]);
    cracks.add_pressure(pressure_sources(*bonds, pressures));
    cracks.set_inner_strain(field);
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
    auto        state    = self->read(displacement ? displacement : [](Index) { return 0.; });
    const Field gradient = self->gradient_on_faces(state).first;
    fail_together(self->table.communicator, [&] {
      self->add_point_forces(gradient, target.add_local);
      for (const auto &term : {self->cracks.faces, self->cracks.lips})
        if (term)
          self->add_contact(*term, term == self->cracks.lips, !displacement, target.add_local);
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
    const BondTable &table          = self->table;
    auto             state          = self->read(displacement);
    const auto [gradient, on_faces] = self->gradient_on_faces(state);
    self->add_point_forces(gradient, add);
    double      energy = self->add_elements(state, add);
    LocalSystem local;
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
    return on_faces + global_sum(energy, table.communicator);
  }

  template <int dim>
  std::size_t
  BondAssembler<dim>::damage(Bonds<dim> &bonds, const Reader &displacement) const
  {
    Assert(bonds.data() == self->data,
           dealii::ExcMessage("The assembler is not that of these bonds."));
    auto              state       = self->read(displacement);
    const Deformation deformation = self->deformation(state);
    const Damage      damage      = update_damage(bonds.table(), self->materials, deformation);
    if (self->cracks.onset)
      self->cracks.onset->anticipate(state.u, deformation.eigenstrain, false);
    return damage.n_broken;
  }

  template class BondAssembler<2>;
  template class BondAssembler<3>;
} // namespace perideal
