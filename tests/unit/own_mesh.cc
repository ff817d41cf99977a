// Patch tests on the triangulations, elements and constraints of a user's own program.
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/solver/evolution.h>
#include <perideal/solver/fit_weights.h>

#include "base/compat.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <gtest/gtest.h>

using namespace perideal;

namespace
{
  /// So small a strain that bonds are linear.
  constexpr double patch_strain = 1e-9, patch_modulus = 1e9;

  enum class TriangulationKind
  {
    serial,
    shared,
    distributed
  };

  /// How the unit square or cube is meshed, and what it is made of.
  struct PatchSetup
  {
    TriangulationKind kind  = TriangulationKind::distributed;
    unsigned int      cells = 8;
    /// The cells left of this x are refined.
    double refined = 0;
    /// There are bonds left of this x, and finite elements right of it; without it, only bonds.
    std::optional<double> bonded;
    std::optional<double> poissons_ratio;
    double                eigenstrain = 0;
    /// Whether a quadratic component goes before the displacement, and a linear one after it.
    bool other_fields = false;
    /// Whether the sides y = 0 and y = 1 are tied together.
    bool periodic = false;
  };

  /**
   * A bar that is stretched along x. Its ends are prescribed and its sides are free, so it must
   * contract by Poisson's ratio; if they are periodic, it cannot.
   */
  template <int dim>
  class UserPatch
  {
  public:
    explicit UserPatch(const PatchSetup &setup)
      : setup(setup)
      , first(setup.other_fields ? 1 : 0)
      , ratio(setup.poissons_ratio.value_or(dim == 2 ? 1. / 3 : 0.25))
      , law(calibrate<dim>({patch_modulus, 1e6, Plane::stress, setup.poissons_ratio}))
      , triangulation(make_triangulation(setup))
      , dof_handler(*triangulation)
      , comm(internal::communicator_of(dof_handler))
    {
      const dealii::FE_Q<dim> linear(1), quadratic(2);
      if (setup.other_fields)
        dof_handler.distribute_dofs(dealii::FESystem<dim>(quadratic, 1, linear, dim + 1));
      else
        dof_handler.distribute_dofs(dealii::FESystem<dim>(linear, dim));
      points.emplace(dof_handler, 1, first);
      const Horizon horizon = Horizon::ratio(dim == 2 ? 3 : 2);
      if (setup.bonded)
        {
          region.emplace([end = *setup.bonded](const auto &x) { return x[0] < end + 1e-9; });
          bonds.emplace(*points, horizon, *region);
        }
      else
        bonds.emplace(*points, horizon);
      fit_weights(*bonds);
    }

