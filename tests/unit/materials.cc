#include <perideal/material/influence.h>
#include <perideal/solver/evolution.h>

#include "material/laws.h"

#include "../../doc/tutorial/step-4/bilinear_law.h"
#include "specimen.h"

using namespace perideal;
using namespace perideal::tests;

namespace
{
  /// A potential in units of its own.
  Response
  sextic(const double x)
  {
    const double rest = std::max(1 - x * x / 25, 0.);
    return {7 * (1 - rest * rest * rest),
            7 * 6 * x / 25 * rest * rest,
            7 * 6. / 25 * rest * (rest - 4 * x * x / 25)};
  }

  void
  register_own_models()
  {
    static const bool once = [] {
      register_potential("sextic", sextic, 5);
      register_potential(
        "bell",
        [](const double x) {
          const double rest = std::exp(-3 * x * x);
          return Response{-std::expm1(-3 * x * x), 6 * x * rest, 6 * (1 - 6 * x * x) * rest};
        },
        4 / std::sqrt(6.));
      register_cohesive_law("bilinear", BilinearLaw());
      register_influence_function("parabola", [](const double s) { return 1 - s * s; });
      return true;
    }();
    ASSERT_TRUE(once);
  }

  /// The force in each step of a notched plate that is pulled apart.
  std::vector<double>
  pull_plate(const Model &model)
  {
    Body<2> plate(grid({{24, 21, 0}}), 3., model.influence);
    fit_weights(plate.bonds);
    plate.bonds.cut(Notch<2>({{0, 10.5}, {8.5, 10.5}}));
    const LoadFunction<2> zero = [](const auto &, double) { return 0.; },
                          load = [](const auto &, const double t) { return t; };
    const BoundaryConditions<2> conditions(
      plate.bonds,
      {{"top", select_box<2>({0, 21}, {24, 21}), {{zero, load}}},
       {"bottom", select_box<2>({0, 0}, {24, 0}), {{zero, zero}}}});
    Loading loading;
    for (int k = 1; k <= 30; ++k)
      loading.values.push_back(k * 4e-5);
    Evolution<2>        evolution(plate.bonds, calibrate<2>(steel, model), conditions, loading);
    std::vector<double> forces;
    evolution.run([&](const Step<2> &step) { forces.push_back(step.boundaries[0].force[1]); });
    EXPECT_TRUE(evolution.separated());
    return forces;
  }

  template <int dim>
  void
  expect_stable_at_zero_ratio()
  {
    // With the same shear modulus, the ratio 0 takes this share of the bulk modulus.
    const double        relief = dim / (dim + 2.);
    const Specimen<dim> soft(Recipe({}, {{2, 1e20, Plane::strain, 0.}}), 0.25),
      plain(Recipe({}, {{2.5, 1e20, Plane::strain}}), 0.25);
    for (const double wavenumber : {0.1, 0.7, 1.6, M_PI})
      {
        const Vector wave  = soft.ghosted(soft.make(
          [&](const Vec &x, const unsigned int d) { return std::sin(wavenumber * x[d]); }));
        const double ratio = soft.assembler.energy(wave) / plain.assembler.energy(wave);
        EXPECT_GE(ratio, 1 - relief);
        EXPECT_LT(ratio, 1);
      }
  }
} // namespace

TEST(ParallelMaterials, ForceAndTangentAreDerivativesOfTheEnergy)
{
  for (const Recipe &recipe : rich_recipes())
    expect_derivatives<2>(recipe);
  expect_derivatives<3>(rich_recipes()[3]);
}

TEST(ParallelMaterials, KernelsMatchPlainCode)
{
  for (const Recipe &recipe : rich_recipes())
    for (const double distortion : {0., 0.25})
      expect_kernels_match_plain_code<2>(recipe, distortion);
  expect_kernels_match_plain_code<3>(rich_recipes()[3], 0);
}

TEST(Materials, AreStableBelowTheRatioOfBonds)
{
  expect_stable_at_zero_ratio<2>();
  expect_stable_at_zero_ratio<3>();
}

