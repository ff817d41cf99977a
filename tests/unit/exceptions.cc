// What a program is left with when something throws: on one rank alone, or in the middle of a step.
#include <perideal/material/influence.h>
#include <perideal/output/checkpoint.h>

#include "base/text.h"
#include "mechanics/dilatation.h"
#include "solver/equilibrium.h"

#include <filesystem>

#include "specimen.h"

using namespace perideal;
using namespace perideal::tests;

namespace
{
  struct Foreign : std::logic_error
  {
    Foreign()
      : std::logic_error("the user's own")
    {
    }
  };

  void
  throw_on_last_rank()
  {
    if (this_rank(MPI_COMM_WORLD) == n_ranks(MPI_COMM_WORLD) - 1)
      throw Foreign();
  }

  /// A rank that is left waiting shows as a test that never ends.
  void
  expect_all_throw(const std::function<void()> &work, const std::string &words = "the user's own")
  {
    try
      {
        work();
        ADD_FAILURE() << "nothing was thrown";
      }
    catch (const std::exception &error)
      {
        EXPECT_NE(std::string(error.what()).find(words), std::string::npos) << error.what();
      }
  }

  /// Calls to let pass before the next one throws. Negative, it never does.
  int fuse = -1;

  void
  burn_fuse()
  {
    if (fuse >= 0 && fuse-- == 0)
      throw Foreign();
  }

  const std::string &
  fused_influence()
  {
    static const std::string name = [] {
      register_influence_function("fused", [](const double s) {
        burn_fuse();
        return 1 - s;
      });
      return "fused";
    }();
    return name;
  }

  constexpr Material concrete{210e9, 2700, Plane::stress, 0.2, 6e6};

  /// A notched plate that is pulled apart. Its load calls burn_fuse().
  struct Plate
  {
    Plate(const Control control, const bool adaptive)
      : mesh(grid({{30, 21, 0}}), 0, MPI_COMM_WORLD)
      , points(mesh.dof_handler())
      , bonds(make_bonds(adaptive))
      , conditions(bonds,
                   {{"top", select_box<2>({0, 21}, {30, 21}), {{zero, load}}},
                    {"bottom", select_box<2>({0, 0}, {30, 0}), {{zero, zero}}},
                    {"below", select_box<2>({0, 10}, {0, 10})},
                    {"above", select_box<2>({0, 11}, {0, 11})}})
      , evolution(bonds,
                  calibrate<2>(concrete, {"exponential", fused_influence()}),
                  conditions,
                  {{2e-4, 4e-4, 6e-4, 8e-4}, control, Stop::last_step, {{2, 3}}})
    {
    }

    Bonds<2>
    make_bonds(const bool adaptive) const
    {
      const Notch<2> notch({{0, 10.5}, {6.5, 10.5}});
      BondRegion<2>  region = BondRegion<2>::adaptive();
      region.surround(notch, 4.6);
      Bonds<2> made = adaptive ? Bonds<2>(points, 3., region, fused_influence()) :
                                 Bonds<2>(points, 3., fused_influence());
      fit_weights(made);
      made.cut(notch);
      return made;
    }

    /// The bytes of a checkpoint, on rank 0.
    std::string
    checkpoint()
    {
      const std::string path = testing::TempDir() + concat("perideal-", getpid(), ".bin");
      write_checkpoint(path, path, evolution, History({}, 2));
      std::string bytes = this_rank(MPI_COMM_WORLD) == 0 ? read_bytes(path) : "";
      std::filesystem::remove(path);
      return bytes;
    }

    const LoadFunction<2> zero = [](const auto &, double) { return 0.; },
                          load = [this](const auto &, const double t) {
                            if (has_fused_load)
                              burn_fuse();
                            return t;
                          };
    bool                  has_fused_load = false;
    Mesh<2>               mesh;
    PointCloud<2>         points;
    Bonds<2>              bonds;
    BoundaryConditions<2> conditions;
    Evolution<2>          evolution;
  };

  /// @p sabotage arms something that throws in the third step, in which the crack grows.
  void
  expect_step_is_taken_back(const Control                       control,
                            const bool                          adaptive,
                            const std::function<void(Plate &)> &sabotage)
  {
    Plate plate(control, adaptive), undisturbed(control, adaptive);
    undisturbed.evolution.run();
    plate.evolution.advance();
    plate.evolution.advance();
    const std::string before = plate.checkpoint();
    const auto        stress = plate.evolution.fields().stress;

    sabotage(plate);
    expect_all_throw([&] { plate.evolution.advance(); });
    fuse                      = -1;
    plate.evolution.interrupt = {};
    EXPECT_TRUE(plate.checkpoint() == before);
    const auto stress_now = plate.evolution.fields().stress;
    for (std::size_t i = 0; i < stress.size(); ++i)
      EXPECT_LT((stress_now[i] - stress[i]).norm(), 1e-6 * concrete.tensile_strength.value_or(0));

    plate.evolution.run();
    EXPECT_GT(plate.evolution.step().dissipated_energy, 0);
    EXPECT_TRUE(plate.checkpoint() == undisturbed.checkpoint());
  }

