// Step 3: a hot alumina plate is dropped into water. deal.II solves the heat equation, and the
// shrinking skin cracks. Units are SI, and energies are per metre of thickness.
#include <perideal/output/vtu_series.h>
#include <perideal/solver/evolution.h>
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
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <cstdio>
#include <filesystem>

using namespace perideal;
namespace trilinos = dealii::TrilinosWrappers;

// A quarter of the plate. The water is at x = 0 and y = 0; the other two sides are mirrors.
constexpr double length = 0.025, depth = 0.005;

// Alumina, and how it is quenched.
constexpr double youngs_modulus = 370e9, poissons_ratio = 0.3, fracture_energy = 42.47,
                 strength = 180e6, expansion = 7.5e-6, conductivity = 31, capacity = 3980 * 880;
constexpr double hot = 600, water = 20, heat_transfer = 5e4;

// The heat equation, with nothing of perideal in it. Its unknown is the temperature above the
// water's, and the cracks, which run along the flow of heat, do not disturb it.
class Heat
{
public:
  explicit Heat(const dealii::Triangulation<2> &triangulation)
    : dof_handler(triangulation)
    , dof_of_vertex(triangulation.n_vertices())
  {
    const dealii::FE_Q<2> fe(1);
    dof_handler.distribute_dofs(fe);
    const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
    excess.reinit(owned, MPI_COMM_WORLD);
    excess = hot - water;
    ghosted.reinit(owned,
                   dealii::DoFTools::extract_locally_relevant_dofs(dof_handler),
                   MPI_COMM_WORLD);
    ghosted = excess;

    trilinos::SparsityPattern pattern(owned, MPI_COMM_WORLD);
    dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern);
    pattern.compress();
    mass.reinit(pattern);
    conduction.reinit(pattern);

    dealii::FEValues<2>                          values(fe,
                               dealii::QGauss<2>(2),
                               dealii::update_values | dealii::update_gradients |
                                 dealii::update_JxW_values);
    std::vector<dealii::types::global_dof_index> dofs(fe.n_dofs_per_cell());
    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        if (cell->is_artificial())
          continue;
        for (const unsigned int v : cell->vertex_indices())
          dof_of_vertex[cell->vertex_index(v)] = cell->vertex_dof_index(v, 0);
        if (!cell->is_locally_owned())
          continue;

        // The capacity and the loss to the water are lumped, so that no temperature overshoots.
        values.reinit(cell);
        dealii::FullMatrix<double> cell_mass(dofs.size()), cell_conduction(dofs.size());
        for (const unsigned int q : values.quadrature_point_indices())
          for (const unsigned int i : values.dof_indices())
            {
              cell_mass(i, i) += capacity * values.shape_value(i, q) * values.JxW(q);
              for (const unsigned int j : values.dof_indices())
                cell_conduction(i, j) +=
                  conductivity * values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
            }
        for (const unsigned int f : cell->face_indices())
          if (const auto face = cell->face(f); face->center()[0] == 0 || face->center()[1] == 0)
            for (const unsigned int v : face->vertex_indices())
              {
                const unsigned int i = fe.face_to_cell_index(v, f);
                cell_conduction(i, i) += heat_transfer * face->measure() / 2;
              }
        cell->get_dof_indices(dofs);
        mass.add(dofs, cell_mass);
        conduction.add(dofs, cell_conduction);
      }
    mass.compress(dealii::VectorOperation::add);
    conduction.compress(dealii::VectorOperation::add);
  }

  // One step of the implicit Euler method.
  void
  advance_to(const double next)
  {
    trilinos::SparseMatrix matrix;
    matrix.copy_from(mass);
    matrix.add(next - time, conduction);
    trilinos::MPI::Vector heat(excess);
    mass.vmult(heat, excess);

    dealii::SolverControl        control(1000, 1e-10 * heat.l2_norm());
    trilinos::PreconditionJacobi jacobi;
    jacobi.initialize(matrix);
    dealii::SolverCG<trilinos::MPI::Vector>(control).solve(matrix, excess, heat, jacobi);
    ghosted = excess;
    time    = next;
  }

  double
  temperature(const unsigned int vertex) const
  {
    return water + ghosted(dof_of_vertex[vertex]);
  }

private:
  dealii::DoFHandler<2>                        dof_handler;
  std::vector<dealii::types::global_dof_index> dof_of_vertex;
  trilinos::SparseMatrix                       mass, conduction;
  trilinos::MPI::Vector                        excess, ghosted;
  double                                       time = 0;
};

int
main(int argc, char **argv)
try
  {
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    const bool prints = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;

    // One mesh, with a DoFHandler for the displacement and another for the temperature. The
    // cohesive law needs a horizon below 0.28 mm for this material, and says so if it gets more.
    dealii::parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
    dealii::GridGenerator::subdivided_hyper_rectangle(triangulation,
                                                      {275, 55},
                                                      {0, 0},
                                                      {length, depth});
    dealii::DoFHandler<2> dof_handler(triangulation);
    dof_handler.distribute_dofs(dealii::FESystem<2>(dealii::FE_Q<2>(1), 2));
    Heat heat(triangulation);

    const PointCloud<2> points(dof_handler);
    Bonds<2>            bonds(points, Horizon::ratio(3));
    fit_weights(bonds);

    // Nothing moves across a mirror.
    const auto  held = [](const dealii::Point<2> &, double) { return 0.; };
    Boundary<2> right, top;
    right.selects         = select_box<2>({length, 0}, {length, depth});
    right.displacement[0] = held;
    top.selects           = select_box<2>({0, depth}, {length, depth});
    top.displacement[1]   = held;
    const BoundaryConditions<2> conditions(bonds, {right, top});

    // There is no notch, so the strength decides when cracks start: that takes the cohesive law.
    const BondLaw law =
      calibrate<2>({youngs_modulus, fracture_energy, Plane::stress, poissons_ratio, strength});

    // The load parameter is the time. The cold goes in as its square root, so the steps grow.
    Loading loading{{}, Control::fixed, Stop::last_step};
    for (int n = 1; n <= 20; ++n)
      loading.values.push_back(5e-4 * n * n);
    Evolution<2> evolution(bonds, law, conditions, loading);

    // This is all of the coupling. A point is a vertex, and so has a temperature.
    evolution.eigenstrain = [&](const unsigned int point, double) {
      return expansion * (heat.temperature(points.vertex(point)) - hot);
    };

    std::filesystem::create_directories("output");
    VtuSeries<2> series(&dof_handler, "output");
    if (prints)
      std::printf("%10s %10s %10s %10s\n", "time", "surface", "stored", "dissipated");
    for (const double time : loading.values)
      {
        heat.advance_to(time);
        evolution.advance();
        const Step<2> &step = evolution.step();
        series.write(evolution, step.index);

        // The temperature in the middle of the long side, which one rank has.
        double surface = 0;
        for (unsigned int i = 0; i < points.size(); ++i)
          if (points.position(i).distance({length, 0}) < 1e-9)
            surface = heat.temperature(points.vertex(i));
        surface = dealii::Utilities::MPI::sum(surface, MPI_COMM_WORLD);
        if (prints)
          std::printf("%10.5f %10.1f %10.4f %10.4f\n",
                      time,
                      surface,
                      step.stored_energy,
                      step.dissipated_energy);
      }
    series.wait();
  }
catch (const std::exception &error)
  {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