TEST(Materials, AnOpenCrackCarriesNothingAndAClosedOneAll)
{
  for (const double ratio : {0., 0.45})
    {
      // The energies of the shut crack and of the whole plate, for some cells along the crack.
      const auto pressed = [&](const unsigned int width) {
        Body<2> plate(grid({{width, 11, 0}}), 3.);
        fit_weights(plate.bonds);
        const BondAssembler<2> assembler(plate.bonds,
                                         calibrate<2>({210e9, 2700, Plane::strain, ratio, weak}));
        const auto             lifted = [&](const double lift) {
          dealii::Vector<double> u(plate.points.n_global_dofs());
          for (unsigned int i = 0; i < plate.points.size(); ++i)
            u(plate.points.dof(i, 1)) = plate.points.position(i)[1] > 5.5 ? lift : 0;
          return u;
        };
        // Contact is as stiff as the bonds alone were, without the dilatation in series with them.
        const double whole =
          BondAssembler<2>(plate.bonds,
                           calibrate<2>(
                             {210e9 * 1.25 / (1 + ratio), 2700, Plane::strain, std::nullopt, weak}))
            .energy(lifted(-1e-6));
        // All that opening takes is the fracture energy, give or take the sum's error over a
        // horizon of 3 cells.
        EXPECT_NEAR(assembler.energy(lifted(1)), 2700 * width, 0.1 * 2700 * width);
        break_bonds(plate.bonds, assembler, lifted(1));
        EXPECT_EQ(assembler.energy(lifted(1e-6)), 0);
        return std::pair(assembler.energy(lifted(-1e-6)), whole);
      };
      // The bonds of the points at the crack's ends lean to one side, so those give way by sliding.
      const auto narrow = pressed(16), wide = pressed(32);
      EXPECT_NEAR((wide.first - narrow.first) / (wide.second - narrow.second), 1, 1e-3);
      EXPECT_LT(wide.first, wide.second);
    }
}

TEST(Materials, CohesiveLawSpendsItsEnergyAndNeverGainsAny)
{
  for (const int dim : {2, 3})
    for (const std::string &curve : SofteningCurve::names())
      for (const double length : {0.2, 3.})
        {
          // Bonds along and across a uniaxial tension, and off the plane of a crack.
          const BondLaw solid =
            dim == 2 ? calibrate<2>(
                         {30e3, 0.1, Plane::stress, 0.2, 3, std::nullopt, nullptr, curve.c_str()}) :
                       calibrate<3>(
                         {30e3, 0.1, Plane::stress, 0.2, 3, std::nullopt, nullptr, curve.c_str()});
          const Onset onset = length < 1 ? Onset{1, 1} : Onset{(dim + 1) / 2., 1, false, 1.5};
          const BondLaw::Scaling scaling = solid.cohesion()->scaling(length, 3, onset);
          const auto law = [&](const double rho, const double reached, const double end) {
            return solid.formula()(rho, reached, end, scaling.plateau);
          };
          const double energy =
            solid.height() / (solid.stiffness() * scaling.peak_strain * scaling.peak_strain);
          const double breaking = scaling.breaking_stretch, step = (1 + breaking) / 1e5;
          double       area = 0, lost = 0;
          for (int k = 0; k < 100000; ++k)
            {
              area += step * law((k + 0.5) * step, 1, breaking).force;
              const double rho = (k + 1) * step;
              const double now = law(rho, 1, breaking).energy - law(rho, rho, breaking).energy;
              ASSERT_GE(now, std::exchange(lost, now) - 1e-12 * energy);
            }
          EXPECT_NEAR(area, energy, 1e-5 * energy);
          EXPECT_DOUBLE_EQ(law(1, 2, breaking).force, law(2, 1, breaking).force / 2);
        }
}

// The dilatation inside a support falls towards zero with every iteration.
TEST(Materials, CohesiveLawIsLinearAtTheSmallestStretches)
{
  const BondLaw solid = calibrate<3>({30e3, 0.1, Plane::stress, 0.45, 3});
  for (const double rho : {0., 1e-320, -1e-320, 1e-200, -1e-200, 1e-90})
    {
      const Ratios ratios = solid.formula().ratios_at(rho, 0, 5, 1);
      for (const double ratio : {ratios.energy, ratios.secant, ratios.tangent})
        EXPECT_NEAR(ratio, 1, 1e-12) << rho;
    }
}

TEST(ParallelOwnModels, ALawWithAMemoryServesTheKernelsAndTheAssembler)
{
  register_own_models();
  Model model;
  model.cohesive_law = "bilinear";
  for (Recipe recipe : {rich_recipes()[2], rich_recipes()[3]})
    {
      const Specimen<2> standard(recipe, 0.25);
      recipe.model = model;
      const Specimen<2> own(recipe, 0.25);
      // An expansion, since the laws agree in compression.
      const auto energy_of = [](const Specimen<2> &s) {
        return s.assembler.energy(s.ghosted(s.make([&](const Vec &x, const unsigned int d) {
          return 2 * s.law.softening_stretch(3) * x[d];
        })));
      };
      EXPECT_GT(std::abs(energy_of(own) / energy_of(standard) - 1), 1e-3);
      expect_derivatives<2>(recipe);
      expect_kernels_match_plain_code<2>(recipe, 0.25);
      expect_kernels_match_plain_code<3>(recipe, 0);
    }
}

