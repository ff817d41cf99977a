// The meshes of an AdaptiveBody, and what is carried from one to the next.
#include <perideal/solver/evolution.h>

#include "base/communication.h"
#include "bodies.h"
#include "bonds/crack_fronts.h"
#include "mechanics/transfer.h"
#include "mesh/even_cells.h"
#include "solver/discretization.h"
#include "solver/equilibrium.h"

#include <deal.II/distributed/solution_transfer.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <gtest/gtest.h>

#include <set>

namespace perideal::tests
{
  using namespace internal;

  namespace
  {
    /// With the coordinates of each axis multiplied.
    MeshData
    scaled(MeshData mesh, const Vec &factors)
    {
      for (auto &vertex : mesh.vertices)
        for (int d = 0; d < 3; ++d)
          vertex[d] *= factors[d];
      return mesh;
    }

    /// Of the square or cube from 0 to 4.
    template <int dim>
    std::map<std::string, MeshData>
    kinds_of_meshes()
    {
      const unsigned int depth              = dim == 2 ? 0 : 4;
      const MeshData     cubes              = grid({{4, 4, depth}}, 0.2),
                     long_ones              = scaled(grid({{1, 8, depth}}), {{4, 0.5, 1}});
      std::map<std::string, MeshData> kinds = {{"cubes", cubes},
                                               {"simplices", as_simplices(cubes)},
                                               {"stretched cubes", long_ones}};
      if (dim == 2)
        {
          kinds["stretched simplices"] = as_simplices(long_ones);
          MeshData &mixed = kinds["mixed"] = cubes;
          std::copy_n(kinds["simplices"].cells.begin(), 1, mixed.cells.begin());
          mixed.cells.push_back(kinds["simplices"].cells[1]);
        }
      return kinds;
    }

    SizeSource
    ball(const Vec &center, const double radius, const double spacing)
    {
      return {{{{center}}, 1}, radius, spacing, true};
    }

    /// On all ranks.
    template <int dim>
    std::set<std::array<double, 3>>
    places_with_bonds(const PointCloud<dim> &points, const SizeField &sizes)
    {
      std::vector<std::array<double, 3>> own;
      for (const Site &site : points.sites())
        if (sizes.has_bonds(site.position))
          own.push_back(site.position.x);
      own = gather_all(own, points.communicator());
      return {own.begin(), own.end()};
    }

    /// A face that does not meet its neighbour's would count as surface.
    template <int dim>
    double
    surface_area(const PointCloud<dim> &points)
    {
      double area = 0;
      for (const SurfaceFace &face : points.surface())
        area += face.points[0] >= 0 ? norm(face.area_vector()) : 0;
      return global_sum(area, points.communicator());
    }

    template <int dim>
    void
    check_meshers()
    {
      const double    spacing = dim == 2 ? 0.05 : 0.22, radius = 4 * spacing;
      const Vec       center{{1.3, 1.9, dim == 2 ? 0 : 2.1}};
      const SizeField first(dim, {ball(center, radius, spacing)}),
        second(dim,
               {ball(center, radius, spacing), ball({{2.4, 2.3, center[2]}}, radius, spacing)});
      for (const auto &[kind, data] : kinds_of_meshes<dim>())
        {
          SCOPED_TRACE(kind);
          const auto            mesher = make_mesher<dim>(data, 0, MPI_COMM_WORLD);
          const PointCloud<dim> points(*mesher->mesh(first, HUGE_VAL)),
            more(*mesher->mesh(second, HUGE_VAL));
          EXPECT_NEAR(more.total_volume(), std::pow(4, dim), 1e-9);
          EXPECT_NEAR(surface_area(more), 2 * dim * std::pow(4, dim - 1), 1e-9);
          EXPECT_GT(more.n_global_points(), points.n_global_points());

          const auto band = places_with_bonds(points, first);
          EXPECT_EQ(band, places_with_bonds(more, first));
          EXPECT_EQ(band,
                    places_with_bonds(PointCloud<dim>(*make_mesher<dim>(data, 0, MPI_COMM_SELF)
                                                         ->mesh(first, HUGE_VAL)),
                                      first));
          // Cubes are halved until they are between 0.6 and 1.2 of the spacing.
          const double found =
            radius * std::pow(unit_ball_volume(dim) / band.size(), 1. / dim) / spacing;
          EXPECT_GT(found, kind == "stretched simplices" ? 0.4 : 0.55);
          EXPECT_LT(found, 1.25);
          EXPECT_LT(more.n_global_points(),
                    std::pow(4 / (found * spacing), dim) / (dim == 2 ? 2 : 1));
          EXPECT_THROW(mesher->mesh(second, points.n_global_points() / 2.), MeshTooLarge);
        }
    }

