#pragma once

#include <perideal/mechanics/bond_assembler.h>
#include <perideal/solver/fit_weights.h>

#include "base/communication.h"
#include "base/compat.h"
#include "mechanics/discrete_body.h"
#include "mechanics/vector_kernels.h"

#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <set>

#include "bodies.h"

namespace perideal::tests
{
  using namespace internal;
  using Vector = dealii::TrilinosWrappers::MPI::Vector;
  using Matrix = dealii::TrilinosWrappers::SparseMatrix;

  /// What a specimen is made of.
  struct Recipe
  {
    Recipe(Model model = {}, std::vector<Material> materials = {steel})
      : model(std::move(model))
      , materials(std::move(materials))
    {
    }

    Model model;
    /// The second has the upper part.
    std::vector<Material> materials;
    bool                  fitted = false, heated = false;
  };

  /// The specimens' cells are 1 long, so it takes a low strength for a horizon of 3.
  constexpr double weak = 7e6;

  inline std::vector<Recipe>
  rich_recipes()
  {
    std::vector<Recipe> recipes = {{{}, {{210e9, 2700, Plane::stress, 0.}}},
                                   {{}, {{210e9, 2700, Plane::strain, 0.45}}},
                                   {{}, {{210e9, 2700, Plane::stress, std::nullopt, weak}}},
                                   {{}, {{210e9, 2700, Plane::stress, 0.18, weak}, {70e9, 9000}}},
                                   {{"polynomial"}, {steel, {70e9, 900}}}};
    recipes[1].fitted = recipes[3].fitted = recipes[3].heated = recipes[4].heated = true;
    return recipes;
  }

  template <int dim>
  Materials<dim>
  materials_of(const Recipe &recipe)
  {
    Materials<dim> materials(calibrate<dim>(recipe.materials[0], recipe.model));
    if (recipe.materials.size() > 1)
      materials.add([](const Place<dim> &place) { return place.position[1] > 3.5; },
                    calibrate<dim>(recipe.materials[1], recipe.model));
    return materials;
  }

  /// A notched body with some unbreakable bonds, and the assembler's view of it.
  template <int dim>
  struct Specimen : Body<dim>
  {
    Specimen(const Recipe &recipe, const double distortion)
      : Body<dim>(grid({{dim == 2 ? 19U : 9U, 6, dim == 2 ? 0U : 3U}}, distortion),
                  dim == 2 ? 3. : 2.1,
                  recipe.model.influence)
      , materials(materials_of<dim>(recipe))
      , law(materials.law(0))
      , assembler(weighted(this->bonds, recipe.fitted), materials)
      , owned(this->bonds.owned_dofs())
      , relevant(this->bonds.relevant_dofs())
      , is_heated(recipe.heated)
    {
      this->bonds.cut(notch());
      std::vector<bool> grip;
      for (unsigned int i = 0; i < this->points.size(); ++i)
        grip.push_back(this->points.position(i)[1] > 5.5);
      this->bonds.make_unbreakable(grip);
      reinit(constraints, owned, relevant);
      constraints.close();

      for (unsigned int i = 0; i < this->points.size(); ++i)
        heat.push_back(law.peak_strain() * std::sin(this->points.position(i)[0]) / 10);
      if (is_heated)
        assembler.set_eigenstrain(heat);
      // A history, so that some bonds unload, some load anew, and some cracks close.
      if (law.is_cohesive())
        {
          EXPECT_GT(break_bonds(this->bonds, assembler, ghosted(random(60) *= 8)), 0U);
        }
    }

    static Notch<dim>
    notch()
    {
      if constexpr (dim == 2)
        return Notch<2>({{0, 2.5}, {4, 2.5}});
      else
        return Notch<3>({{0, 2.5, 0}, {4, 2.5, 0}, {4, 2.5, 3}, {0, 2.5, 3}});
    }

