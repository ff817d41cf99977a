#include <perideal/base/communication.h>
#include <perideal/base/compat.h>
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/mechanics/kernels.h>

#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <set>

#include "bodies.h"

using namespace perideal;
using namespace perideal::internal;
using namespace perideal::tests;
using Vector = dealii::TrilinosWrappers::MPI::Vector;
using Matrix = dealii::TrilinosWrappers::SparseMatrix;

namespace
{
  std::vector<Model>
  all_models()
  {
    std::vector<Model> models;
    for (const std::string &potential : potential_names())
      for (const Compression compression : {Compression::elastic, Compression::softening})
        for (const Breaking breaking : {Breaking::softened, Breaking::peak})
          models.push_back({potential,
                            compression == Compression::elastic ? "linear" : "constant",
                            compression,
                            breaking});
    return models;
  }

  /// A notched body with some unbreakable bonds, and the assembler's view of it.
  template <int dim>
  struct Specimen : Body<dim>
  {
    Specimen(const Model &model, const double distortion)
      : Body<dim>(grid({{dim == 2 ? 19U : 9U, 6, dim == 2 ? 0U : 3U}}, distortion),
                  dim == 2 ? 3. : 2.1,
                  model.influence)
      , law(calibrate<dim>(steel, model))
      , assembler(this->bonds, law)
      , owned(this->bonds.owned_dofs())
      , relevant(this->bonds.relevant_dofs())
    {
      if constexpr (dim == 2)
        this->bonds.cut(Notch<2>({{0, 2.5}, {4, 2.5}}));
      else
        this->bonds.cut(Notch<3>({{0, 2.5, 0}, {4, 2.5, 0}, {4, 2.5, 3}, {0, 2.5, 3}}));
      std::vector<bool> grip;
      for (unsigned int i = 0; i < this->points.size(); ++i)
        grip.push_back(this->points.position(i)[1] > 5.5);
      this->bonds.make_unbreakable(grip);
      reinit(constraints, owned, relevant);
      constraints.close();
    }

    Vector
    make(const std::function<double(const Vec &, unsigned int)> &value) const
    {
      Vector vector(owned, MPI_COMM_WORLD);
      for (unsigned int i = 0; i < this->points.size(); ++i)
        for (unsigned int d = 0; d < dim; ++d)
          vector(this->points.dof(i, d)) = value(this->points.sites()[i].position, d);
      vector.compress(dealii::VectorOperation::insert);
      return vector;
    }

    /// From elastic at x = 0 to far past the peak at the other end.
    Vector
    random(const unsigned int seed) const
    {
      std::mt19937 generator(seed + this_rank(MPI_COMM_WORLD));
      return make([&](const Vec &x, unsigned int) {
        return law.peak_strain() * x[0] * x[0] / 30 *
               std::uniform_real_distribution<>(-1, 1)(generator);
      });
    }

    Vector
    ghosted(const Vector &vector) const
    {
      Vector result(owned, relevant, MPI_COMM_WORLD);
      result = vector;
      return result;
    }

    Vector
    force(const Vector &u) const
    {
      Vector result(owned, MPI_COMM_WORLD);
      assembler.assemble_residual(ghosted(u), constraints, result);
      result.compress(dealii::VectorOperation::add);
      return result;
    }

    /// Returns the residual.
    Vector
    assemble(const Vector &u, Matrix &tangent) const
    {
      dealii::TrilinosWrappers::SparsityPattern pattern(owned, owned, relevant, MPI_COMM_WORLD);
      assembler.make_sparsity_pattern(pattern, constraints);
      pattern.compress();
      tangent.reinit(pattern);
      Vector residual(owned, MPI_COMM_WORLD);
      assembler.assemble(ghosted(u), constraints, tangent, residual);
      tangent.compress(dealii::VectorOperation::add);
      residual.compress(dealii::VectorOperation::add);
      return residual;
    }

    BondLaw                           law;
    BondAssembler<dim>                assembler;
    dealii::IndexSet                  owned, relevant;
    dealii::AffineConstraints<double> constraints;
  };