    template <int dim>
    Boundary<dim>
    side(const int axis, const double place, const double motion)
    {
      Boundary<dim> boundary{"side", [=](const Place<dim> &at) {
                               return std::abs(at.position[axis] - place) < 1e-9;
                             }};
      boundary.displacement[axis] = [motion](const auto &, const double t) { return motion * t; };
      return boundary;
    }

    /// A traction on a body with a band, whose cells have hanging nodes among the bonds, at the
    /// interface, among the elements and on the loaded face.
    template <int dim>
    void
    check_uniform_stress(const MeshData &data, const Method method, const bool with_bonds)
    {
      constexpr double                  modulus = 1e9, strain = 1e-9, nu = dim == 2 ? 1. / 3 : 0.25;
      typename AdaptiveBody<dim>::Setup setup;
      for (int d = 0; d < dim; ++d)
        setup.boundaries.push_back(side<dim>(d, 0, 0));
      setup.boundaries.push_back({"pulled", side<dim>(0, 4, 0).selects});
      setup.boundaries.back().traction[0] = [](const auto &, const double t) { return t; };
      const double      spacing           = dim == 2 ? 0.1 : 0.4;
      AdaptiveBody<dim> body(make_mesher<dim>(data, 0, MPI_COMM_WORLD),
                             calibrate<dim>({modulus, 1e6}),
                             setup);
      SizeSource source = ball({{4, 2.1, dim == 2 ? 0 : 1.9}}, dim == 2 ? 1.1 : 1.8, spacing);
      source.has_bonds  = with_bonds;
      body.current      = body.discretize({spacing, 3 * spacing, ""}, {source});
      ASSERT_EQ(body.bonds().n_global_bonds() > 1000, with_bonds);

      Loading loading;
      loading.values = {modulus * strain};
      Evolution<dim> evolution(body, loading, {Scheme::equilibrium, method, 1e-9});
      evolution.run();
      const auto u     = evolution.fields().displacement;
      double     error = 0;
      for (unsigned int i = 0; i < u.size(); ++i)
        for (int d = 0; d < dim; ++d)
          error = std::max(error,
                           std::abs(u[i][d] / strain -
                                    (d == 0 ? 1 : -nu) * body.bonds().points().position(i)[d]) /
                             4);
      // The fit counts a point's conditions as met at 1e-3 of its forces. On these tetrahedra some
      // points have no such weights. That is a known miss, at 4.5e-3, and the run must say so.
      const bool is_known_miss = with_bonds && data.cells[0].shape == Shape::tetrahedron;
      EXPECT_EQ(evolution.warnings().size(), is_known_miss ? 1 : 0);
      EXPECT_LT(global_max(error, MPI_COMM_WORLD), is_known_miss ? 5e-3 : with_bonds ? 1e-3 : 1e-7);
    }

    /// The square from 0 to 4, with a slit from its left side to (2, 2).
    MeshData
    slit_square()
    {
      MeshData                             mesh = grid({{4, 4, 0}});
      std::map<unsigned int, unsigned int> twins;
      for (Element &cell : mesh.cells)
        for (int v = 0; v < 2; ++v)
          if (const auto x = mesh.vertices[cell.vertices[v]]; x[1] == 2 && x[0] < 2)
            {
              const auto [twin, is_new] = twins.emplace(cell.vertices[v], mesh.vertices.size());
              cell.vertices[v]          = twin->second;
              if (is_new)
                mesh.vertices.push_back(x);
            }
      return mesh;
    }