    static const Bonds<dim> &
    weighted(Bonds<dim> &bonds, const bool fitted)
    {
      if (fitted)
        fit_weights(bonds);
      return bonds;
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

    Field
    field_of(const Vector &vector) const
    {
      Field field = this->bonds.table().make_field(dim);
      for (unsigned int i = 0; i < this->points.size(); ++i)
        for (unsigned int d = 0; d < dim; ++d)
          field[d][i] = vector(this->points.dof(i, d));
      return field;
    }

    Field
    eigenstrain() const
    {
      if (!is_heated)
        return {};
      Field field = this->bonds.table().make_field(1);
      std::copy(heat.begin(), heat.end(), field[0]);
      return field;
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

    Materials<dim>                    materials;
    BondLaw                           law;
    BondAssembler<dim>                assembler;
    dealii::IndexSet                  owned, relevant;
    dealii::AffineConstraints<double> constraints;
    bool                              is_heated;
    std::vector<double>               heat;
  };

  inline Vector
  sum(Vector a, const double factor, const Vector &b)
  {
    a.add(factor, b);
    return a;
  }

  inline Vector
  times(const Matrix &matrix, const Vector &v)
  {
    Vector result(v);
    matrix.vmult(result, v);
    return result;
  }

  template <int dim>
  void
  expect_derivatives(const Recipe &recipe)
  {
    const Specimen<dim> s(recipe, 0.25);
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
    const Vector zero  = s.make([](const Vec &, unsigned int) { return 0.; });
    EXPECT_LT(sum(s.force(rigid), -1, s.force(zero)).linfty_norm(), 1e-12 * residual.linfty_norm());
  }

  template <int dim>
  void
  expect_kernels_match_plain_code(const Recipe &recipe, const double distortion)
  {
    const Specimen<dim> s(recipe, distortion);
    const Vector        u = s.random(2), v = s.random(40);
    Matrix              tangent;
    const Vector        residual = s.assemble(u, tangent), product = times(tangent, v);
    const double energy = s.assembler.energy(s.ghosted(u)), largest_force = residual.linfty_norm(),
                 largest_product = product.linfty_norm();

    // The dilatation is exact only so far.
    const bool            dilates   = s.law.relief() != 0;
    const double          tolerance = dilates ? 1e-8 : 1e-12;
    std::set<std::string> seen;
    const std::int64_t    supported = hwy::SupportedTargets();
    for (std::int64_t target = 1; target > 0 && target <= HWY_SCALAR;
         target *= target < HWY_SCALAR ? 2 : 0)
      if ((supported & target) != 0)
        {
          hwy::SetSupportedTargetsForTest(target);
          hwy::GetChosenTarget().Update(target | HWY_SCALAR | HWY_EMU128);
          seen.insert(vector_kernels().instruction_set);
          SCOPED_TRACE(vector_kernels().instruction_set);

          DiscreteBody body(s.bonds.data(), s.materials.bind(s.bonds));
          body.set_eigenstrain(s.eigenstrain());
          Energy &sum     = body.energy;
          Field   u_field = s.field_of(u), v_field = s.field_of(v), gradient = sum.make_field(),
                image = gradient;
          EXPECT_NEAR(sum.evaluate(sum.whole, u_field, gradient), energy, tolerance * energy);
          sum.multiply(sum.whole, v_field, image);
          for (unsigned int i = 0; i < s.points.size(); ++i)
            for (unsigned int d = 0; d < dim; ++d)
              {
                EXPECT_NEAR(-gradient[d][i],
                            residual(s.points.dof(i, d)),
                            tolerance * largest_force);
                EXPECT_NEAR(image[d][i],
                            product(s.points.dof(i, d)),
                            (dilates ? 1e-5 : 1e-6) * largest_product); // single precision
              }
        }
    hwy::SetSupportedTargetsForTest(0);
    hwy::GetChosenTarget().Update(supported);
    EXPECT_GE(seen.size(), 2U);
  }

} // namespace perideal::tests
