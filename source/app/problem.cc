#include <perideal/mesh/mesh.h>
#include <perideal/mesh/read_mesh.h>

#include "app/machine.h"
#include "app/problem.h"
#include "app/readers.h"
#include "base/communication.h"
#include "base/text.h"

#include <deal.II/lac/affine_constraints.h>

namespace perideal::internal
{
  namespace
  {
    /// The bytes that a rank takes before it has any points.
    constexpr double libraries = 2e8;

    /// Adds a band round each notch. Returns about the share of the points that will have bonds.
    template <int dim>
    double
    surround(BondRegion<dim>                            &region,
             const std::vector<std::vector<Notch<dim>>> &notches,
             const PointCloud<dim>                      &points,
             const Horizon                              &horizon)
    {
      for (const std::vector<Notch<dim>> &pieces : notches)
        for (const Notch<dim> &piece : pieces)
          {
            double width = 0;
            for (unsigned int i = 0; i < points.size(); ++i)
              if (const double h = points.spacing(i), band = horizon.at_spacing(h) + 1.6 * h;
                  band > width && piece.is_near(points.position(i), band))
                width = band;
            region.surround(piece, global_max(width, points.communicator()));
          }
      double n_held = 0;
      fail_together(points.communicator(), [&] {
        for (unsigned int i = 0; i < points.size(); ++i)
          n_held += region.holds(points.position(i)) ? 1 : 0;
      });
      return std::max(global_sum(n_held, points.communicator()) / points.n_global_points(),
                      region.is_adaptive() ? 0.2 : 0);
    }
  } // namespace

  template <int dim>
  Problem<dim>::Problem(const Parameters &parameters, MPI_Comm communicator)
    : parameters(parameters)
    , model(read_model(parameters))

    , loading(read_loading(parameters))
    , settings(read_solver(parameters["Solver"]))
    , communicator(communicator)
  {
    const Section &section = parameters["Mesh"];
    if (section.has("File"))
      file = section.about("File", [&] {
        const MeshFile source{section.paths("File")[0],
                              section.number("Scale"),
                              section.text("Merge duplicate nodes") == "true",
                              section.has("Node set files") ? section.paths("Node set files") :
                                                              std::vector<std::string>()};
        return share_mesh([&] { return read_mesh(source, dim); }, communicator);
      });
    notes    = file.notes;
    warnings = file.warnings;

    // All that can be checked without the bonds comes before them.
    matter = std::make_unique<MaterialSections<dim>>(parameters, model, file);
    std::optional<BondRegion<dim>> region = read_region<dim>(parameters["Model"]);
    std::vector<Boundary<dim>>     boundaries;
    for (const Section *const boundary : parameters.named("Boundary"))
      {
        boundaries.push_back(read_boundary<dim>(*boundary, file));
        boundary_names.push_back(boundary->name);
      }
    Boundary<dim> whole{"Loading", [](const Place<dim> &) { return true; }};
    whole.body_force = read_load<dim>(parameters["Loading"], "Body force");
    if (std::any_of(whole.body_force.begin(), whole.body_force.end(), [](const auto &function) {
          return bool(function);
        }))
      boundaries.push_back(whole);
    std::vector<std::vector<Notch<dim>>> notches;
    for (const Section *const notch : parameters.named("Notch"))
      notches.push_back(read_notch<dim>(*notch, file));

    if (is_refined(parameters))
      make_adaptive({boundaries}, notches);
    else
      {
        make_points();
        file = {};
        make_bonds(std::move(region), notches);
      }
    // An AdaptiveBody has cut its notches already.
    for (std::size_t k = 0; k < notches.size(); ++k)
      if (mesh().bonds->cut_unless(notches[k], [&](const Vec &) { return adaptive != nullptr; }) ==
          0)
        warnings.push_back(
          concat(parameters.named("Notch")[k]->origin(),
                 "notch ",
                 quote(parameters.named("Notch")[k]->name),
                 " crosses no bond. Is it inside the body, and in the mesh's unit?"));
    if (!adaptive)
      with_origins([&] {
        fixed->conditions =
          std::make_unique<BoundaryConditions<dim>>(*fixed->bonds, std::move(boundaries));
      });
    check_conditions();
    material_points = matter->bind(*mesh().bonds);
    if (model.cohesive_law != Model().cohesive_law && !matter->has_memory())
      warnings.push_back(
        parameters["Model"].origin("Cohesive law") +
        "no material has a Tensile strength, so none follows this law. Give one a strength.");
    if ((eigenstrain = matter->eigenstrain()))
      fail_together(communicator, [&] {
        for (const double t : {loading.values.front(), loading.values.back()})
          for (unsigned int i = 0; i < mesh().points->size(); ++i)
            eigenstrain(i, t);
      });
    if (loading.control == Control::opening)
      parameters["Loading"].about("Gauge",
                                  [&] { return mesh().conditions->opening(loading.gauge); });
  }

