// Step 5: bonds in a Tpetra matrix, solved by Belos. A notched plate is pulled until just before
// its crack runs. Units are SI, and forces are per metre of thickness.
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/mechanics/boundary_conditions.h>
#include <perideal/mechanics/tpetra_matrix.h>
#include <perideal/mesh/mesh.h>
#include <perideal/solver/fit_weights.h>

#include <deal.II/base/mpi.h>

#include <BelosPseudoBlockCGSolMgr.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Ifpack2_Relaxation.hpp>

#include <cstdio>

using namespace perideal;
using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

// Conjugate gradients with symmetric Gauss-Seidel. All of this is plain Trilinos. Returns the
// number of iterations.
int
solve(const TpetraMatrix &matrix, Vector &solution, const Vector &right_side)
{
  using MultiVector = Tpetra::MultiVector<double>;
  using Operator    = Tpetra::Operator<double>;

  const auto smoother =
    Teuchos::rcp(new Ifpack2::Relaxation<Tpetra::RowMatrix<double>>(matrix.tpetra()));
  smoother->setParameters(
    Teuchos::ParameterList().set("relaxation: type", "Symmetric Gauss-Seidel"));
  smoother->compute();

  const auto x       = Teuchos::rcp(new TpetraMatrix::Vector(matrix.tpetra()->getDomainMap()));
  const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, MultiVector, Operator>(
    matrix.tpetra(), x, matrix.to_tpetra(right_side)));
  problem->setLeftPrec(smoother);
  problem->setProblem();

  const auto settings = Teuchos::parameterList();
  settings->set("Convergence Tolerance", 1e-6);
  Belos::PseudoBlockCGSolMgr<double, MultiVector, Operator> solver(problem, settings);
  if (solver.solve() != Belos::Converged)
    throw std::runtime_error("The linear solver does not converge.");
  TpetraMatrix::copy(*x, solution);
  return solver.getNumIters();
}

int
main(int argc, char **argv)
try
  {
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    const bool prints = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;

    // The plate of step 1, on a mesh that is half as fine.
    const Mesh<2>       mesh({0, 0}, {0.26, 0.26}, {{52, 52}}, MPI_COMM_WORLD);
    const PointCloud<2> points(mesh.dof_handler());
    Bonds<2>            bonds(points, Horizon::ratio(3));
    fit_weights(bonds);
    bonds.cut(Notch<2>({{0, 0.1325}, {0.065, 0.1325}}));
    const BondAssembler<2> assembler(bonds, calibrate<2>({210e9, 2700}));

    // The constraints on a Newton step that moves the grips, and on one that holds them.
    const auto  held = [](const dealii::Point<2> &, double) { return 0.; };
    Boundary<2> top, bottom;
    top.selects         = select_box<2>({0, 0.2525}, {0.26, 0.26});
    top.displacement    = {{held, [](const dealii::Point<2> &, const double t) { return t; }}};
    bottom.selects      = select_box<2>({0, 0}, {0.26, 0.0075});
    bottom.displacement = {{held, [](const dealii::Point<2> &, const double t) { return -t; }}};
    const BoundaryConditions<2>       conditions(bonds, {top, bottom});
    const double                      increment = 1e-5;
    dealii::AffineConstraints<double> moving, holding;
    conditions.make_constraints(increment, moving);
    conditions.make_constraints(0, holding);

    // A rank adds to the rows of its halo too, so its pattern and its vectors have those.
    const dealii::IndexSet         owned = bonds.owned_dofs(), relevant = bonds.relevant_dofs();
    dealii::DynamicSparsityPattern pattern(relevant);
    assembler.make_sparsity_pattern(pattern, holding);
    TpetraMatrix tangent(owned, pattern, MPI_COMM_WORLD);
    Vector       u(owned, relevant, MPI_COMM_WORLD), step(u), residual(u);
    u.update_ghost_values();

    // Takes a Newton step, and returns the most that it moved a point.
    int        n_linear    = 0;
    const auto newton_step = [&](const dealii::AffineConstraints<double> &constraints) {
      tangent  = 0;
      residual = 0;
      assembler.assemble(u, constraints, tangent, residual);
      tangent.compress();
      residual.compress(dealii::VectorOperation::add);

      n_linear += solve(tangent, step, residual);
      constraints.distribute(step);
      u += step;
      u.update_ghost_values();
      return step.linfty_norm();
    };

    if (prints)
      std::printf("%10s %11s %7s %7s\n", "t", "force", "Newton", "linear");
    for (int n = 1; n <= 3; ++n)
      {
        n_linear     = 0;
        int n_newton = 2;
        for (newton_step(moving); newton_step(holding) > 1e-6 * increment; ++n_newton)
          if (n_newton > 20)
            throw std::runtime_error("Newton's method does not converge.");

        // Without the constraints, what is left of the residual at a grip is its reaction.
        residual = 0;
        assembler.assemble_residual(u, dealii::AffineConstraints<double>(), residual);
        residual.compress(dealii::VectorOperation::add);
        double force = 0;
        for (unsigned int i = 0; i < points.size(); ++i)
          if (points.position(i)[1] > 0.2525)
            force -= residual(points.dof(i, 1));
        force = dealii::Utilities::MPI::sum(force, MPI_COMM_WORLD);
        if (prints)
          std::printf("%10.2e %11.4e %7d %7d\n", n * increment, force, n_newton, n_linear);
      }
  }
catch (const std::exception &error)
  {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