TEST(OwnModels, ALawWithAMemoryIsChecked)
{
  struct Faulty : BilinearLaw
  {
    Response
    operator()(const double stretch, const double max_stretch, const double breaking) const
    {
      const Response right = BilinearLaw::operator()(stretch, forgets ? 1 : max_stretch, breaking);
      return {right.energy + (max_stretch > 1 ? gain : 0), right.force, right.tangent * stiffening};
    }

    double
    breaking_stretch(const double toughness) const
    {
      return BilinearLaw::breaking_stretch(toughening * toughness);
    }

    double stiffening, toughening, gain;
    bool   forgets = false;
  };
  EXPECT_NO_THROW(register_cohesive_law("sound", Faulty{{}, 1, 1, 0}));
  for (const auto &[law, words] : {std::pair(Faulty{{}, 2, 1, 0}, "tangent is not the derivative"),
                                   {Faulty{{}, 1, 2, 0}, "its energy is 2 and not 1"},
                                   {Faulty{{}, 1, 0.5, 0}, "must be above 1"},
                                   {Faulty{{}, 1, 1, 0.01}, "what the bond would give back"},
                                   {Faulty{{}, 1, 1, 0, true}, "must not heal"}})
    try
      {
        register_cohesive_law("faulty", law);
        ADD_FAILURE() << words;
      }
    catch (const InputError &error)
      {
        EXPECT_NE(std::string(error.what()).find(words), std::string::npos) << error.what();
      }
  EXPECT_THROW(register_cohesive_law("standard", BilinearLaw()), InputError);
}

TEST(OwnModels, ALawThatSoftensTooSlowlyGetsAWarning)
{
  struct Linear
  {
    static double
    breaking_stretch(const double toughness)
    {
      return 2 * toughness;
    }

    Response
    operator()(const double s, const double furthest, const double end) const
    {
      const auto   force = [&](const double x) { return std::max(end - x, 0.) / (end - 1); };
      const double then = force(furthest), now = force(s), secant = s > 0 ? then / furthest : 1;
      if (s <= furthest)
        return {secant * s * s / 2, secant * s, secant};
      return {(then * furthest + (then * then - now * now) * (end - 1)) / 2,
              now,
              s < end ? 1 / (1 - end) : 0};
    }
  };
  register_own_models();
  register_cohesive_law("linear", Linear());
  const Body<2> plate(grid({{12, 11, 0}}), 3.);
  for (const std::string name : {"standard", "bilinear", "linear"})
    {
      Model model;
      model.cohesive_law = name;
      const BondLaw law = calibrate<2>({210e9, 2700, Plane::stress, std::nullopt, weak / 4}, model);
      EXPECT_EQ(BondAssembler<2>(plate.bonds, law).warnings().size(), name == "linear" ? 1U : 0U);
    }
}

TEST(OwnModels, RunInTheKernels)
{
  register_own_models();
  for (const Compression compression : {Compression::elastic, Compression::softening})
    expect_kernels_match_plain_code<2>(Model{"bell", "parabola", compression}, 0.25);
  expect_derivatives<3>(Model{"sextic", "parabola"});
}

TEST(OwnModels, CrackAPlate)
{
  register_own_models();
  // The bell is the exponential potential in other units.
  const std::vector<double> built_in = pull_plate({}), own = pull_plate({"bell"}),
                            other = pull_plate({"sextic", "parabola"});
  ASSERT_EQ(own.size(), built_in.size());
  const double peak = *std::max_element(built_in.begin(), built_in.end());
  for (std::size_t k = 0; k < own.size(); ++k)
    EXPECT_NEAR(own[k], built_in[k], 1e-4 * peak);
  EXPECT_NEAR(other[0], built_in[0], 0.03 * built_in[0]);
  EXPECT_NEAR(*std::max_element(other.begin(), other.end()), peak, 0.15 * peak);
}

TEST(OwnModels, AreChecked)
{
  const auto changed = [](const Response &factors) {
    return [=](const double x) {
      const Response g = sextic(x);
      return Response{factors.energy * g.energy,
                      factors.force * g.force,
                      factors.tangent * g.tangent};
    };
  };
  EXPECT_THROW(register_potential("a", changed({2, 1, 1}), 5), InputError);
  EXPECT_THROW(register_potential("b", changed({1, 1, 2}), 5), InputError);
  EXPECT_THROW(register_potential("c", changed({-1, -1, -1}), 5), InputError);
  EXPECT_THROW(register_potential("d", sextic, 3), InputError);
  EXPECT_THROW(register_potential("exponential", sextic, 5), InputError);
}