  template <int dim>
  Horizon
  Problem<dim>::horizon() const
  {
    const Section &section = parameters["Model"];
    return section.has("Horizon") ? Horizon(section.number("Horizon")) :
                                    Horizon::ratio(section.number("Horizon ratio"));
  }

  template <int dim>
  std::array<double, 2>
  Problem<dim>::unit_sizes() const
  {
    // Measured. A mesh file needs indices and directions for its bonds, and a matrix needs much
    // more.
    const bool   fitted = parameters["Model"].text("Quadrature") == "fitted";
    const double a_bond =
      (parameters["Mesh"].has("File") || is_refined(parameters) ? 64 + 16 * dim : 56) +
      (settings.method == Method::assembled ? 100 * dim * dim : 0) +
      matter->materials.bytes_per_bond();
    return {{dim == 2 ? 1500. : fitted ? 8000. : 1900., a_bond}};
  }

  template <int dim>
  void
  Problem<dim>::check_size(const double       n_points,
                           const double       n_bonds,
                           const Section     &section,
                           const std::string &key,
                           const std::string &remedy)
  {
    const auto [a_point, a_bond] = unit_sizes();
    memory_estimate = n_points * a_point + n_bonds * a_bond + libraries * n_ranks(communicator);
    const double available = available_memory(communicator);
    if (!(memory_estimate <= available))
      section.fail(key,
                   concat("about ",
                          rounded(n_points, 2),
                          " points",
                          n_bonds > 0 ? " and " + rounded(n_bonds, 2) + " bonds" : "",
                          " need ",
                          rounded(memory_estimate / 1e9, 2),
                          " GB of memory, and there are ",
                          rounded(available / 1e9, 3),
                          " GB. ",
                          remedy));
    if (dim * n_points > std::numeric_limits<int>::max() &&
        sizeof(dealii::types::global_dof_index) == 4)
      section.fail(key,
                   "there are more unknowns than 32-bit indices can number. Use a deal.II with "
                   "64-bit indices.");
  }