    /// The square from 0 to 4 with a notch of 1, pulled apart at its top and bottom.
    AdaptiveBody<2>::Setup
    notched_square(const double spacing)
    {
      AdaptiveBody<2>::Setup setup{{side<2>(1, 0, -1), side<2>(1, 4, 1)},
                                   {Notch<2>({{0, 2.01}, {1, 2.01}})},
                                   spacing};
      for (Boundary<2> &boundary : setup.boundaries)
        boundary.displacement[0] = [](const auto &, double) { return 0; };
      return setup;
    }

    Loading
    until_separation()
    {
      Loading loading;
      for (int k = 1; k <= 20; ++k)
        loading.values.push_back(k * 1.2e-5);
      return loading;
    }

    template <int dim>
    std::vector<CrackFront>
    fronts_of(const MeshData &data, const std::vector<Notch<dim>> &notches)
    {
      const Mesh<dim>       mesh(data, 0, MPI_COMM_WORLD);
      const PointCloud<dim> points(mesh.dof_handler());
      return find_crack_fronts(points, &mesh.dof_handler(), notches);
    }
  } // namespace

  TEST(ParallelRefinement, MeshesConformAndKeepTheirBandIn2D)
  {
    check_meshers<2>();
  }

  TEST(ParallelRefinement, MeshesConformAndKeepTheirBandIn3D)
  {
    check_meshers<3>();
  }

  TEST(ParallelRefinement, AUniformStressIsExact)
  {
    for (const auto &[kind, data] : kinds_of_meshes<2>())
      for (const Method method : {Method::fast, Method::assembled})
        {
          SCOPED_TRACE(kind);
          for (const bool with_bonds : {false, true})
            check_uniform_stress<2>(data, method, with_bonds);
        }
    for (const char *const kind : {"cubes", "simplices"})
      {
        SCOPED_TRACE(kind);
        for (const bool with_bonds : {false, true})
          check_uniform_stress<3>(kinds_of_meshes<3>().at(kind), Method::fast, with_bonds);
      }
  }

  TEST(ParallelRefinement, ABandInTwoPartsIsFittedAsQuicklyAsOne)
  {
    AdaptiveBody<3> body(make_mesher<3>(as_simplices(grid({{8, 3, 2}}, 0.2)), 0, MPI_COMM_WORLD),
                         calibrate<3>(steel),
                         {{}});
    const auto      fit_of = [&](std::vector<SizeSource> parts) {
      return body.discretize({0.25, 0.75, ""}, std::move(parts))->fit.value();
    };
    const SizeSource first  = ball({{1.9, 0.1, 1}}, 1.6, 0.25),
                     second = ball({{6.1, 2.9, 1}}, 1.6, 0.25);
    const FitReport both    = fit_of({first, second});
    // The areas of each part are a little incompatible. This is the error at which a run warns.
    EXPECT_LT(both.largest_inner_error, 0.05);
    EXPECT_LE(both.linear_iterations,
              fit_of({first}).linear_iterations + fit_of({second}).linear_iterations);
  }

