// Step 2: bonds in a finite element program. A double cantilever is opened at its end, with bonds
// along the path of the crack only. Units are SI, and forces are per metre of thickness.
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/solver/fit_weights.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <cstdio>

using namespace perideal;
namespace trilinos = dealii::TrilinosWrappers;
using Constraints  = dealii::AffineConstraints<double>;

constexpr double youngs_modulus = 210e9, fracture_energy = 2700;
// The length of the strip, the height of each arm, and the length of the notch between them.
constexpr double length = 0.1, height = 0.0125, notch = 0.0305;

// Cells of 2 mm, and of 1 mm round the path of the crack. A crack runs between two rows of
// vertices, so a thin row on top shifts the mesh until y = 0 is in the middle of a fine cell.
void
make_mesh(dealii::Triangulation<2> &triangulation)
{
  std::vector<std::vector<double>> sizes = {std::vector(50, 0.002), std::vector(12, 0.002)};
  sizes[1].push_back(0.001);
  dealii::GridGenerator::subdivided_hyper_rectangle(
    triangulation, sizes, dealii::Point<2>(0, -height), dealii::Point<2>(length, height), false);
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->center()[0] < 0.066 && std::abs(cell->center()[1]) < 0.006)
      cell->set_refine_flag();
  triangulation.execute_coarsening_and_refinement();
}

// Linear elasticity, as in deal.II's step-8, on the cells that have no bonds. The tangent is
// optional.
void
assemble_cells(const dealii::DoFHandler<2> &dof_handler,
               const BondRegion<2>         &region,
               const BondLaw               &law,
               const trilinos::MPI::Vector &displacement,
               const Constraints           &constraints,
               trilinos::SparseMatrix      *tangent,
               trilinos::MPI::Vector       &residual)
{
  dealii::FEValues<2>                          values(dof_handler.get_fe(),
                             dealii::QGauss<2>(2),
                             dealii::update_gradients | dealii::update_JxW_values);
  const dealii::FEValuesExtractors::Vector     u(0);
  std::vector<dealii::types::global_dof_index> dofs(values.dofs_per_cell);
  dealii::FullMatrix<double>                   matrix(dofs.size());
  dealii::Vector<double>                       local(dofs.size()), force(dofs.size());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned() && !region.covers(cell))
      {
        values.reinit(cell);
        matrix = 0;
        for (const unsigned int q : values.quadrature_point_indices())
          for (const unsigned int i : values.dof_indices())
            {
              const auto strain = values[u].symmetric_gradient(i, q);
              const auto stress = 2 * law.shear_modulus() * strain +
                                  law.lambda() * trace(strain) * dealii::unit_symmetric_tensor<2>();
              for (const unsigned int j : values.dof_indices())
                matrix(i, j) += stress * values[u].symmetric_gradient(j, q) * values.JxW(q);
            }
        cell->get_dof_values(displacement, local);
        matrix.vmult(force, local);
        force *= -1;
        cell->get_dof_indices(dofs);
        if (tangent != nullptr)
          constraints.distribute_local_to_global(matrix, force, dofs, *tangent, residual);
        else
          constraints.distribute_local_to_global(force, dofs, residual);
      }
}

// The constraints on a Newton step: the hanging nodes, a clamp at the far end, and at the near end
// two arms that each move outward by `increment` and are free to turn.
Constraints
make_constraints(const dealii::DoFHandler<2> &dof_handler, const double increment)
{
  const dealii::IndexSet all = dealii::complete_index_set(dof_handler.n_dofs());
  Constraints            constraints(all);
  dealii::DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (!cell->is_artificial())
      for (const unsigned int v : cell->vertex_indices())
        {
          const dealii::Point<2> &x = cell->vertex(v);
          if (x[0] == 0)
            {
              constraints.add_line(cell->vertex_dof_index(v, 1));
              constraints.set_inhomogeneity(cell->vertex_dof_index(v, 1),
                                            std::copysign(increment, x[1]));
            }
          else if (x[0] > length - 1e-9)
            for (const unsigned int d : {0, 1})
              constraints.add_line(cell->vertex_dof_index(v, d));
        }

  // Bonds reach past the ghost cells, where this rank has seen no constraint, and a constraint
  // there may refer to what is further still. So each rank learns all of them.
  constraints.make_consistent_in_parallel(dof_handler.locally_owned_dofs(), all, MPI_COMM_WORLD);
  constraints.close();
  return constraints;
}