  template <int dim>
  std::array<unsigned int, dim>
  Problem<dim>::box_cells()
  {
    const Section &section     = parameters["Mesh"];
    const auto     refinements = static_cast<int>(section.number("Refinements"));
    const auto [low, high]     = read_box<dim>(section);
    if (section.number("Scale") != 1 || section.has("Node set files"))
      section.fail(section.has("Node set files") ? "Node set files" : "Scale",
                   "this is for a mesh File, and has no meaning for a Box. Remove it.");
    const std::vector<std::string> counts = split(section.text("Cells"), ',');
    std::array<unsigned int, dim>  cells;
    double                         n_points = 1, spacing = 0;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double count = counts.size() == dim ? to_number(counts[d]).value_or(0) : 0;
        if (count < 1 || count != std::round(count))
          section.fail("Cells",
                       concat(quote(section.text("Cells")),
                              " is out of range. Give ",
                              dim,
                              " positive integers, with commas between them."));
        const double refined = std::ldexp(count, refinements), size = (high[d] - low[d]) / refined;
        n_points *= refined + 1;
        check_size(n_points,
                   0,
                   section,
                   refinements > 0 ? "Refinements" : "Cells",
                   "Use fewer cells, or more machines.");
        if (!(size > 1e-9 * std::abs(high[d]) && size > 1e-30 && size < 1e30))
          section.fail("Box",
                       concat("the cells would be ",
                              size,
                              " long in ",
                              "xyz"[d],
                              ". Give two opposite corners, not too far from the origin."));
        cells[d] = static_cast<unsigned int>(refined);
        spacing  = std::max(spacing, size);
      }
    // A first, low estimate, since even the mesh of a large box takes a while.
    check_horizon(n_points,
                  n_points *
                    std::min(n_points, std::pow(horizon().at_spacing(spacing) / spacing, 2)) / 2,
                  spacing);
    return cells;
  }

  template <int dim>
  unsigned int
  Problem<dim>::file_refinements()
  {
    const Section &section     = parameters["Mesh"];
    const auto     refinements = static_cast<int>(section.number("Refinements"));
    if (!file.cells.empty())
      check_size(std::ldexp(file.vertices.size(), dim * refinements),
                 0,
                 section,
                 refinements > 0 ? "Refinements" : "File",
                 "Use fewer cells, or more machines.");
    else if (refinements > 0)
      section.fail("Refinements", "a point cloud has no cells to refine. Remove this.");
    return refinements;
  }

  template <int dim>
  void
  Problem<dim>::make_points()
  {
    const Section &section = parameters["Mesh"];
    const auto     reach   = [horizon = horizon()](const double spacing) {
      return horizon.at_spacing(spacing);
    };
    std::shared_ptr<Mesh<dim>> cells;
    if (!section.has("File"))
      {
        const auto [low, high] = read_box<dim>(section);
        cells = std::make_shared<Mesh<dim>>(low, high, box_cells(), communicator, reach);
      }
    else if (const unsigned int refinements = file_refinements(); !file.cells.empty())
      cells = section.about("File", [&] {
        return std::make_shared<Mesh<dim>>(file, refinements, communicator, reach);
      });

    if (cells)
      {
        fixed->dof_handler = {cells, &cells->dof_handler()};
        fixed->points = std::make_unique<PointCloud<dim>>(cells->dof_handler(), matter->thickness);
        return;
      }
    std::vector<dealii::Point<dim>> positions;
    for (const auto &vertex : file.vertices)
      positions.push_back(from_vec<dealii::Point<dim>>({vertex}));
    fixed->points =
      std::make_unique<PointCloud<dim>>(positions, file.volumes, communicator, matter->thickness);
  }

  template <int dim>
  void
  Problem<dim>::make_adaptive(typename AdaptiveBody<dim>::Setup           setup,
                              const std::vector<std::vector<Notch<dim>>> &notches)
  {
    const Section &section = parameters["Mesh"];
    for (const std::vector<Notch<dim>> &pieces : notches)
      setup.notches.insert(setup.notches.end(), pieces.begin(), pieces.end());
    setup.spacing = to_number(section.text("Resolution"));
    if (parameters["Model"].has("Horizon ratio"))
      setup.horizon_ratio = parameters["Model"].number("Horizon ratio");
    setup.thickness = matter->thickness;

    // Cells of the band can be finer than it needs, and the last mesh stays while the next is made.
    const auto [a_point, a_bond] = unit_sizes();
    const double bonds_a_point =
      unit_ball_volume(dim) * std::pow(setup.horizon_ratio.value_or(dim == 2 ? 4 : 3), dim) / 2;
    setup.max_points =
      std::max(available_memory(communicator) - libraries * n_ranks(communicator), 0.) /
      (2 * (a_point + 1.5 * bonds_a_point * a_bond));

    std::unique_ptr<Mesher<dim>> mesher;
    if (!section.has("File"))
      {
        const auto [low, high] = read_box<dim>(section);
        mesher                 = make_mesher<dim>(low, high, box_cells(), communicator);
      }
    else
      mesher = section.about("Resolution", [&, refinements = file_refinements()] {
        return make_mesher<dim>(std::exchange(file, {}), refinements, communicator);
      });
    with_origins([&] {
      try
        {
          adaptive = std::make_unique<AdaptiveBody<dim>>(std::move(mesher),
                                                         matter->materials,
                                                         std::move(setup));
        }
      catch (const BoundaryError &)
        {
          throw;
        }
      catch (const InputError &error)
        {
          section.fail("Resolution", error.what());
        }
    });
    adaptive->on_refinement = [this] { material_points = matter->bind(*mesh().bonds); };
    warnings.insert(warnings.end(), adaptive->warnings().begin(), adaptive->warnings().end());
    memory_estimate = a_point * mesh().points->n_global_points() +
                      a_bond * mesh().bonds->n_global_bonds() + libraries * n_ranks(communicator);
  }

  template <int dim>
  void
  Problem<dim>::check_horizon(const double n_points, const double n_bonds, const double spacing)
  {
    const Section &section = parameters["Model"];
    check_size(n_points,
               n_bonds,
               section,
               section.has("Horizon") ? "Horizon" : "Horizon ratio",
               concat("The horizon is ",
                      rounded(horizon().at_spacing(spacing) / spacing, 3),
                      " times the spacing of the points, where 3 is usual. Are the horizon and the "
                      "mesh in the same unit?"));
  }

  template <int dim>
  void
  Problem<dim>::make_bonds(std::optional<BondRegion<dim>>              region,
                           const std::vector<std::vector<Notch<dim>>> &notches)
  {
    const Section    &section = parameters["Model"];
    const auto       &points  = fixed->points;
    auto             &bonds   = fixed->bonds;
    auto             &fit     = fixed->fit;
    const std::string key     = section.has("Horizon") ? "Horizon" : "Horizon ratio";
    if (region && !fixed->dof_handler)
      section.fail(
        "Peridynamic region",
        "a point cloud has no cells that could be finite elements. Remove this, or use a mesh.");
    const double share = !region ? 1 : section.about("Peridynamic region", [&] {
      return surround(*region, notches, *points, horizon());
    });
    check_horizon(points->n_global_points(),
                  share * estimate_bonds(*points, horizon()),
                  points->finest_spacing());
    const double diameter = norm(points->bounding_box().high - points->bounding_box().low);
    if (section.optional_number("Horizon").value_or(0) > 5 * diameter)
      section.fail(key,
                   concat("the horizon is far larger than the whole body, which measures ",
                          rounded(diameter),
                          ". Are the horizon and the mesh in the same unit?"));
    bonds = section.about(key, [&] {
      return region ? std::make_unique<Bonds<dim>>(*points, horizon(), *region, model.influence) :
                      std::make_unique<Bonds<dim>>(*points, horizon(), model.influence);
    });
    if (region && !region->is_adaptive() && bonds->n_global_bonds() == 0)
      warnings.push_back(section.origin("Peridynamic region") +
                         "the region holds no whole cell, so there are no bonds and nothing can "
                         "crack. Is it in the mesh's unit?");

    release_free_memory();

    if (section.text("Quadrature") == "nodal")
      return;
    if (!fixed->dof_handler)
      {
        notes.emplace_back("A point cloud has no surface, so its weights cannot be fitted: it uses "
                           "nodal quadrature.");
        return;
      }
    const Stopwatch watch;
    fit         = fit_weights(*bonds);
    fit_seconds = watch.seconds();
    release_free_memory();
    if (fit->n_unmet_points > 0)
      warnings.push_back(concat(
        "At ",
        fit->n_unmet_points,
        " points no positive weights make a uniform strain exact, so they have the nearest. The "
        "largest error that remains is ",
        rounded(fit->largest_error, 2),
        " of a point's bond forces, at ",
        describe(to_vec<3>(fit->worst_point), dim),
        ". Sharp corners, slivers and thin walls cause this; a finer mesh there confines it."));
  }

  template <int dim>
  void
  Problem<dim>::with_origins(const std::function<void()> &work) const
  {
    try
      {
        work();
      }
    catch (const BoundaryError &error)
      {
        const std::vector<const Section *> sections = parameters.named("Boundary");
        const Section                     &section =
          error.boundary < sections.size() ? *sections[error.boundary] : parameters["Loading"];
        // The error's subject is the name of a key, or empty for the selection.
        const std::string key = error.subject.empty() ? selecting_key(section) : error.subject;
        throw InputError(section.origin(key) + error.what());
      }
  }

  template <int dim>
  void
  Problem<dim>::check_conditions() const
  {
    const auto &points     = mesh().points;
    const auto &conditions = mesh().conditions;
    with_origins([&] {
      // Try loads from the whole range now, rather than fail after hours.
      dealii::AffineConstraints<double> constraints;
      const std::size_t                 n = loading.values.size(),
                        n_tried           = std::min<std::size_t>(
                          n, 1 + 2e5 / std::sqrt(1e3 * points->n_global_points()));
      for (std::size_t k = 0; k < n_tried; ++k)
        {
          const double t = loading.values[n_tried > 1 ? k * (n - 1) / (n_tried - 1) : 0];
          conditions->make_constraints(t, constraints);
          conditions->nodal_forces(t);
        }
    });
    try
      {
        conditions->check_supports();
      }
    catch (const InputError &error)
      {
        const std::vector<const Section *> sections = parameters.named("Boundary");
        throw InputError((sections.empty() ? parameters[""] : *sections.back()).origin() +
                         error.what());
      }
  }

  template class Problem<2>;
  template class Problem<3>;
} // namespace perideal::internal