    /// Takes one Newton step from rest, with a BondAssembler beside a loop over cells.
    void
    check_assembler() const
    {
      const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
      dealii::IndexSet relevant     = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
      relevant.add_indices(bonds->relevant_dofs());
      dealii::AffineConstraints<double> constraints;
      make_constraints(constraints);

      BondAssembler<dim> assembler(*bonds, law);
      if (setup.eigenstrain != 0)
        assembler.set_eigenstrain(std::vector<double>(points->size(), setup.eigenstrain));
      dealii::TrilinosWrappers::SparsityPattern pattern(owned, comm);
      dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
      assembler.make_sparsity_pattern(pattern, constraints);
      pattern.compress();
      dealii::TrilinosWrappers::SparseMatrix tangent(pattern);
      dealii::TrilinosWrappers::MPI::Vector  u(owned, comm), residual(u),
        ghosted(owned, relevant, comm);
      assembler.assemble(ghosted, constraints, tangent, residual);
      const double volume_of_cells = assemble_cells(constraints, tangent, residual);
      tangent.compress(dealii::VectorOperation::add);
      residual.compress(dealii::VectorOperation::add);
      EXPECT_NEAR(volume_of_cells, 1 - setup.bonded.value_or(1), 1e-12);

      // The rows of other fields must still be empty. An equation of their own makes them regular.
      dealii::IndexSet others = owned;
      others.subtract_set(bonds->owned_dofs());
      EXPECT_EQ(dealii::Utilities::MPI::sum(others.n_elements(), comm) > 0, setup.other_fields);
      for (const auto row : others)
        {
          double sum = std::abs(residual(row));
          for (auto entry = tangent.begin(row); entry != tangent.end(row); ++entry)
            sum += std::abs(entry->value());
          EXPECT_EQ(sum, 0) << "row " << row;
        }
      for (const auto row : others)
        tangent.add(row, row, patch_modulus);
      tangent.compress(dealii::VectorOperation::add);

      dealii::SolverControl                        control(2000, 1e-10 * residual.l2_norm());
      dealii::TrilinosWrappers::PreconditionJacobi jacobi;
      jacobi.initialize(tangent);
      dealii::SolverCG<dealii::TrilinosWrappers::MPI::Vector>(control).solve(tangent,
                                                                             u,
                                                                             residual,
                                                                             jacobi);
      constraints.distribute(u);
      ghosted = u;
      check_displacement(
        [&](const unsigned int i, const int d) { return ghosted(points->dof(i, d)); });
      const double energy = stress() * (patch_strain - setup.eigenstrain) / 2;
      EXPECT_NEAR(assembler.energy(ghosted) / energy, 1 - volume_of_cells, 1e-4);
    }

    void
    check_evolution(const Method method)
    {
      std::vector<Boundary<dim>> ends(2);
      for (const int end : {0, 1})
        {
          ends[end].selects = [end](const Place<dim> &place) { return place.position[0] == end; };
          for (int d = 0; d < dim; ++d)
            ends[end].displacement[d] = [this, d](const dealii::Point<dim> &x, const double t) {
              return t * exact(x, d);
            };
        }
      const BoundaryConditions<dim> conditions(*bonds, ends);
      Evolution<dim> evolution(*bonds, law, conditions, {{1}}, {Scheme::equilibrium, method});
      evolution.run();
      const PointFields<dim> fields = evolution.fields();
      check_displacement(
        [&](const unsigned int i, const int d) { return fields.displacement[i][d]; });
      EXPECT_NEAR(evolution.step().boundaries[1].force[0] / stress(), 1, 1e-4);
    }

  private:
    static std::unique_ptr<dealii::Triangulation<dim>>
    make_triangulation(const PatchSetup &setup)
    {
      std::unique_ptr<dealii::Triangulation<dim>> mesh;
      if (setup.kind == TriangulationKind::serial)
        mesh = std::make_unique<dealii::Triangulation<dim>>();
      else if (setup.kind == TriangulationKind::shared)
        mesh = std::make_unique<dealii::parallel::shared::Triangulation<dim>>(
          MPI_COMM_WORLD,
          dealii::Triangulation<dim>::none,
          true,
          dealii::parallel::shared::Triangulation<dim>::partition_zorder);
      else
        mesh = std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(MPI_COMM_WORLD);
      dealii::GridGenerator::subdivided_hyper_cube(*mesh, setup.cells, 0, 1, true);
      if (setup.periodic)
        {
          std::vector<
            dealii::GridTools::PeriodicFacePair<typename dealii::Triangulation<dim>::cell_iterator>>
            pairs;
          dealii::GridTools::collect_periodic_faces(*mesh, 2, 3, 1, pairs);
          mesh->add_periodicity(pairs);
        }
      for (const auto &cell : mesh->active_cell_iterators())
        if (cell->center()[0] < setup.refined)
          cell->set_refine_flag();
      mesh->execute_coarsening_and_refinement();
      return mesh;
    }

    double
    exact(const dealii::Point<dim> &x, const int d) const
    {
      const double lateral = setup.eigenstrain - ratio * (patch_strain - setup.eigenstrain);
      return x[d] * (d == 0 ? patch_strain : setup.periodic ? 0 : lateral);
    }