  Vector
  sum(Vector a, const double factor, const Vector &b)
  {
    a.add(factor, b);
    return a;
  }

  Vector
  times(const Matrix &matrix, const Vector &v)
  {
    Vector result(v);
    matrix.vmult(result, v);
    return result;
  }

  template <int dim>
  void
  expect_derivatives(const Model &model)
  {
    const Specimen<dim> s(model, 0.25);
    const Vector        u = s.random(1), v = s.random(20), w = s.random(30);
    const double        h = 1e-7;
    Matrix              tangent;
    const Vector        residual = s.assemble(u, tangent), product = times(tangent, v);

    const double slope =
      (s.assembler.energy(s.ghosted(sum(u, h, v))) - s.assembler.energy(s.ghosted(sum(u, -h, v)))) /
      (2 * h);
    EXPECT_NEAR(-(residual * v), slope, 1e-7 * residual.l2_norm() * v.l2_norm());
    EXPECT_LT(sum(residual, -1, s.force(u)).linfty_norm(), 1e-12 * residual.linfty_norm());
    EXPECT_LT(sum(product, 1 / (2 * h), sum(s.force(sum(u, h, v)), -1, s.force(sum(u, -h, v))))
                .linfty_norm(),
              1e-6 * product.linfty_norm());
    EXPECT_NEAR(w * product, v * times(tangent, w), 1e-12 * product.l2_norm() * w.l2_norm());

    const Vec    spin{{dim == 2 ? 0 : 0.3, dim == 2 ? 0 : -0.5, 0.8}};
    const Vector rigid = s.make([&](const Vec &x, const unsigned int d) {
      return s.law.peak_strain() * (d + 1 + cross(spin, x)[d]);
    });
    EXPECT_LT(s.force(rigid).linfty_norm(), 1e-12 * residual.linfty_norm());
  }

  template <int dim>
  void
  expect_kernels_match_plain_code(const Model &model, const double distortion)
  {
    const Specimen<dim> s(model, distortion);
    const Vector        u = s.random(2), v = s.random(40);
    Matrix              tangent;
    const Vector        residual = s.assemble(u, tangent), product = times(tangent, v);
    const double energy = s.assembler.energy(s.ghosted(u)), largest_force = residual.linfty_norm(),
                 largest_product = product.linfty_norm();

    std::set<std::string> seen;
    const std::int64_t    supported = hwy::SupportedTargets();
    for (std::int64_t target = 1; target > 0 && target <= HWY_SCALAR;
         target *= target < HWY_SCALAR ? 2 : 0)
      if ((supported & target) != 0)
        {
          hwy::SetSupportedTargetsForTest(target);
          hwy::GetChosenTarget().Update(target | HWY_SCALAR | HWY_EMU128);
          seen.insert(kernels::instruction_set());
          SCOPED_TRACE(kernels::instruction_set());

          Network      network(s.bonds.table(), SpringLaw::of(s.law));
          const Region region(network.table);
          Field u_field = s.assembler.read(s.ghosted(u)), v_field = s.assembler.read(s.ghosted(v)),
                gradient = network.make_field(), image = gradient;
          EXPECT_NEAR(network.evaluate(region, u_field, gradient), energy, 1e-12 * energy);
          network.multiply(region, v_field, image);
          for (unsigned int i = 0; i < s.points.size(); ++i)
            for (unsigned int d = 0; d < dim; ++d)
              {
                EXPECT_NEAR(-gradient[d][i], residual(s.points.dof(i, d)), 1e-12 * largest_force);
                EXPECT_NEAR(image[d][i],
                            product(s.points.dof(i, d)),
                            1e-6 * largest_product); // single precision
              }
        }
    hwy::SetSupportedTargetsForTest(0);
    hwy::GetChosenTarget().Update(supported);
    EXPECT_GE(seen.size(), 2U);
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
    s.bonds.for_each_local_point([&](const unsigned int i) {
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