  void
  throw_between_iterations(Plate &plate)
  {
    plate.evolution.interrupt = [n_calls = 0]() mutable {
      if (++n_calls == 4)
        throw_on_last_rank();
      return false;
    };
  }
} // namespace

TEST(ParallelExceptions, AStepIsTakenBackWhole)
{
  expect_step_is_taken_back(Control::fixed, false, throw_between_iterations);
  expect_step_is_taken_back(Control::opening, false, throw_between_iterations);
  expect_step_is_taken_back(Control::fixed, true, throw_between_iterations);
}

TEST(ParallelExceptions, ARegionThatFailsToGrowKeepsItsDamage)
{
  // The influence function is called when bonds are made.
  expect_step_is_taken_back(Control::fixed, true, [](Plate &) {
    fuse = this_rank(MPI_COMM_WORLD) == 0 ? 0 : -1;
  });
}

TEST(Exceptions, ALoadThatThrowsAlongAPathLeavesTheLastStep)
{
  expect_step_is_taken_back(Control::opening, false, [](Plate &plate) {
    plate.has_fused_load = true;
    fuse                 = 200;
  });
}

TEST(Exceptions, NoCheckpointIsWrittenWithinAStep)
{
  Plate plate(Control::fixed, false);
  plate.evolution.advance();
  plate.evolution.interrupt = [&] { return plate.checkpoint().empty(); };
  expect_all_throw([&] { plate.evolution.advance(); }, "middle of a load step");
}

TEST(Exceptions, OnOneRankTheyKeepTheirType)
{
  Plate plate(Control::fixed, false);
  plate.evolution.eigenstrain = [](unsigned int, double) -> double { throw Foreign(); };
  EXPECT_THROW(plate.evolution.advance(), Foreign);
}

TEST(ParallelExceptions, FromAFunctionOfTheUserReachAllRanks)
{
  Plate      plate(Control::fixed, false);
  const auto selector = [](const Place<2> &) { return throw_on_last_rank(), true; };
  expect_all_throw([&] { BoundaryConditions<2>(plate.bonds, {{"all", selector}}); });

  Materials<2> materials(plate.evolution.law());
  materials.add(selector, plate.evolution.law());
  expect_all_throw([&] { BondAssembler<2>(plate.bonds, materials); });

  fuse = this_rank(MPI_COMM_WORLD) == 0 ? 0 : -1;
  expect_all_throw([&] { Bonds<2>(plate.points, 3., fused_influence()); });

  plate.evolution.eigenstrain = [](unsigned int, double) { return throw_on_last_rank(), 0.; };
  expect_all_throw([&] { plate.evolution.advance(); });
  plate.evolution.eigenstrain = {};
  expect_all_throw([&] { plate.evolution.run([](const Step<2> &) { throw_on_last_rank(); }); });

  const Specimen<2> specimen({}, 0);
  const Vector      u = specimen.random(1);
  Matrix            tangent;
  Vector            residual = specimen.assemble(u, tangent);
  expect_all_throw([&] {
    specimen.assembler.assemble(
      specimen.ghosted(u), specimen.constraints, tangent, residual, [](const double exact, double) {
        return throw_on_last_rank(), exact;
      });
  });
}

TEST(ParallelExceptions, FromAJointThatOneRankHasReachAllRanks)
{
  // A potential with a height of its own cannot be joined to a cohesive law.
  Model sized;
  sized.potential_height = 1e4;
  Materials<2> materials(calibrate<2>(steel, sized));
  materials.add(select_box<2>({0, 0}, {1, 1}), calibrate<2>(concrete));
  const Body<2> strip(grid({{60, 6, 0}}), 3.);
  expect_all_throw([&] { BondAssembler<2>(strip.bonds, materials); }, "cohesive law");
}

TEST(Exceptions, ALawOfAnotherDimensionIsRefused)
{
  Body<3>                     block(grid({{4, 4, 4}}), 2.1);
  const LoadFunction<3>       zero = [](const auto &, double) { return 0.; };
  const BoundaryConditions<3> conditions(
    block.bonds, {{"foot", select_box<3>({0, 0, 0}, {4, 4, 0}), {{zero, zero, zero}}}});
  const BondLaw flat = calibrate<2>(steel);
  expect_all_throw([&] { Evolution<3>(block.bonds, flat, conditions, {{1}}); }, "calibrate<3>");
  expect_all_throw([&] { BondAssembler<3>(block.bonds, flat); }, "calibrate<3>");
  expect_all_throw([&] { Materials<2>(flat).add({}, calibrate<3>(steel)); }, "calibrate<2>");
}

TEST(ParallelIterations, ThatReachTheirCapSaySo)
{
  Plate          plate(Control::fixed, false);
  BondMaterials &materials = plate.evolution.equilibrium().body->materials;
  EXPECT_TRUE(plate.evolution.warnings().empty());
  const IsotropyCorrection cut_short = find_isotropy_correction(materials.table, 1, 2),
                           whole     = find_isotropy_correction(materials.table, 1);
  EXPECT_TRUE(whole.converged && !cut_short.converged);
  EXPECT_GT(cut_short.anisotropy, 100 * whole.anisotropy);

  plate.evolution.advance();
  materials.dilatation.value().max_iterations = 1;
  expect_all_throw([&] { plate.evolution.run(); }, "does not converge");
}
