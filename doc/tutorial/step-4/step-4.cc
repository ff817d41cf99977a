// Step 4: a concrete bar whose bonds follow a law of our own is cracked, unloaded, pressed shut and
// pulled apart. Units are SI, and forces are per metre of thickness.
#include <perideal/mesh/mesh.h>
#include <perideal/output/checkpoint.h>
#include <perideal/solver/fit_weights.h>

#include <deal.II/base/mpi.h>

#include <cstdio>
#include <filesystem>

#include "bilinear_law.h"

using namespace perideal;

int
main(int argc, char **argv)
try
  {
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

    // This checks the law's derivatives and its area, and throws if they are wrong. A material
    // follows the law if it has a tensile strength and its model names the law.
    register_cohesive_law("bilinear", BilinearLaw());
    Model model;
    model.cohesive_law = "bilinear";
    const BondLaw law  = calibrate<2>({30e9, 100, Plane::stress, 0.2, 3e6}, model);

    const Mesh<2>       mesh({0, 0}, {0.1, 0.03}, {{50, 15}}, MPI_COMM_WORLD);
    const PointCloud<2> points(mesh.dof_handler());
    Bonds<2>            bonds(points, Horizon::ratio(3));
    fit_weights(bonds);

    const LoadFunction<2> held    = [](const dealii::Point<2> &, double) { return 0.; },
                          pull    = [](const dealii::Point<2> &, const double t) { return t; };
    std::vector<Boundary<2>> ends = {{"left", select_box<2>({0, 0}, {0, 0.03}), {{held, {}}}},
                                     {"right", select_box<2>({0.1, 0}, {0.1, 0.03}), {{pull, {}}}},
                                     {"left_pin", select_box<2>({0, 0}, {0, 0}), {{{}, held}}},
                                     {"right_pin",
                                      select_box<2>({0.1, 0}, {0.1, 0}),
                                      {{{}, held}}}};
    ends[0].unbreakable = ends[1].unbreakable = true;
    const BoundaryConditions<2> conditions(bonds, ends);
    Evolution<2> evolution(bonds, law, conditions, {{2e-6, 3e-5, -1e-5, 3e-4}, Control::adaptive});

    // The first run stops when the cracked bar has been pressed shut. The second goes on from its
    // checkpoint, which holds the memory of every bond, whatever the law.
    History    history({"left", "right", "left_pin", "right_pin"}, 2);
    const bool resumes = std::filesystem::exists("checkpoint.bin");
    if (resumes)
      read_checkpoint("checkpoint.bin", evolution, history);
    while ((resumes || evolution.step().load > -1e-5) && evolution.advance())
      history.add(evolution.step());
    if (!resumes)
      write_checkpoint("checkpoint.bin", "previous.bin", evolution, history);

    if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) != 0)
      return 0;
    const std::vector<double> t     = history.steps.column("load"),
                              force = history.steps.column("right_force_x"),
                              spent = history.steps.column("dissipated_energy");
    std::printf("%12s %12s %12s\n", "t", "stress", "dissipated");
    for (std::size_t k = 0; k < t.size(); ++k)
      std::printf("%12.4e %12.4e %12.4e\n", t[k], force[k] / 0.03, spent[k] / 0.03);
  }
catch (const std::exception &error)
  {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
