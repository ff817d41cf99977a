// Step 1: a crack runs across a notched steel plate whose top and bottom are pulled apart.
// Units are SI, and forces are per metre of thickness.
#include <perideal/output/vtu_series.h>
#include <perideal/solver/evolution.h>
#include <perideal/solver/fit_weights.h>

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>

#include <cstdio>
#include <filesystem>

using namespace perideal;

int
main(int argc, char **argv)
try
  {
    // The library neither starts MPI nor prints: both are left to your program.
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    const bool prints = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;

    // The mesh and the unknowns are plain deal.II: linear elements, with a displacement vector on
    // each vertex. The square is 26 cm wide and has 104 x 104 cells.
    dealii::parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
    dealii::GridGenerator::subdivided_hyper_cube(triangulation, 13, 0, 0.26);
    triangulation.refine_global(3);
    dealii::DoFHandler<2> dof_handler(triangulation);
    dof_handler.distribute_dofs(dealii::FESystem<2>(dealii::FE_Q<2>(1), 2));

    // Each vertex becomes a point, with bonds to all points within its horizon: three cells here.
    const PointCloud<2> points(dof_handler);
    Bonds<2>            bonds(points, Horizon::ratio(3));

    // A point near the surface has fewer bonds, and would be too soft. Fitted weights make uniform
    // stress exact everywhere. Fit them first; then the notch breaks the bonds that cross it.
    fit_weights(bonds);
    bonds.cut(Notch<2>({{0, 0.13}, {0.065, 0.13}}));

    // Supports hold layers that are a horizon thick. Their displacements are functions of the
    // position and of the load parameter t: the top moves up by t, and the bottom down.
    const auto  held = [](const dealii::Point<2> &, double) { return 0.; };
    Boundary<2> top, bottom;
    top.selects         = select_box<2>({0, 0.2525}, {0.26, 0.26});
    top.displacement    = {{held, [](const dealii::Point<2> &, const double t) { return t; }}};
    bottom.selects      = select_box<2>({0, 0}, {0.26, 0.0075});
    bottom.displacement = {{held, [](const dealii::Point<2> &, const double t) { return -t; }}};
    const BoundaryConditions<2> conditions(bonds, {top, bottom});

    // Young's modulus and the fracture energy fix the force law of the bonds. Adaptive control
    // goes from the first value of t toward the last, in steps that cannot miss the peak force,
    // and stops when the plate is in two.
    const BondLaw law = calibrate<2>({210e9, 2700});
    Evolution<2>  evolution(bonds, law, conditions, {{1e-5, 7e-5}, Control::adaptive});

    // Each finished step is shown to an observer. Its numbers are the same on all ranks, and its
    // boundaries are in the order that they were given in.
    std::filesystem::create_directories("output");
    VtuSeries<2> series(&dof_handler, "output");
    if (prints)
      std::printf("%12s %12s %8s\n", "t", "force", "broken");
    evolution.run([&](const Step<2> &step) {
      series.write(evolution, step.index);
      if (prints)
        std::printf("%12.4e %12.4e %8zu\n",
                    step.load,
                    step.boundaries[0].force[1],
                    step.broken_bonds);
    });
    series.wait();
  }
catch (const std::exception &error)
  {
    // perideal throws its errors on all ranks alike.
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
