#pragma once

#include <perideal/mechanics/bond_assembler.h>

// These only tell the library how to write into the caller's classes.
namespace perideal
{
  template <int dim>
  template <typename SparsityPatternType>
  void
  BondAssembler<dim>::make_sparsity_pattern(SparsityPatternType &pattern,
                                            const Constraints   &constraints) const
  {
    add_system(nullptr,
               constraints,
               {},
               {[&](const LocalSystem &local) {
                  constraints.add_entries_local_to_global(local.dofs, pattern, false);
                },
                [&](const Index row, const std::vector<Index> &columns, const double *, double) {
                  pattern.add_entries(row, columns.begin(), columns.end());
                }});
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
    add_system(reader_of(displacement),
               constraints,
               stiffness,
               {[&](const LocalSystem &local) {
                  constraints.distribute_local_to_global(
                    local.matrix, local.force, local.dofs, tangent, residual);
                },
                [&](const Index               row,
                    const std::vector<Index> &columns,
                    const double *const       values,
                    const double              force) {
                  tangent.add(row, columns.size(), columns.data(), values);
                  residual(row) += force;
                }});
  }

  template <int dim>
  template <typename VectorType, typename ResidualType>
  void
  BondAssembler<dim>::assemble_residual(const VectorType  &displacement,
                                        const Constraints &constraints,
                                        ResidualType      &residual) const
  {
    add_forces(reader_of(displacement), [&](const LocalSystem &local) {
      constraints.distribute_local_to_global(local.force, local.dofs, residual);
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
    return assembler.damage(bonds, BondAssembler<dim>::reader_of(displacement));
  }
} // namespace perideal
