// What Newton's method and the preconditioners expect of every EnergyTerm. List a new term in
// all_terms().
#include "base/monomials.h"
#include "bonds/bond_data.h"
#include "mechanics/discrete_body.h"
#include "mechanics/element_term.h"
#include "mechanics/opening_constraint.h"
#include "solver/multiplier_term.h"

#include "specimen.h"

using namespace perideal;
using namespace perideal::tests;

namespace
{
  /// Values of about @p size on the owned points.
  Field
  random_field(const Energy &energy, const double size, const unsigned int seed)
  {
    std::mt19937 generator(seed + this_rank(MPI_COMM_WORLD));
    Field        field = energy.make_field();
    for (unsigned int c = 0; c < energy.n_components; ++c)
      for (unsigned int i = 0; i < energy.table.n_owned; ++i)
        field[c][i] = size * std::uniform_real_distribution<>(-1, 1)(generator);
    energy.table.halo.update(field);
    return field;
  }

  void
  expect_near(const Energy &energy, Field actual, const Field &expected, const char *const what)
  {
    energy.whole.combine(actual, -1, expected, 1);
    // The tangent is kept in single precision.
    EXPECT_LE(energy.whole.max_norm(actual), 1e-5 * energy.whole.max_norm(expected)) << what;
  }

  /// The near part of the tangent times @p v, from its rows. With @p diagonal_only, all neighbours
  /// are held.
  Field
  matrix_times(const Energy &energy, const Field &v, const bool diagonal_only)
  {
    const BondTable   &table  = energy.table;
    const unsigned int m      = energy.n_components;
    Field              result = energy.make_field();
    TangentRow         row;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        energy.row(i, row);
        for (unsigned int k = 0; k < m * m; ++k)
          {
            const unsigned int a = k / m, b = k % m;
            const auto         change = [&](const unsigned int j) {
              return (diagonal_only ? 0 : v[b][j]) - v[b][i];
            };
            for (const TangentRow::Spring &spring : row.springs)
              {
                const Vec xi = table.position(spring.neighbor) - table.position(i);
                result[a][i] -= spring.tangent * change(spring.neighbor) *
                                (m <= 3 ? xi[a] * xi[b] : monomial(xi, a) * monomial(xi, b));
              }
            for (const auto &[direction, tangent] : row.grounds)
              result[a][i] += tangent * direction[a] * direction[b] * v[b][i];
            for (const TangentRow::Block &block : row.blocks)
              result[a][i] += block.matrix[3 * a + b] * change(block.neighbor);
          }
      }
    return result;
  }

  /// At a random state whose values are about @p size.
  void
  expect_consistent(const BondTable     &table,
                    const unsigned int   n_components,
                    const Energy::Terms &terms,
                    const double         size)
  {
    Energy           energy(table, n_components, terms);
    const Subdomain &whole = energy.whole;
    Field            u = random_field(energy, size, 1), v = random_field(energy, size, 20);
    Field            gradient = energy.make_field(), product = gradient, difference = gradient;

    const double h     = 1e-7;
    double       slope = 0;
    for (const double side : {h, -h})
      {
        Field nearby = u;
        whole.combine(nearby, side, v, 1);
        for (int repeat = 0; repeat < 2; ++repeat) // so that inner iterations are exact
          energy.evaluate(whole, nearby, gradient);
        slope += energy.evaluate(whole, nearby, gradient) / (2 * side);
        slope += (energy.outer.springs - energy.outer.work) / (2 * side);
        whole.combine(difference, 1 / (2 * side), gradient, 1);
      }
    energy.evaluate(whole, u, gradient);
    const double scale = std::sqrt(whole.dot(gradient, gradient) * whole.dot(v, v));
    ASSERT_GT(scale, 0);
    EXPECT_NEAR(whole.dot(gradient, v), slope, 1e-7 * scale);
    energy.multiply(whole, v, product);
    expect_near(energy, product, difference, "the product, against differences of the gradient");

    Field blocks = energy.make_blocks(), by_blocks = energy.make_field();
    whole.for_each([&](const Chunk &chunk) {
      energy.multiply_near(chunk, v, product);
      energy.diagonal(chunk, Stiffness::exact, blocks);
    });
    for (unsigned int a = 0; a < n_components; ++a)
      for (unsigned int b = 0; b < n_components; ++b)
        for (unsigned int i = 0; i < table.n_owned; ++i)
          by_blocks[a][i] += blocks[packed(std::max(a, b), std::min(a, b))][i] * v[b][i];
    expect_near(energy, product, matrix_times(energy, v, false), "the product, against the matrix");
    expect_near(energy, by_blocks, matrix_times(energy, v, true), "the diagonal");
  }

  template <int dim>
  void
  all_terms()
  {
    for (const Recipe &recipe : rich_recipes())
      {
        SCOPED_TRACE("bonds");
        const Specimen<dim> s(recipe, 0.25);
        const BondMaterials materials(*s.bonds.data(), s.materials.bind(s.bonds));
        const auto          term = BondTerm::make(materials);
        const Field         heat = materials.in_plane(s.eigenstrain());
        term->set_eigenstrain(heat);
        expect_consistent(s.bonds.table(), dim, {term}, 3 * s.law.scaling(1, 3).peak_strain);
      }

    for (const Recipe &recipe : rich_recipes())
      {
        SCOPED_TRACE("contact and pressure");
        const Specimen<dim>                   s(recipe, 0.25);
        BondMaterials                         materials(*s.bonds.data(), s.materials.bind(s.bonds));
        Cracks                                cracks(*s.bonds.data(), materials);
        const std::vector<CrackPressure<dim>> pressures = {
          {{s.notch()}, [](const auto &, const double t) { return t; }}};
        cracks.add_pressure(pressure_sources(s.bonds, pressures));
        cracks.set_inner_strain(inner_strain_of(s.bonds, pressures, s.law, 1e6));
        expect_consistent(s.bonds.table(), dim, {cracks.faces, cracks.pressure}, 1e-4);
      }

    const Body<dim>  body(grid({{9, 6, dim == 2 ? 0U : 3U}}, 0.25), 2.1);
    const BondTable &table = body.bonds.table();
    {
      SCOPED_TRACE("multipliers");
      expect_consistent(table, n_cubic_monomials(dim), {MultiplierTerm::make(table)}, 0.3);
    }
    {
      SCOPED_TRACE("opening");
      const Energy shape(table, dim, {});
      Field        compliance = table.make_field(1);
      std::fill_n(compliance[0], table.n_owned, 1e-3);
      const auto term =
        std::make_shared<OpeningConstraint>(random_field(shape, 1, 50), compliance, table);
      term->goal = 2;
      expect_consistent(table, dim, {term}, 1);
    }
    {
      SCOPED_TRACE("fixtures and mirrors");
      Bonds<dim>    bonds(body.points, 2.1);
      const auto    load = [](const auto &, const double t) { return 1e7 * t; };
      Boundary<dim> frame{"frame", [](const Place<dim> &place) { return place.position[0] < 0.3; }},
        mirror{"mirror", [](const Place<dim> &place) { return place.position[0] > 8.99; }};
      frame.rigid = mirror.symmetry = true;
      frame.force[1]                = load;
      frame.displacement[0]         = [](const auto &, const double t) { return 1e-5 * t; };
      Tool<dim> platen{"platen", ToolShape::plane};
      platen.direction[1] = 1;
      platen.force[1]     = [](const double t) { return 1e9 * t; };
      const BoundaryConditions<dim> conditions(bonds, {frame, mirror}, {platen});
      const DiscreteBody            discrete(bonds.data(),
                                  Materials<dim>(calibrate<dim>(steel)).bind(bonds),
                                  conditions.fixtures());
      discrete.rigid->loads = conditions.fixture_loads(1);
      expect_consistent(bonds.table(), dim, {discrete.rigid}, 1e-4);
      expect_consistent(bonds.table(), dim, {discrete.mirrors}, 1e-4);
    }
    {
      SCOPED_TRACE("finite elements");
      Bonds<dim> few(body.points, 2.1, BondRegion<dim>([](const auto &x) { return x[0] < 3.5; }));
      fit_weights(few);
      const MaterialMap   map = Materials<dim>(calibrate<dim>(steel)).bind(few);
      const ElementMatrix matrix(*few.data(), map, nullptr);
      const auto          term = ElementTerm::make(matrix);
      const Field         heat = random_field(Energy(few.table(), 1, {}), 1e-3, 70);
      term->set_eigenstrain(heat);
      expect_consistent(few.table(), dim, {term}, 1e-3);
    }
  }
} // namespace

TEST(ParallelTerms, AgreeWithFiniteDifferencesAndWithTheirMatrices)
{
  all_terms<2>();
  all_terms<3>();
}