    double
    stress() const
    {
      return patch_modulus * (patch_strain - setup.eigenstrain) /
             (setup.periodic ? 1 - ratio * ratio : 1);
    }

    void
    check_displacement(const std::function<double(unsigned int, int)> &displacement) const
    {
      double error = 0;
      for (unsigned int i = 0; i < points->size(); ++i)
        for (int d = 0; d < dim; ++d)
          error = std::max(error, std::abs(displacement(i, d) - exact(points->position(i), d)));
      EXPECT_LT(dealii::Utilities::MPI::max(error, comm) / patch_strain, 1e-4);
    }

    void
    make_constraints(dealii::AffineConstraints<double> &constraints) const
    {
      // A constraint in the halo may refer to what is beyond it.
      const dealii::IndexSet all = dealii::complete_index_set(dof_handler.n_dofs());
      internal::reinit(constraints, dof_handler.locally_owned_dofs(), all);
      dealii::DoFTools::make_hanging_node_constraints(dof_handler, constraints);
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (!cell->is_artificial())
          for (const unsigned int v : cell->vertex_indices())
            if (const dealii::Point<dim> &x = cell->vertex(v); x[0] == 0 || x[0] == 1)
              for (int d = 0; d < dim; ++d)
                if (const auto dof = cell->vertex_dof_index(v, first + d);
                    !constraints.is_constrained(dof))
                  internal::prescribe(constraints, dof, exact(x, d));
      // After the ends, so that a corner is prescribed on all ranks, whether they see its partner
      // or not.
      if (setup.periodic)
        dealii::DoFTools::make_periodicity_constraints(dof_handler, 2, 3, 1, constraints);
      constraints.make_consistent_in_parallel(dof_handler.locally_owned_dofs(), all, comm);
      constraints.close();
    }

    /// Adds the cells without bonds, at rest, and returns their volume.
    double
    assemble_cells(const dealii::AffineConstraints<double> &constraints,
                   dealii::TrilinosWrappers::SparseMatrix  &tangent,
                   dealii::TrilinosWrappers::MPI::Vector   &residual) const
    {
      const dealii::FiniteElement<dim>        &fe = dof_handler.get_fe();
      dealii::FEValues<dim>                    values(fe,
                                   dealii::QGauss<dim>(2),
                                   dealii::update_gradients | dealii::update_JxW_values);
      const dealii::FEValuesExtractors::Vector u(first);
      const auto                               unit = dealii::unit_symmetric_tensor<dim>();
      std::vector<unsigned int>                shapes;
      for (unsigned int v = 0; v < fe.reference_cell().n_vertices(); ++v)
        for (int d = 0; d < dim; ++d)
          shapes.push_back(fe.component_to_system_index(first + d, v));
      std::vector<dealii::types::global_dof_index> all(fe.n_dofs_per_cell()), dofs(shapes.size());
      double                                       volume = 0;
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (cell->is_locally_owned() && region && !region->covers(cell))
          {
            values.reinit(cell);
            cell->get_dof_indices(all);
            dealii::FullMatrix<double> matrix(dofs.size());
            dealii::Vector<double>     force(dofs.size());
            for (const unsigned int q : values.quadrature_point_indices())
              for (unsigned int i = 0; i < dofs.size(); ++i)
                {
                  dofs[i]           = all[shapes[i]];
                  const auto strain = values[u].symmetric_gradient(shapes[i], q);
                  const auto sigma  = values.JxW(q) * (2 * law.shear_modulus() * strain +
                                                      law.lambda() * trace(strain) * unit);
                  force(i) += setup.eigenstrain * trace(sigma);
                  for (unsigned int j = 0; j < dofs.size(); ++j)
                    matrix(i, j) += sigma * values[u].symmetric_gradient(shapes[j], q);
                }
            constraints.distribute_local_to_global(matrix, force, dofs, tangent, residual);
            volume += cell->measure();
          }
      return dealii::Utilities::MPI::sum(volume, comm);
    }

