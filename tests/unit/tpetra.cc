// BondAssembler fills a Tpetra matrix as it fills one of Epetra.
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/mechanics/tpetra_matrix.h>
#include <perideal/solver/fit_weights.h>

#include "bodies.h"

#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <gtest/gtest.h>

using namespace perideal;
namespace trilinos = dealii::TrilinosWrappers;
using Vector       = dealii::LinearAlgebra::distributed::Vector<double>;

namespace
{
  /// With a Poisson's ratio, a shut notch, softening bonds, and constraints of both kinds.
  template <int dim>
  void
  compare(const std::array<unsigned int, 3> &cells, const Notch<dim> &notch)
  {
    tests::Body<dim> body(tests::grid(cells, 0.1), Horizon::ratio(2.2));
    Bonds<dim>      &bonds = body.bonds;
    fit_weights(bonds);
    ASSERT_GT(bonds.cut(notch), 0U);
    const BondAssembler<dim> assembler(bonds, calibrate<dim>({210e9, 2700, Plane::stress, 0.2}));

    // Each rank knows all constraints. The second kind ties unknowns to those of another rank.
    const dealii::IndexSet owned = bonds.owned_dofs(),
                           all   = dealii::complete_index_set(owned.size());
    dealii::AffineConstraints<double> constraints(all);
    for (unsigned int k = 0; k < 10; ++k)
      {
        constraints.add_line(3 * k);
        constraints.set_inhomogeneity(3 * k, 1e-6 * k);
        if (k % 2 == 1)
          constraints.add_entry(3 * k, owned.size() - k, 0.5);
      }
    constraints.close();
    Vector u(owned, all, MPI_COMM_WORLD), residual(u);
    for (unsigned int i = 0; i < body.points.size(); ++i)
      for (unsigned int d = 0; d < dim; ++d)
        u(body.points.dof(i, d)) = -1e-4 * body.points.position(i)[1] * (d == 1 ? 1 : 0) +
                                   1e-4 * std::sin(body.points.position(i)[0] + d);
    u.update_ghost_values();

    trilinos::SparsityPattern epetra_pattern(owned, MPI_COMM_WORLD);
    assembler.make_sparsity_pattern(epetra_pattern, constraints);
    epetra_pattern.compress();
    trilinos::SparseMatrix epetra(epetra_pattern);
    trilinos::MPI::Vector  expected(owned, MPI_COMM_WORLD);
    assembler.assemble(u, constraints, epetra, expected);
    epetra.compress(dealii::VectorOperation::add);
    expected.compress(dealii::VectorOperation::add);

    dealii::DynamicSparsityPattern pattern(all);
    assembler.make_sparsity_pattern(pattern, constraints);
    TpetraMatrix matrix(owned, pattern, MPI_COMM_WORLD);
    for (int pass = 0; pass < 2; ++pass)
      {
        matrix   = 0;
        residual = 0;
        assembler.assemble(u, constraints, matrix, residual);
        matrix.compress();
        residual.compress(dealii::VectorOperation::add);
      }

    const TpetraMatrix::Matrix &tpetra = *matrix.tpetra();
    const double                size = epetra.linfty_norm(), force = expected.linfty_norm();
    ASSERT_EQ(tpetra.getGlobalNumEntries(), epetra.n_nonzero_elements());
    ASSERT_GT(force, 0);
    // A product with a unit vector gives a column, in every version of Tpetra.
    TpetraMatrix::Vector unit(tpetra.getDomainMap()), column(tpetra.getRangeMap());
    Vector               values(owned, MPI_COMM_WORLD);
    double               worst = 0;
    for (const auto j : all)
      {
        unit.putScalar(0);
        if (owned.is_element(j))
          unit.replaceGlobalValue(j, 1);
        tpetra.apply(unit, column);
        TpetraMatrix::copy(column, values);
        for (const auto i : owned)
          worst = std::max(worst, std::abs(values(i) - epetra.el(i, j)));
      }
    EXPECT_LT(worst, 1e-13 * size);
    TpetraMatrix::copy(*matrix.to_tpetra(residual), values);
    for (const auto i : owned)
      EXPECT_NEAR(values(i), expected(i), 1e-12 * force);

    EXPECT_THROW(matrix.add(*owned.begin(), *owned.begin(), 1.), InputError);
  }
} // namespace

TEST(ParallelTpetra, HasTheEntriesOfEpetraIn2D)
{
  compare<2>({{14, 12, 0}}, Notch<2>({{0, 6.5}, {5, 6.5}}));
}

TEST(ParallelTpetra, HasTheEntriesOfEpetraIn3D)
{
  compare<3>({{4, 5, 3}}, Notch<3>({{0, 2.5, 0}, {2, 2.5, 0}, {2, 2.5, 3}, {0, 2.5, 3}}));
}
