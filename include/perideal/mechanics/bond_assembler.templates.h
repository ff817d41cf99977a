#pragma once

#include <perideal/base/communication.h>
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/mechanics/breaking.h>

// Bonds between unconstrained points, which are nearly all, go in as whole rows. The others go
// through the constraints one at a time.
namespace perideal
{
  template <int dim>
  template <typename SparsityPatternType>
  void
  BondAssembler<dim>::make_sparsity_pattern(SparsityPatternType &pattern,
                                            const Constraints   &constraints) const
  {
    const std::vector<bool> constrained = constrained_points(constraints);
    std::vector<Index>      columns, pair;
    for (unsigned int i = 0; i < bonds.points().size(); ++i)
      {
        columns.clear();
        append_dofs(i, columns);
        bonds.for_each(i, [&](const Bond<dim> &bond) {
          if (!constrained[i] && !constrained[bond.neighbor])
            append_dofs(bond.neighbor, columns);
          else if (claims(i, bond.neighbor, pair))
            constraints.add_entries_local_to_global(pair, pattern, false);
        });
        std::sort(columns.begin(), columns.end());
        for (unsigned int d = 0; d < dim; ++d)
          pattern.add_entries(dof(i, d), columns.begin(), columns.end(), true);
      }
    const auto add = [&](const Patch &patch) {
      constraints.add_entries_local_to_global(patch.dofs, pattern, false);
    };
    for_each_element(nullptr, add);
    for_each_horizon(nullptr, {}, {}, add);
  }

  template <int dim>
  template <typename VectorType, typename MatrixType, typename ResidualType>
  void
  BondAssembler<dim>::assemble(const VectorType  &displacement,
                               const Constraints &constraints,
                               MatrixType        &tangent,
                               ResidualType      &residual,
                               const Stiffness   &stiffness) const
  {
    assemble_from(read(displacement), constraints, tangent, residual, stiffness);
  }

  template <int dim>
  template <typename MatrixType, typename ResidualType>
  void
  BondAssembler<dim>::assemble_from(const internal::Field &u,
                                    const Constraints     &constraints,
                                    MatrixType            &tangent,
                                    ResidualType          &residual,
                                    const Stiffness       &stiffness) const
  {
    const std::vector<bool> constrained = constrained_points(constraints);
    const internal::Field   swellings   = matter->swellings(u);
    internal::fail_together(bonds.points().communicator(), [&] {
      add_own_rows(u, swellings, constraints, constrained, tangent, residual, stiffness);
    });
  }

  template <int dim>
  template <typename MatrixType, typename ResidualType>
  void
  BondAssembler<dim>::add_own_rows(const internal::Field   &u,
                                   const internal::Field   &swellings,
                                   const Constraints       &constraints,
                                   const std::vector<bool> &constrained,
                                   MatrixType              &tangent,
                                   ResidualType            &residual,
                                   const Stiffness         &stiffness) const
  {
    std::vector<Contribution>            row;
    std::vector<Index>                   columns, pair;
    std::array<std::vector<double>, dim> values;
    dealii::FullMatrix<double>           pair_matrix(2 * dim, 2 * dim);
    dealii::Vector<double>               pair_force(2 * dim);

    const auto add = [&](const Patch &patch) {
      constraints.distribute_local_to_global(
        patch.matrix, patch.force, patch.dofs, tangent, residual);
    };
    for_each_element(&u, add);
    for_each_horizon(&u, swellings, stiffness, add);

    for (unsigned int i = 0; i < bonds.points().size(); ++i)
      {
        contributions(u, swellings, i, stiffness, row);
        dealii::Tensor<1, dim> force;
        columns.clear();
        append_dofs(i, columns);
        values.fill(std::vector<double>(dim, 0.));
        for (const Contribution &bond : row)
          if (bond.block.norm_square() == 0 && bond.force.norm_square() == 0)
            continue;
          else if (!constrained[i] && !constrained[bond.neighbor])
            {
              force += bond.force;
              append_dofs(bond.neighbor, columns);
              for (unsigned int a = 0; a < dim; ++a)
                for (unsigned int b = 0; b < dim; ++b)
                  {
                    values[a][b] += bond.block[a][b];
                    values[a].push_back(-bond.block[a][b]);
                  }
            }
          else if (claims(i, bond.neighbor, pair))
            {
              for (unsigned int a = 0; a < 2 * dim; ++a)
                {
                  pair_force(a) = (a < dim ? 1 : -1) * bond.force[a % dim];
                  for (unsigned int b = 0; b < 2 * dim; ++b)
                    pair_matrix(a, b) =
                      (a / dim == b / dim ? 1 : -1) * bond.block[a % dim][b % dim];
                }
              constraints.distribute_local_to_global(
                pair_matrix, pair_force, pair, tangent, residual);
            }

        for (unsigned int a = 0; a < dim && columns.size() > dim; ++a)
          {
            tangent.add(columns[a], columns.size(), columns.data(), values[a].data());
            residual(columns[a]) += force[a];
          }
      }
  }

  template <int dim>
  template <typename VectorType, typename ResidualType>
  void
  BondAssembler<dim>::assemble_residual(const VectorType  &displacement,
                                        const Constraints &constraints,
                                        ResidualType      &residual) const
  {
    const internal::Field u = read(displacement), swellings = matter->swellings(u);
    for_each_element(&u, [&](const Patch &patch) {
      constraints.distribute_local_to_global(patch.force, patch.dofs, residual);
    });
    std::vector<Contribution> row;
    std::vector<Index>        dofs;
    dealii::Vector<double>    force(dim);
    internal::fail_together(bonds.points().communicator(), [&] {
      for (unsigned int i = 0; i < bonds.points().size(); ++i)
        {
          contributions(u, swellings, i, {}, row);
          force = 0;
          for (const Contribution &bond : row)
            for (unsigned int d = 0; d < dim; ++d)
              force(d) += bond.force[d];
          dofs.clear();
          append_dofs(i, dofs);
          constraints.distribute_local_to_global(force, dofs, residual);
        }
    });
  }

  template <int dim, typename VectorType>
  std::size_t
  break_bonds(Bonds<dim> &bonds, const BondLaw &law, const VectorType &displacement)
  {
    return break_bonds(bonds, BondAssembler<dim>(bonds, law), displacement);
  }

  template <int dim, typename VectorType>
  std::size_t
  break_bonds(Bonds<dim>               &bonds,
              const BondAssembler<dim> &assembler,
              const VectorType         &displacement)
  {
    const internal::Field u         = assembler.read(displacement),
                          swellings = assembler.medium().swellings(u);
    internal::DamageLog log;
    return internal::break_strained_bonds(bonds.table(), assembler.medium(), {u, swellings}, log)
      .n_bonds;
  }
} // namespace perideal
