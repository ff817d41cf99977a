// The small reference case in 2D. Prints the force of each step, and whether the plate came apart.
#include <perideal/mesh/mesh.h>
#include <perideal/solver/evolution.h>

#include <deal.II/base/mpi.h>

#include <iostream>

using namespace perideal;

int
main(int argc, char **argv)
try
  {
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

    const Mesh<2>       mesh({0, 0}, {0.04, 0.06}, {{16, 24}}, MPI_COMM_WORLD);
    const PointCloud<2> points(mesh.dof_handler());
    Bonds<2>            bonds(points, 0.0075);
    bonds.cut(Notch<2>({{0, 0.03125}, {0.011, 0.03125}}));

    std::vector<Boundary<2>> layers;
    for (const double sign : {1., -1.})
      {
        Boundary<2> &layer = layers.emplace_back();
        layer.selects      = select_box<2>({0, 0.03 + sign * 0.0225}, {0.04, 0.03 + sign * 0.03});
        layer.displacement = {{[](const auto &, double) { return 0.; },
                               [sign](const auto &, const double t) { return sign * t; }}};
      }
    const BoundaryConditions<2> conditions(bonds, layers);

    Model model;
    model.compression = Compression::softening;
    Evolution<2> evolution(bonds, calibrate<2>({210e9, 2700}, model), conditions, {{5e-6, 5e-5}});
    evolution.run([](const Step<2> &step) { std::cout << step.boundaries[0].force[1] << '\n'; });
    std::cout << (evolution.separated() ? "separated" : "whole") << '\n';
  }
catch (const std::exception &error)
  {
    std::cerr << error.what() << '\n';
    return 1;
  }
