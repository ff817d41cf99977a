#include <perideal/base/errors.h>
#include <perideal/solver/fit_weights.h>

#include "base/communication.h"

#include <gtest/gtest.h>

#include <set>

#include "base/text.h"
#include "bonds/bond_table.h"

#include "bodies.h"

using namespace perideal;
using namespace perideal::internal;
using namespace perideal::tests;

namespace
{
  /// Compares with all pairs of points, of which @p allowed says whether they see each other.
  template <int dim>
  void
  expect_brute_force(const Body<dim>                                       &body,
                     const Horizon                                         &horizon,
                     const std::function<bool(const Site &, const Site &)> &allowed = {})
  {
    const std::vector<Site> all = gather_all(body.points.sites(), MPI_COMM_WORLD);
    for (unsigned int i = 0; i < body.points.size(); ++i)
      {
        const Site                 &site = body.points.sites()[i];
        std::multiset<unsigned int> expected, found;
        for (const Site &other : all)
          {
            const double length = norm(other.position - site.position);
            const double reach =
              2 / (1 / horizon.at_spacing(site.spacing) + 1 / horizon.at_spacing(other.spacing));
            if (length > 0 && length <= reach * (1 + 1e-9) && (!allowed || allowed(site, other)))
              expected.insert(other.dofs[0]);
          }
        body.bonds.for_each(i, [&](const Bond<dim> &bond) {
          found.insert(body.bonds.dof(bond.neighbor, 0));
        });
        EXPECT_EQ(found, expected) << describe(site.position, dim);
      }
  }

  template <int dim>
  void
  expect_no_bond_through_hole()
  {
    // Distorted, so that no bond just grazes a corner. The rim of the hole stays where it is.
    const auto in_hole = [](const Vec &x) {
      return x[0] > 4 + 1e-9 && x[0] < 5 - 1e-9 && x[1] > 3 + 1e-9 && x[1] < 6 - 1e-9;
    };
    const std::array<unsigned int, 3> n = {{9, 9, dim == 2 ? 0U : 3U}};
    MeshData mesh                       = grid(n, 0.2, [&](const Vec &x) { return !in_hole(x); });
    for (auto &x : mesh.vertices)
      if (x[0] > 3.7 && x[0] < 5.3 && x[1] > 2.7 && x[1] < 6.3)
        x = {{std::round(x[0]), std::round(x[1]), x[2]}};
    const Body<dim> body(mesh, 2.6);
    EXPECT_NEAR(body.points.total_volume(), (81 - 3) * (dim == 2 ? 1 : 3), 1e-10);
    // A bond is in the hole where it is within both of the hole's ranges.
    expect_brute_force<dim>(body, 2.6, [](const Site &a, const Site &b) {
      double enters = 0, leaves = 1;
      for (const auto &[d, low, high] :
           {std::tuple(0, 4 + 1e-9, 5 - 1e-9), std::tuple(1, 3 + 1e-9, 6 - 1e-9)})
        {
          const double speed  = b.position[d] - a.position[d] + 1e-300;
          const double first  = (low - a.position[d]) / speed,
                       second = (high - a.position[d]) / speed;
          enters              = std::max(enters, std::min(first, second));
          leaves              = std::min(leaves, std::max(first, second));
        }
      return enters >= leaves;
    });
  }

  template <int dim>
  void
  expect_no_bond_across_slit()
  {
    // The cells above y = 3 get vertices of their own for x < 4.
    MeshData                             mesh = grid({{8, 6, dim == 2 ? 0U : 3U}});
    std::map<unsigned int, unsigned int> twins;
    for (Element &cell : mesh.cells)
      for (unsigned int v = 0, above = mesh.vertices[cell.vertices[0]][1] >= 3 ? 1 : 0;
           v < n_vertices(cell.shape);
           ++v)
        if (const auto x = mesh.vertices[cell.vertices[v]]; above != 0 && x[1] == 3 && x[0] < 4)
          {
            if (twins.emplace(cell.vertices[v], mesh.vertices.size()).second)
              mesh.vertices.push_back(x);
            cell.vertices[v] = twins[cell.vertices[v]];
          }
    const Body<dim> body(mesh, 3.);
    const auto      side = [](const Site &s) {
      return s.position[1] != 3 ? s.position[1] - 3 : s.position[0] < 4 ? 1e-9 * s.inward[1] : 0;
    };
    expect_brute_force<dim>(body, 3., [&](const Site &a, const Site &b) {
      return side(a) * side(b) >= 0 ||
             a.position[0] + side(a) / (side(a) - side(b)) * (b.position[0] - a.position[0]) >
               4 + 1e-6;
    });
  }

