#include "specimen.h"

using namespace perideal;
using namespace perideal::internal;
using namespace perideal::tests;

namespace
{
  std::vector<Model>
  all_models()
  {
    std::vector<Model> models;
    for (const char *const potential : {"exponential", "polynomial"})
      for (const Compression compression : {Compression::elastic, Compression::softening})
        for (const Breaking breaking : {Breaking::softened, Breaking::peak})
          models.push_back({potential,
                            compression == Compression::elastic ? "linear" : "constant",
                            compression,
                            breaking});
    return models;
  }

  /// One step of the constrained system must solve a linear problem with C^T K C.
  template <int dim>
  void
  expect_constraints_are_respected()
  {
    Model linear;
    linear.compression = Compression::softening;
    Specimen<dim> s(linear, 0.2);
    Matrix        plain, constrained;
    const Vector  zero = s.make([](const Vec &, unsigned int) { return 0.; });
    s.assemble(zero, plain);

    reinit(s.constraints, s.owned, s.relevant);
    s.bonds.table().for_each_local_point([&](const unsigned int i) {
      if (const Vec x = s.bonds.table().position(i); x[0] == 0)
        prescribe(s.constraints, s.bonds.dof(i, 0), x[1]);
      else if (x[1] == 0) // slides along a slope
        {
          s.constraints.add_line(s.bonds.dof(i, 1));
          s.constraints.add_entry(s.bonds.dof(i, 1), s.bonds.dof(i, 0), 0.5);
        }
    });
    s.constraints.close();
    const Vector residual = s.assemble(zero, constrained);

    Vector v = s.random(3), w = s.random(50), lift = zero;
    s.constraints.set_zero(v);
    s.constraints.set_zero(w);
    Vector full_v = v, full_w = w;
    for (Vector *const vector : {&full_v, &full_w, &lift})
      s.constraints.distribute(*vector);
    const double expected = sum(full_w, -1, lift) * times(plain, full_v);
    EXPECT_NEAR(w * sum(times(constrained, v), -1, residual), expected, 1e-9 * std::abs(expected));
  }
} // namespace

TEST(ParallelMechanics, ForceAndTangentAreDerivatives)
{
  for (const Model &model : all_models())
    {
      expect_derivatives<2>(model);
      expect_derivatives<3>(model);
    }
}

TEST(ParallelMechanics, EveryInstructionSetMatchesPlainCode)
{
  for (const Model &model : all_models())
    for (const double distortion : {0., 0.25}) // contiguous and gathered slices
      {
        expect_kernels_match_plain_code<2>(model, distortion);
        expect_kernels_match_plain_code<3>(model, distortion);
      }
}

TEST(ParallelMechanics, AssemblyRespectsConstraints)
{
  expect_constraints_are_respected<2>();
  expect_constraints_are_respected<3>();
}

TEST(Material, CalibrationGivesTheReferenceConstants)
{
  Model constant;
  constant.influence = "constant";
  EXPECT_NEAR(calibrate<2>(steel).height(), 2.544690e4, 0.01);
  EXPECT_NEAR(calibrate<2>(steel).width(), 7.427231e7, 10);
  EXPECT_NEAR(calibrate<2>(steel, constant).height(), 6.361725e3, 0.001);
  EXPECT_NEAR(calibrate<3>(steel).height(), 3.6e4, 1e-8);
  EXPECT_NEAR(calibrate<3>(steel, constant).width(), 1.166667e8, 100);
}

TEST(Material, PotentialsHaveTheirClosedForms)
{
  const BondLaw exponential(2, {"exponential"}, 3, 0.5), polynomial(2, {"polynomial"}, 3, 0.5);
  const double  cutoff = 0.5 * std::sqrt(7.);
  for (const double r : {1e-3, 0.3, 0.5, 1.2, 2.})
    {
      EXPECT_NEAR(exponential(r).energy, 3 * (1 - std::exp(-2 * r * r)), 1e-14);
      EXPECT_NEAR(polynomial(r).energy,
                  r < cutoff ? 3 * (1 - std::pow(1 - r * r / (cutoff * cutoff), 4)) : 3,
                  1e-14);
    }
  EXPECT_DOUBLE_EQ(exponential.breaking_strain(), 2);
  EXPECT_DOUBLE_EQ(polynomial.breaking_strain(), cutoff);
  EXPECT_DOUBLE_EQ(exponential(-2).force, -2 * 12);
}

TEST(Material, BreakingAtThePeakKeepsTheToughness)
{
  Model model;
  model.breaking    = Breaking::peak;
  const BondLaw law = calibrate<2>(steel, model);
  EXPECT_NEAR(law(law.breaking_strain()).energy, 2.544690e4, 0.01);
  EXPECT_DOUBLE_EQ(law(3 * law.peak_strain()).force, law(law.peak_strain()).force);
}
