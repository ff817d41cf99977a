// Strength surfaces, softening curves and pressure, through the library.
#include <perideal/material/strength_surface.h>
#include <perideal/solver/evolution.h>

#include "specimen.h"

using namespace perideal;
using namespace perideal::tests;

namespace
{
  constexpr Material mortar{30e3, 0.1, Plane::stress, 0.2, 3};

  /// The t at which a square gives way under the stresses t and @p ratio t.
  double
  strength_of_square(const BondLaw &law, const double ratio)
  {
    Body<2> square(grid({{10, 10, 0}}, 0.2), 3.);
    fit_weights(square.bonds);
    std::vector<Boundary<2>> sides;
    for (const unsigned int d : {0U, 1U})
      {
        sides.push_back(
          {"low" + std::to_string(d), [d](const Place<2> &at) { return at.position[d] < 1e-9; }});
        sides.back().displacement[d] = [](const auto &, double) { return 0.; };
        sides.push_back(
          {"high" + std::to_string(d), [d](const Place<2> &at) { return at.position[d] > 9.999; }});
        sides.back().traction[d] = [=](const auto &, const double t) {
          return d == 0 ? t : ratio * t;
        };
      }
    const BoundaryConditions<2> conditions(square.bonds, sides);
    Loading                     loading;
    loading.values  = {0.5, 4};
    loading.control = Control::adaptive;
    Evolution<2> evolution(square.bonds, law, conditions, loading);
    evolution.run();
    return evolution.failure_load().value_or(0);
  }

  /// A uniform strain and the pressure that goes with it leave each point as it would be without
  /// the notch.
  template <int dim>
  void
  expect_pressure_to_replace_the_bonds(const Recipe &recipe)
  {
    Specimen<dim> s(recipe, 0.25);
    Body<dim>     whole(grid({{dim == 2 ? 19U : 9U, 6, dim == 2 ? 0U : 3U}}, 0.25),
                    dim == 2 ? 3. : 2.1);
    fit_weights(whole.bonds);
    const double pressure = 1e3,
                 strain   = -pressure / (dim * s.law.lambda() + 2 * s.law.shear_modulus());
    const Vector u = s.make([&](const Vec &x, const unsigned int d) { return strain * x[d]; });
    Vector       expected(s.owned, MPI_COMM_WORLD);
    BondAssembler<dim>(whole.bonds, s.law).assemble_residual(s.ghosted(u), s.constraints, expected);
    expected.compress(dealii::VectorOperation::add);

    const auto error = [&] {
      return sum(s.force(u), -1, expected).linfty_norm() / expected.linfty_norm();
    };
    EXPECT_GT(error(), 0.1);
    s.assembler.set_crack_pressures({{{s.notch()}, [](const auto &, const double t) { return t; }}},
                                    pressure);
    EXPECT_LT(error(), 1e-3);
  }
} // namespace

TEST(ParallelCracks, AProgramsOwnSurfaceNeedNotBeInProportionToTheStress)
{
  // Hoek and Brown's parabola, whose m follows from the two strengths.
  register_strength_surface("parabola",
                            [](const auto &s, const double tensile, const double compressive) {
                              const double m = compressive / tensile - tensile / compressive;
                              return std::pow((s[0] - s[2]) / compressive, 2) +
                                     m * s[0] / compressive;
                            });
  BondLaw law = calibrate<2>(mortar);
  law.set_strength_surface("parabola", 15);
  // With the stresses t and -4 t, that is t^2 / 9 + 0.32 t = 1.
  const double expected = 4.5 * (std::sqrt(0.32 * 0.32 + 4. / 9) - 0.32);
  EXPECT_NEAR(strength_of_square(law, -4), expected, 0.02 * expected);
  EXPECT_THROW(register_strength_surface("too weak",
                                         [](const auto &s, const double tensile, double) {
                                           return 2 * s[0] / tensile;
                                         }),
               InputError);
}

TEST(Cracks, ACompressiveStrengthChoosesMohrAndCoulomb)
{
  Material rock             = mortar;
  rock.compressive_strength = 12;
  EXPECT_NEAR(strength_of_square(calibrate<2>(rock), -4), 1.5, 0.03);
  rock.strength_surface = "rankine";
  EXPECT_NEAR(strength_of_square(calibrate<2>(rock), -2), 3, 0.06);
}

TEST(Cracks, SofteningCurvesEndWhereTheLiteratureHasThem)
{
  for (const auto &[name, end] : std::map<std::string, double>{
         {"linear", 2}, {"bilinear", 3.6}, {"hordijk", 5.136}, {"quartic", 5}})
    EXPECT_NEAR(SofteningCurve(name).final_opening(), end, 1e-3) << name;
  EXPECT_NEAR(SofteningCurve("exponential")(1), std::exp(-1), 1e-3);
  // A table is only a shape, and what follows its first zero does not count.
  const SofteningCurve table(
    SofteningCurve::Table{{{0, 4e6}}, {{1e-5, 2e6}}, {{2e-5, 0}}, {{1, 0}}});
  EXPECT_NEAR(table.final_opening(), 2, 1e-12);
  EXPECT_NEAR(table(0.5), 0.75, 1e-12);
}

TEST(Cracks, APointThatHangsBetweenTwoFacesLetsGo)
{
  // How many of a point's last bonds break when it and their far ends turn far, as one body.
  const auto n_breaking = [](const std::vector<Vec> &ends) {
    Body<2>    plate(grid({{8, 8, 0}}), 3.);
    BondTable &table = plate.bonds.table();
    const auto stays = [&](const unsigned int i, const unsigned int j) {
      return norm(table.position(i) - Vec{{4, 4}}) == 0 &&
             std::any_of(ends.begin(), ends.end(), [&](const Vec &x) {
               return x.x == table.position(j).x;
             });
    };
    dealii::Vector<double> u(plate.points.n_global_dofs());
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          table.set_broken(i, entry, !stays(i, j) && !stays(j, i));
        });
        for (unsigned int d = 0; d < 2; ++d)
          u(plate.points.dof(i, d)) = cross({{0, 0, 0.1}}, table.position(i))[d];
      }
    return break_bonds(plate.bonds, calibrate<2>(steel), u);
  };
  EXPECT_EQ(n_breaking({{{5, 4}}, {{4, 5}}}), 2U);
  // A third bond would feel it if they did not turn together.
  EXPECT_EQ(n_breaking({{{5, 4}}, {{4, 5}}, {{5, 5}}}), 0U);
}

TEST(ParallelCracks, PressureCarriesWhatTheCutBondsDid)
{
  Model free;
  free.crack_faces = CrackFaces::free;
  for (const double ratio : {0.1, 0.25, 0.4})
    {
      Recipe recipe(free, {{210e9, 2700, Plane::strain, ratio}});
      recipe.fitted = true;
      expect_pressure_to_replace_the_bonds<2>(recipe);
      expect_pressure_to_replace_the_bonds<3>(recipe);
    }
}