  TEST(Refinement, JacobiStepsConvergeWhereAnElementLiesAmidBonds)
  {
    // Beside the interface, the fit can hand most of a cell's stiffness to an element.
    const Mesh<2>       mesh(grid({{12, 12, 0}}), 0, MPI_COMM_SELF);
    const PointCloud<2> points(mesh.dof_handler());
    Bonds<2>            bonds(points, Horizon::ratio(3), BondRegion<2>([](const auto &x) {
                     return x[0] < 8.5;
                   }));
    fit_weights(bonds);
    std::vector<double> &shares = bonds.data()->coupling.value().element_share;
    for (double &share : shares)
      share = std::max(share, 0.7);
    DiscreteBody  body(bonds.data(), Materials<2>(calibrate<2>(steel)).bind(bonds));
    const Energy &energy = body.energy;
    Field         blocks = energy.make_blocks(), v = energy.make_field(), product = v;
    energy.whole.for_each(
      [&](const Chunk &chunk) { energy.diagonal(chunk, Stiffness::stabilized, blocks); });

    // The power method, for the largest eigenvalue of the tangent over its diagonal blocks.
    std::mt19937 random(1);
    for (unsigned int k = 0; k < 2 * points.size(); ++k)
      v[k % 2][k / 2] = random() % 2001 / 1000. - 1;
    double largest = 0;
    for (int iteration = 0; iteration < 200; ++iteration)
      {
        energy.whole.combine(v, 1 / std::sqrt(energy.whole.dot(v, v)), v, 0);
        energy.multiply(energy.whole, v, product);
        for (unsigned int i = 0; i < points.size(); ++i)
          {
            const double a = blocks[0][i], b = blocks[1][i], c = blocks[2][i];
            v[0][i] = (c * product[0][i] - b * product[1][i]) / (a * c - b * b);
            v[1][i] = (a * product[1][i] - b * product[0][i]) / (a * c - b * b);
          }
        largest = std::sqrt(energy.whole.dot(v, v));
      }
    EXPECT_GT(largest, 1);
    EXPECT_LT(largest, 2);
  }

  TEST(Refinement, ANotchThatIsDrawnBackFailsAsTheSharpCrackDoes)
  {
    // Bazant's law, for deep cracks in bending and in tension. What is left must be of third order.
    for (const int p : {3, 1})
      {
        const CrackFront front{{}, 0, {}, 10, 1, HUGE_VAL, p == 1};
        const auto       misfit = [&](const double extension) {
          const double ligament = 1 + front.drawn_back_by(extension);
          return std::pow(ligament, -p) + p * extension * std::pow(ligament, -p - 1) - 1;
        };
        EXPECT_NEAR(misfit(0.002) / misfit(0.001), 8, 0.1);
      }
  }

  TEST(ParallelRefinement, AFieldKeepsItsJumpAcrossASlit)
  {
    for (const MeshData &data : {slit_square(), as_simplices(slit_square())})
      {
        AdaptiveBody<2> body(make_mesher<2>(data, 0, MPI_COMM_WORLD), calibrate<2>(steel), {{}});
        const auto      coarse = body.discretize({1, 3, ""}, {}),
                   fine        = body.discretize({0.1, 0.3, ""}, {ball({{1, 2}}, 0.5, 0.1)});
        // Linear in each cell.
        const auto value_at = [](const Bonds<2> &bonds, const unsigned int i) {
          const Vec x = bonds.table().position(i);
          return 3 * x[0] - x[1] +
                 (x[1] + 1e-3 * bonds.inward(i)[1] > 2 ? std::max(2 - x[0], 0.) : 0);
        };
        Field field = coarse->bonds->table().make_field(1);
        for (unsigned int i = 0; i < coarse->points->size(); ++i)
          field[0][i] = value_at(*coarse->bonds, i);
        field = Transfer<2>(*coarse->bonds, *fine->bonds).interpolated(field);
        for (unsigned int i = 0; i < fine->points->size(); ++i)
          EXPECT_NEAR(field[0][i], value_at(*fine->bonds, i), 1e-9);
      }
  }