    const PatchSetup                                  setup;
    const unsigned int                                first;
    const double                                      ratio;
    const BondLaw                                     law;
    const std::unique_ptr<dealii::Triangulation<dim>> triangulation;
    dealii::DoFHandler<dim>                           dof_handler;
    MPI_Comm                                          comm;
    std::optional<PointCloud<dim>>                    points;
    std::optional<BondRegion<dim>>                    region;
    std::optional<Bonds<dim>>                         bonds;
  };

  class ParallelOwnMesh : public testing::Test
  {
  protected:
    PatchSetup setup;
  };
} // namespace

TEST_F(ParallelOwnMesh, EachKindOfTriangulationWithHangingNodes)
{
  setup.refined = 0.25;
  for (const auto kind :
       {TriangulationKind::serial, TriangulationKind::shared, TriangulationKind::distributed})
    for (const auto bonded : {std::optional<double>(), std::optional(0.625)})
      {
        SCOPED_TRACE(testing::Message() << "kind " << int(kind) << ", region " << bool(bonded));
        setup.kind   = kind;
        setup.bonded = bonded;
        UserPatch<2>(setup).check_assembler();
      }
}

TEST_F(ParallelOwnMesh, HangingNodesOnTheInterface)
{
  setup.refined = 0.375;
  setup.bonded  = 0.375;
  UserPatch<2>(setup).check_assembler();
}

TEST_F(ParallelOwnMesh, HangingNodesAmongTheElements)
{
  setup.refined = 0.5;
  setup.bonded  = 0.375;
  UserPatch<2>(setup).check_assembler();
}

TEST_F(ParallelOwnMesh, RegionAndHangingNodesIn3D)
{
  setup.cells   = 4;
  setup.refined = 0.5;
  setup.bonded  = 0.5;
  UserPatch<3>(setup).check_assembler();
}

TEST_F(ParallelOwnMesh, PeriodicSides)
{
  setup.periodic = true;
  UserPatch<2>(setup).check_assembler();
  setup.refined = 0.25;
  setup.bonded  = 0.625;
  UserPatch<2>(setup).check_assembler();
}

TEST_F(ParallelOwnMesh, DisplacementAmongOtherFields)
{
  setup.other_fields = true;
  setup.refined      = 0.25;
  UserPatch<2>(setup).check_assembler();
  setup.bonded = 0.625;
  UserPatch<2>(setup).check_assembler();
}

TEST_F(ParallelOwnMesh, RegionWithPoissonsRatio)
{
  setup.refined = 0.125;
  setup.bonded  = 0.625;
  for (const double ratio : {0.1, 0.45})
    {
      SCOPED_TRACE(ratio);
      setup.poissons_ratio = ratio;
      UserPatch<2>(setup).check_assembler();
    }
}

TEST_F(ParallelOwnMesh, RegionWithEigenstrain)
{
  setup.refined     = 0.125;
  setup.bonded      = 0.625;
  setup.eigenstrain = -2 * patch_strain;
  UserPatch<2>(setup).check_assembler();
  setup.poissons_ratio = 0.2;
  UserPatch<2>(setup).check_assembler();
}

TEST_F(ParallelOwnMesh, EvolutionWithHangingNodes)
{
  setup.refined = 0.25;
  UserPatch<2>(setup).check_evolution(Method::fast);
  UserPatch<2>(setup).check_evolution(Method::assembled);
}

TEST_F(ParallelOwnMesh, EvolutionAmongOtherFields)
{
  setup.other_fields = true;
  UserPatch<2>(setup).check_evolution(Method::fast);
  UserPatch<2>(setup).check_evolution(Method::assembled);
}

TEST_F(ParallelOwnMesh, EvolutionWithARegionAndHangingNodes)
{
  setup.bonded = 0.625;
  for (const double refined : {0., 0.25, 0.625, 0.75})
    {
      setup.refined = refined;
      UserPatch<2>(setup).check_evolution(Method::fast);
      UserPatch<2>(setup).check_evolution(Method::assembled);
    }
}