  template <int dim>
  void
  expect_fitted_moments()
  {
    Body<dim>       body(grid({{10, 9, dim == 2 ? 0U : 8U}}, 0.2), 3.);
    const FitReport report = fit_weights(body.bonds);
    EXPECT_GT(report.smallest_weight, 0);
    // Inside the body, no uniform strain may push a point.
    for (unsigned int i = 0; i < body.points.size(); ++i)
      if (norm(body.points.sites()[i].inward) == 0)
        {
          dealii::Tensor<3, dim> moment;
          double                 total = 0;
          body.bonds.for_each(i, [&](const Bond<dim> &bond) {
            const auto e = bond.xi / bond.xi.norm();
            moment += bond.kappa * outer_product(e, outer_product(e, e));
            total += bond.kappa;
          });
          EXPECT_LT(moment.norm(), 1e-5 * total);
        }
    EXPECT_THROW(fit_weights(body.bonds), InputError);
  }
} // namespace

TEST(ParallelBonds, NeighborsAreThoseOfBruteForce)
{
  for (const double distortion : {0., 0.3})
    {
      expect_brute_force<2>(Body<2>(grid({{21, 13, 0}}, distortion), 3.), 3.);
      expect_brute_force<3>(Body<3>(grid({{7, 6, 5}}, distortion), 3.), 3.);
    }
}

TEST(ParallelBonds, HaloSpansSeveralRanks)
{
  expect_brute_force<2>(Body<2>(grid({{9, 2, 0}}), 8.), 8.);
}

TEST(ParallelBonds, HorizonFollowsAGradedMesh)
{
  MeshData mesh = grid({{40, 40, 0}});
  for (auto &x : mesh.vertices) // a conformal map: square cells that grow 7 times
    x = {{std::exp(x[0] / 20) * std::cos(x[1] / 20), std::exp(x[0] / 20) * std::sin(x[1] / 20), 0}};
  const Body<2> body(mesh, Horizon::ratio(3));
  for (const unsigned int n : body.bonds.table().n_bonds)
    EXPECT_LE(n, 32U);
  for (auto &x : mesh.vertices)
    x = {{std::exp(std::atan2(x[1], x[0]) / 2), std::hypot(x[0], x[1]) / -4, 0}};
  expect_brute_force<2>(Body<2>(mesh, Horizon::ratio(3)), Horizon::ratio(3));
}

TEST(ParallelBonds, NoBondCrossesAHole)
{
  expect_no_bond_through_hole<2>();
  expect_no_bond_through_hole<3>();
}

TEST(ParallelBonds, NoBondCrossesASlit)
{
  expect_no_bond_across_slit<2>();
  expect_no_bond_across_slit<3>();
}

TEST(ParallelBonds, FittedWeightsLeaveNoGhostForce)
{
  expect_fitted_moments<2>();
  expect_fitted_moments<3>();
}

TEST(ParallelBonds, TooSmallAHorizonIsRefused)
{
  EXPECT_THROW(Body<2>(grid({{8, 8, 0}}), 0.9), InputError);
  EXPECT_THROW(Body<2>(grid({{8, 8, 0}}), 1.2), InputError);
}

TEST(Notch, PointsOnAPolylineBelongToItsLeft)
{
  const Notch<2> notch({{0, 0}, {2, 0}, {2, -2}});
  EXPECT_TRUE(notch.separates({1, 0}, {1, -1}));
  EXPECT_FALSE(notch.separates({1, 0}, {1, 1}));
  EXPECT_FALSE(notch.separates({0.5, 0}, {1.5, 0}));
  EXPECT_TRUE(notch.separates({0, 1}, {0, -1})) << "the end is part of it";
  EXPECT_FALSE(notch.separates({-0.01, 1}, {-0.01, -1}));
  EXPECT_TRUE(notch.separates({2, 0}, {1, -1})) << "from the corner into the turn";
  EXPECT_FALSE(notch.separates({2, 0}, {3, -1})) << "from the corner round the outside";
  EXPECT_THROW(Notch<2>({{1, 1}, {1, 1}}), InputError);
}

TEST(Notch, PointsOnAPolygonBelongToItsNormal)
{
  const Notch<3> notch({{0, 0, 0}, {2, 0, 0}, {2, 1, 0}, {1, 1, 0}, {1, 2, 0}, {0, 2, 0}});
  EXPECT_TRUE(notch.separates({0.5, 0.5, 0}, {0.5, 0.5, -1}));
  EXPECT_FALSE(notch.separates({0.5, 0.5, 0}, {0.5, 0.5, 1}));
  EXPECT_TRUE(notch.separates({2, 0.5, 1}, {2, 0.5, -1})) << "the edge is part of it";
  EXPECT_FALSE(notch.separates({1.5, 1.5, 1}, {1.5, 1.5, -1})) << "it is not convex";
  EXPECT_THROW(Notch<3>({{0, 0, 0}, {1, 0, 0}, {1, 1, 1}, {0, 1, 0}}), InputError);
}