  TEST(ParallelRefinement, NoBondHealsAndNoEnergyIsMade)
  {
    using Ends = std::array<std::array<double, 3>, 2>;
    // On a grid the crack keeps to one row. On irregular cells, rounding can change its path.
    for (const MeshData &data : {grid({{4, 4, 0}}), as_simplices(grid({{4, 4, 0}}))})
      {
        Material material         = steel;
        material.tensile_strength = 2e7;
        AdaptiveBody<2> body(make_mesher<2>(data, 0, MPI_COMM_WORLD),
                             calibrate<2>(material),
                             notched_square(0.06));
        Evolution<2>    evolution(body, until_separation());

        // The memory of all bonds of the points that a crack has damaged.
        const auto memories = [&] {
          const BondTable                   &table = body.bonds().table();
          std::vector<std::array<double, 7>> own;
          for (unsigned int i = 0; i < table.n_owned; ++i)
            table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
              const Vec a = table.position(i), b = table.position(j);
              if (table.has_memory(entry))
                own.push_back({{a[0], a[1], a[2], b[0], b[1], b[2], table.max_stretch[0][entry]}});
            });
          std::map<Ends, double> all;
          for (const auto &x : gather_all(own, MPI_COMM_WORLD))
            all[{{{{x[0], x[1], x[2]}}, {{x[3], x[4], x[5]}}}}] = x[6];
          return all;
        };
        std::map<Ends, double> before;
        double                 stored           = 0;
        int                    n_while_cracking = 0;
        body.on_refinement                      = [&] {
          EXPECT_EQ(memories(), before);
          Equilibrium &state = evolution.equilibrium();
          Field        u = state.state.u, gradient = u;
          const double energy = state.body->energy.evaluate(state.whole(), u, gradient);
          // Bonds and elements agree on a uniform strain only, so they differ a little on the rest.
          EXPECT_LE(energy, 1.001 * stored + 1e-9);
          n_while_cracking += before.empty() ? 0 : 1;
        };
        evolution.run([&](const Step<2> &step) {
          before = memories();
          stored = step.stored_energy;
        });
        EXPECT_GE(n_while_cracking, 2);
        EXPECT_GT(evolution.step().dissipated_energy, 0.5 * 3 * material.fracture_energy);

