// The programs of doc/library.md.
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/solver/evolution.h>
#include <perideal/solver/fit_weights.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <gtest/gtest.h>

using namespace perideal;

/// The small reference case in 2D, on a triangulation of the user's own.
class ParallelLibrary : public testing::Test
{
protected:
  ParallelLibrary()
  {
    dealii::GridGenerator::subdivided_hyper_rectangle(triangulation,
                                                      {16, 24},
                                                      {0, 0},
                                                      {0.04, 0.06});
    dof_handler.distribute_dofs(dealii::FESystem<2>(dealii::FE_Q<2>(1), 2));
    model.compression = Compression::softening;
    for (const double sign : {1., -1.})
      {
        Boundary<2> &layer = layers.emplace_back();
        layer.selects      = select_box<2>({0, 0.03 + sign * 0.0225}, {0.04, 0.03 + sign * 0.03});
        layer.displacement = {{[](const auto &, double) { return 0.; },
                               [sign](const auto &, const double t) { return sign * t; }}};
      }
  }

  dealii::parallel::distributed::Triangulation<2> triangulation{MPI_COMM_WORLD};
  dealii::DoFHandler<2>                           dof_handler{triangulation};
  const Notch<2>                                  notch{{{0, 0.03125}, {0.011, 0.03125}}};
  Model                                           model;
  std::vector<Boundary<2>>                        layers;
};

TEST_F(ParallelLibrary, EvolutionCracksThePlate)
{
  const PointCloud<2> points(dof_handler);
  Bonds<2>            bonds(points, 0.0075);
  EXPECT_EQ(bonds.cut(notch), 78U);
  const BoundaryConditions<2> conditions(bonds, layers);
  Evolution<2> evolution(bonds, calibrate<2>({210e9, 2700}, model), conditions, {{5e-6, 5e-5}});

  std::vector<double> forces;
  evolution.run([&](const Step<2> &step) { forces.push_back(step.boundaries[0].force[1]); });
  ASSERT_EQ(forces.size(), 2U);
  EXPECT_NEAR(forces[0], 1.423640826e6, 10);
  EXPECT_TRUE(evolution.separated());
}

TEST_F(ParallelLibrary, PlatensPressThePlate)
{
  const PointCloud<2> points(dof_handler);
  Bonds<2>            bonds(points, 0.0075);
  fit_weights(bonds);
  const Tool<2> anvil{"anvil", ToolShape::plane, {0, 0}, 0, dealii::Point<2>(0, 1)};
  Tool<2>       platen{"platen", ToolShape::plane, {0, 0.06}, 0, dealii::Point<2>(0, -1)};
  platen.displacement[1] = [](const double t) { return -t; };
  const BoundaryConditions<2>       conditions(bonds, {}, {anvil, platen});
  dealii::AffineConstraints<double> constraints;
  EXPECT_THROW(conditions.make_constraints(0, constraints), InputError);

  Evolution<2> evolution(bonds, calibrate<2>({210e9, 2700}), conditions, {{6e-8}});
  evolution.run();
  EXPECT_NEAR(evolution.step().tools.at(0).force[1], 210e9 * 0.04 * 1e-6, 10);
  EXPECT_NEAR(evolution.step().tools.at(1).largest_pressure, 210e9 * 1e-6, 1e3);
}

TEST_F(ParallelLibrary, OwnNewtonLoopMatchesTheReference)
{
  namespace trilinos = dealii::TrilinosWrappers;
  const PointCloud<2> points(dof_handler);
  Bonds<2>            bonds(points, 0.0075);
  bonds.cut(notch);
  const BondLaw                     law = calibrate<2>({210e9, 2700}, model);
  const BondAssembler<2>            assembler(bonds, law);
  const BoundaryConditions<2>       conditions(bonds, layers);
  dealii::AffineConstraints<double> constraints;
  conditions.make_constraints(5e-6, constraints);

  const dealii::IndexSet    owned = bonds.owned_dofs(), relevant = bonds.relevant_dofs();
  trilinos::SparsityPattern pattern(owned, owned, relevant, MPI_COMM_WORLD);
  assembler.make_sparsity_pattern(pattern, constraints);
  pattern.compress();
  trilinos::SparseMatrix tangent(pattern);
  trilinos::MPI::Vector  u(owned, MPI_COMM_WORLD), step(u), residual(u),
    ghosted(owned, relevant, MPI_COMM_WORLD);
  for (int iteration = 0; iteration < 5; ++iteration)
    {
      tangent  = 0;
      residual = 0;
      assembler.assemble(ghosted, constraints, tangent, residual);
      tangent.compress(dealii::VectorOperation::add);
      residual.compress(dealii::VectorOperation::add);

      dealii::SolverControl        control(1000, 1e-8 * residual.l2_norm());
      trilinos::PreconditionJacobi jacobi;
      jacobi.initialize(tangent);
      step = 0;
      dealii::SolverCG<trilinos::MPI::Vector>(control).solve(tangent, step, residual, jacobi);
      constraints.distribute(step);
      ghosted = (u += step);
      conditions.make_constraints(0, constraints);
    }
  EXPECT_NEAR(assembler.energy(ghosted), 7.163310045, 1e-7);

  EXPECT_EQ(break_bonds(bonds, law, ghosted), 0U);
  ghosted                 = (u *= 12);
  const std::size_t n_new = break_bonds(bonds, law, ghosted);
  EXPECT_GT(n_new, 0U);
  EXPECT_EQ(bonds.n_global_broken(), 78 + n_new);
}