int
main(int argc, char **argv)
try
  {
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    const bool prints = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;

    dealii::parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
    make_mesh(triangulation);
    dealii::DoFHandler<2> dof_handler(triangulation);
    dof_handler.distribute_dofs(dealii::FESystem<2>(dealii::FE_Q<2>(1), 2));

    // The bonds are in a band of fine cells, which holds the notch and the path of the crack. The
    // fitted weights join them to the cells around without ghost forces.
    const BondRegion<2> region(
      [](const dealii::Point<2> &x) { return x[0] < 0.0645 && std::abs(x[1]) < 0.005; });
    const PointCloud<2> points(dof_handler);
    Bonds<2>            bonds(points, 0.003, region);
    fit_weights(bonds);
    bonds.cut(Notch<2>({{0, 0}, {notch, 0}}));
    const BondLaw          law = calibrate<2>({youngs_modulus, fracture_energy});
    const BondAssembler<2> assembler(bonds, law);

    // Bonds and cells share one matrix and one set of vectors. Ghosts are those of both.
    const dealii::IndexSet &owned    = dof_handler.locally_owned_dofs();
    dealii::IndexSet        relevant = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
    relevant.add_indices(bonds.relevant_dofs());
    const double      increment = 4e-5;
    const Constraints moving    = make_constraints(dof_handler, increment),
                      held      = make_constraints(dof_handler, 0);

    trilinos::SparsityPattern pattern(owned, MPI_COMM_WORLD);
    dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern, held, false);
    assembler.make_sparsity_pattern(pattern, held);
    pattern.compress();
    trilinos::SparseMatrix tangent(pattern);
    trilinos::MPI::Vector  u(owned, MPI_COMM_WORLD), step(u), residual(u),
      ghosted(owned, relevant, MPI_COMM_WORLD);

    // A bond past its peak force has a negative stiffness, with which Newton's method can go
    // uphill. Leaving that out keeps the matrix positive. The residual is exact all the same.
    const auto stiffness = [](const double exact, double) { return std::max(exact, 0.); };

    // Takes a Newton step, and returns the most that it moved a point.
    const auto newton_step = [&](const Constraints &constraints) {
      tangent  = 0;
      residual = 0;
      assemble_cells(dof_handler, region, law, ghosted, constraints, &tangent, residual);
      assembler.assemble(ghosted, constraints, tangent, residual, stiffness);
      tangent.compress(dealii::VectorOperation::add);
      residual.compress(dealii::VectorOperation::add);

      dealii::SolverControl control;
      trilinos::SolverDirect(control).solve(tangent, step, residual);
      constraints.distribute(step);
      ghosted = (u += step);
      return step.linfty_norm();
    };

    if (prints)
      std::printf(
        "%10s %11s %11s %8s %8s %11s\n", "t", "force", "theory", "crack", "theory", "iterations");
    for (int n = 1; n <= 8; ++n)
      {
        // Move the ends, find the equilibrium, and break bonds there, until no more of them break.
        const double t = n * increment;
        newton_step(moving);
        int iterations = 1;
        do
          {
            if (++iterations > 1000)
              throw std::runtime_error("Newton's method does not converge.");
          }
        while (newton_step(held) > 1e-4 * t || break_bonds(bonds, assembler, ghosted) > 0);

        // Without the constraints, what is left of the residual at an end is its reaction.
        residual = 0;
        assemble_cells(dof_handler, region, law, ghosted, Constraints(), nullptr, residual);
        assembler.assemble_residual(ghosted, Constraints(), residual);
        residual.compress(dealii::VectorOperation::add);
        double force = 0, tip = 0;
        for (unsigned int i = 0; i < points.size(); ++i)
          {
            const dealii::Point<2> x = points.position(i);
            if (x[0] == 0 && x[1] > 0)
              force -= residual(points.dof(i, 1));
            if (bonds.damage(i) > 0.25)
              tip = std::max(tip, x[0]);
          }
        force = dealii::Utilities::MPI::sum(force, MPI_COMM_WORLD);
        tip   = dealii::Utilities::MPI::max(tip, MPI_COMM_WORLD);

        // Each arm is a cantilever, which its soft root makes longer by 0.67 heights. By Griffith's
        // criterion, the crack grows so that the moment at the root stays at its critical value.
        const double rigidity = youngs_modulus * std::pow(height, 3) / 12, root = 0.67 * height,
                     moment = std::sqrt(fracture_energy * rigidity),
                     arm    = std::max(notch + root, std::sqrt(3 * rigidity * t / moment));
        if (prints)
          std::printf("%10.2e %11.4e %11.4e %8.4f %8.4f %11d\n",
                      t,
                      force,
                      3 * rigidity * t / std::pow(arm, 3),
                      tip,
                      arm - root,
                      iterations);
      }
  }
catch (const std::exception &error)
  {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