        // A run that has the last mesh from the start is given no energy by any refinement.
        const Step<2> refined = evolution.step();
        body.current          = body.discretize(body.resolution(), body.current->sizes.sources());
        body.on_refinement    = nullptr;
        Evolution<2> plain(body, until_separation());
        plain.run();
        const double work = plain.step().external_work;
        EXPECT_NEAR(refined.external_work, work, 0.01 * work);
        EXPECT_NEAR(refined.energy_residual(), plain.step().energy_residual(), 0.01 * work);
      }
  }

  TEST(ParallelRefinement, TheBandStopsWhenItsBondsFillTheMemory)
  {
    AdaptiveBody<2>::Setup setup = notched_square(0.06);
    const auto             make  = [&] {
      return AdaptiveBody<2>(make_mesher<2>(grid({{4, 4, 0}}), 0, MPI_COMM_WORLD),
                             calibrate<2>(steel),
                             setup);
    };
    const double at_first = make().bonds().n_global_bonds();
    setup.max_bonds       = 0.9 * at_first;
    EXPECT_THROW(make(), MeshTooLarge);

    setup.max_bonds      = 3 * at_first;
    AdaptiveBody<2> body = make();
    double          last = at_first;
    body.on_refinement   = [&] {
      EXPECT_LE(last + body.bonds().n_global_bonds(), setup.max_bonds);
      last = body.bonds().n_global_bonds();
    };
    Evolution<2> evolution(body, until_separation());
    evolution.run();
    const std::vector<std::string> &warnings = evolution.warnings();
    EXPECT_TRUE(std::any_of(warnings.begin(), warnings.end(), [](const std::string &warning) {
      return warning.find("the band of bonds has stopped growing") != std::string::npos;
    }));
  }

  TEST(ParallelRefinement, AProgramKeepsItsOwnTriangulation)
  {
    dealii::parallel::distributed::Triangulation<2> cells(MPI_COMM_WORLD);
    dealii::GridGenerator::subdivided_hyper_cube(cells, 4, 0, 4);
    const dealii::FESystem<2> element(dealii::FE_Q<2>(1), 2);
    dealii::DoFHandler<2>     dofs(cells);
    dofs.distribute_dofs(element);
    using Vector = dealii::LinearAlgebra::distributed::Vector<double>;
    Vector     field;
    const auto resize = [&] {
      field.reinit(dofs.locally_owned_dofs(),
                   dealii::DoFTools::extract_locally_relevant_dofs(dofs),
                   MPI_COMM_WORLD);
    };
    // A field of the program's own, which is the position.
    const auto for_each_dof = [&](const auto &visit) {
      for (const auto &cell : dofs.active_cell_iterators())
        for (unsigned int k = 0; cell->is_locally_owned() && k < 8; ++k)
          if (const auto dof = cell->vertex_dof_index(k / 2, k % 2); field.in_local_range(dof))
            visit(field[dof], cell->vertex(k / 2)[k % 2]);
    };
    resize();
    for_each_dof([](double &value, const double x) { value = x; });
    AdaptiveBody<2> own(
      make_mesher<2>(dofs,
                     [&] {
                       dealii::parallel::distributed::SolutionTransfer<2, Vector> transfer(dofs);
                       Vector                                                     old(field);
                       old.update_ghost_values();
                       cells.prepare_coarsening_and_refinement();
                       transfer.prepare_for_coarsening_and_refinement(old);
                       cells.execute_coarsening_and_refinement();
                       dofs.distribute_dofs(element);
                       resize();
                       transfer.interpolate(field);
                     }),
      calibrate<2>(steel),
      notched_square(0.0625)),
      ours(make_mesher<2>({0, 0}, {4, 4}, {{4, 4}}, MPI_COMM_WORLD),
           calibrate<2>(steel),
           notched_square(0.0625));
    std::array<double, 2> peaks{};
    for (const int k : {0, 1})
      {
        Evolution<2> evolution(k == 0 ? own : ours, until_separation());
        evolution.run(
          [&](const Step<2> &step) { peaks[k] = std::max(peaks[k], step.boundaries[1].force[1]); });
        EXPECT_LT(evolution.step().boundaries[1].force[1], 0.2 * peaks[k]);
      }
    EXPECT_NEAR(peaks[0] / peaks[1], 1, 1e-5);
    EXPECT_EQ(&own.dof_handler(), &dofs);
    EXPECT_EQ(dofs.n_dofs(), 2 * own.bonds().points().n_global_points());
    EXPECT_GT(dofs.n_dofs(), 2000);
    for_each_dof([](const double value, const double x) { EXPECT_NEAR(value, x, 1e-12); });
  }

  TEST(ParallelRefinement, CracksAreMeasured)
  {
    const auto expect = [](const std::vector<CrackFront> &fronts,
                           const std::size_t              k,
                           const double                   length,
                           const double                   ligament) {
      EXPECT_NEAR(fronts.at(k).length, length, 1e-9);
      EXPECT_NEAR(fronts.at(k).ligament, ligament, 1e-9);
    };
    const MeshData square = grid({{4, 4, 0}});
    // From outside the body, from its surface, and inside it.
    for (const double start : {-1., 0.})
      {
        const auto edge = fronts_of<2>(square, {Notch<2>({{start, 1.5}, {0.7, 1.5}})});
        EXPECT_EQ(edge.size(), 1);
        expect(edge, 0, 0.7, 1.5);
        EXPECT_FALSE(edge[0].is_inner);
      }
    const auto inner = fronts_of<2>(square, {Notch<2>({{1.5, 2}, {2.5, 2}})});
    expect(inner, 1, 0.5, 1.5);
    EXPECT_TRUE(inner[1].is_inner);
    EXPECT_TRUE(fronts_of<2>(square, {}).empty());
    // A slit, and a notch that goes on from its tip.
    expect(fronts_of<2>(slit_square(), {}), 0, 2, 2);
    const auto longer = fronts_of<2>(slit_square(), {Notch<2>({{2, 2}, {3, 2}})});
    EXPECT_EQ(longer.size(), 1);
    expect(longer, 0, 3, 1);
    EXPECT_TRUE(std::isinf(longer[0].thickness));

    const auto through =
      fronts_of<3>(grid({{4, 4, 2}}),
                   {Notch<3>({{0, 1.5, 0}, {0.7, 1.5, 0}, {0.7, 1.5, 2}, {0, 1.5, 2}})});
    EXPECT_GT(through.size(), 10);
    for (std::size_t k = 0; k < through.size(); ++k)
      {
        expect(through, k, 0.7, 1.5);
        EXPECT_NEAR(through[k].thickness, 2, 1e-9);
      }
  }
} // namespace perideal::tests
