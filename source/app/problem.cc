#include <perideal/mesh/mesh.h>

#include "app/machine.h"
#include "app/mesh_source.h"
#include "app/problem.h"
#include "app/readers.h"
#include "base/communication.h"
#include "base/heap.h"
#include "base/text.h"
#include "mechanics/fixtures.h"
#include "mechanics/pressure_term.h"
#include "solver/mesh_flaws.h"

#include <deal.II/lac/affine_constraints.h>

namespace perideal::internal
{
  namespace
  {
    /// Bonds cannot be made on the mesh as it is, but might be on a refined one.
    struct UnfitMesh : InputError
    {
      UnfitMesh(const Section     &section,
                const std::string &key,
                const Error       &cause,
                std::string        flaw)
        : InputError(section.message(key, cause.what()))
        , flaw(std::move(flaw))
      {
      }

      std::string flaw;
    };

    template <int dim>
    LoadFunction<dim>
    read_crack_pressure(const Section &notch)
    {
      return [&notch, function = read_function<dim>(notch, "Pressure")](const dealii::Point<dim> &x,
                                                                        const double t) {
        const double value = function(x, t);
        if (!std::isfinite(value))
          notch.fail("Pressure",
                     concat("this is no finite number at ",
                            describe(to_vec<dim>(x), dim),
                            " for t = ",
                            t,
                            ". A crack may grow anywhere, so give a pressure for the whole body."));
        return value;
      };
    }

    template <int dim>
    double
    unbreakable_share(const Bonds<dim> &bonds)
    {
      const PointCloud<dim> &points = bonds.points();
      double                 volume = 0;
      for (unsigned int i = 0; i < points.size(); ++i)
        volume += bonds.data()->unbreakable[i] ? points.volume(i) : 0;
      return global_sum(volume, points.communicator()) / points.total_volume();
    }

    /// Adds a band round each notch.
    template <int dim>
    void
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
    }
  } // namespace

  template <int dim>
  Problem<dim>::Problem(const Parameters &parameters,
                        const Refinement  refinement,
                        MPI_Comm          communicator)
    : parameters(parameters)
    , model(read_model(parameters))
    , loading(read_loading(parameters))
    , settings(read_solver(parameters["Solver"]))
    , communicator(communicator)
    , is_box(source_key(parameters["Mesh"]) == "Box")
    , horizon(read_horizon(parameters["Model"]))
  {
    const Section &section = parameters["Mesh"];
    if (!is_box)
      file = read_mesh_source(section, dim, communicator);
    notes    = file.notes;
    warnings = file.warnings;

    // All that can be checked without the bonds comes before them.
    matter = std::make_unique<MaterialSections<dim>>(parameters, model, file);
    region = read_region<dim>(parameters["Model"]);
    for (const Section *const boundary : parameters.named("Boundary"))
      {
        boundaries.push_back(read_boundary<dim>(*boundary, file));
        boundary_names.push_back(boundary->name);
      }
    for (const Section *const tool : parameters.named("Tool"))
      {
        if (std::any_of(boundary_names.begin(), boundary_names.end(), [&](const std::string &name) {
              return lower(name) == lower(tool->name);
            }))
          tool->fail("",
                     "a boundary has this name too, and they would share their columns. Rename one "
                     "of them.");
        tools.push_back(read_tool<dim>(*tool));
      }
    Boundary<dim> whole{"Loading", [](const Place<dim> &) { return true; }};
    whole.body_force = read_load<dim>(parameters["Loading"], "Body force");
    if (std::any_of(whole.body_force.begin(), whole.body_force.end(), [](const auto &function) {
          return bool(function);
        }))
      boundaries.push_back(whole);
    for (const Section *const notch : parameters.named("Notch"))
      {
        notches.push_back(read_notch<dim>(*notch, file));
        if (notch->has("Pressure"))
          crack_pressures.push_back({notches.back(), read_crack_pressure<dim>(*notch)});
      }

    if (refinement == Refinement::always)
      make_adaptive();
    else
      make_fixed_unless_flawed(refinement == Refinement::if_flawed &&
                               (is_box || !file.cells.empty()));
    file        = {};
    fit_seconds = mesh().fit.value_or(FitReport()).seconds;
    check_notches();
    check_conditions();
    if (unbreakable_share(*mesh().bonds) > 0.9)
      notes.emplace_back("Over 90 % of the body is Unbreakable, and cannot crack. If that is not "
                         "meant, check that the boundaries are in the mesh's unit.");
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
    for (const double t : {loading.values.front(), loading.values.back()})
      inner_strain_of(*mesh().bonds, crack_pressures, matter->materials.law(0), t);
    plots = read_plots(
      parameters,
      empty_history(),
      [&](const std::size_t b) { return mesh().conditions->centroid(b); },
      communicator);
    if (loading.control == Control::opening)
      parameters["Loading"].about("Gauge",
                                  [&] { return mesh().conditions->opening(loading.gauge); });
  }

  template <int dim>
  void
  Problem<dim>::make_fixed_unless_flawed(bool may_refine)
  {
    const std::size_t        n_earlier_warnings = warnings.size();
    std::vector<std::string> flaws;
    const auto               is_mended = [&] {
      return !flaws.empty() && std::exchange(may_refine, false) &&
             try_to_refine(flaws, n_earlier_warnings);
    };
    const char *const remedy =
      !file.vertices.empty() && file.cells.empty() ? " Use finer, even points, or a mesh." :
      may_refine                                   ? " Use a finer, even mesh." :
                   " Use a finer, even mesh, or set Mesh/Resolution = auto.";
    make_points();
    if (!may_refine)
      file = {};
    try
      {
        make_bonds();
        // These come first, since the fit takes longest where it must fail.
        flaws = flaws_of_shape();
        if (is_mended())
          return;
        finish_bonds();
        for (const std::string &flaw : flaws_of_bonds())
          flaws.push_back(flaw);
      }
    catch (const UnfitMesh &error)
      {
        flaws.push_back(error.flaw);
        if (!is_mended())
          throw;
        return;
      }
    if (!is_mended())
      for (const std::string &flaw : flaws)
        warnings.push_back(flaw + remedy);
  }

  template <int dim>
  bool
  Problem<dim>::try_to_refine(const std::vector<std::string> &flaws,
                              const std::size_t               n_earlier_warnings)
  {
    const std::vector<std::string> warnings_as_it_is = warnings;
    warnings.resize(n_earlier_warnings);
    try
      {
        make_adaptive();
      }
    catch (const InputError &error)
      {
        adaptive.reset();
        warnings = warnings_as_it_is;
        notes.push_back(concat("The mesh cannot be refined: ", error.what()));
        return false;
      }
    fixed.reset();
    notes.push_back("The mesh is refined, since it would give wrong results as it is. " +
                    join(flaws, " ") + " Mesh/Resolution = mesh keeps it.");
    return true;
  }

  template <int dim>
  std::vector<std::string>
  Problem<dim>::flaws_of_shape() const
  {
    // The conditions change the bonds that they are bound to.
    Symmetries               symmetries;
    std::vector<std::string> of_tools;
    if (!tools.empty() ||
        std::any_of(boundaries.begin(), boundaries.end(), [](const Boundary<dim> &boundary) {
          return boundary.symmetry;
        }))
      with_origins([&] {
        Bonds<dim>                    copy = *fixed->bonds;
        const BoundaryConditions<dim> conditions(copy, boundaries, tools);
        symmetries = conditions.fixtures()->symmetries;
        for (const Fixture &tool : conditions.fixtures()->bodies)
          if (tool.approach.is_concentrated && of_tools.empty())
            of_tools.push_back(concat("The contact of ",
                                      tool.name,
                                      " may be narrower than the cells, so its pressure and its "
                                      "displacement depend on them."));
      });
    std::vector<std::string> flaws =
      find_flaws_of_shape(*fixed, matter->materials, all_notches(), symmetries);
    flaws.insert(flaws.end(), of_tools.begin(), of_tools.end());
    return flaws;
  }

  template <int dim>
  History
  Problem<dim>::empty_history() const
  {
    return {std::vector<Boundary<dim>>(boundaries.begin(),
                                       boundaries.begin() + boundary_names.size()),
            tools};
  }

  template <int dim>
  std::vector<std::string>
  Problem<dim>::flaws_of_bonds() const
  {
    try
      {
        return find_flaws_of_bonds(*fixed, matter->materials);
      }
    catch (const HorizonTooLarge &error)
      {
        throw UnfitMesh(*matter->sections[error.material],
                        "Tensile strength",
                        error,
                        "Its horizon is too large for the tensile strength.");
      }
  }

  template <int dim>
  std::vector<Notch<dim>>
  Problem<dim>::all_notches() const
  {
    std::vector<Notch<dim>> all;
    for (const std::vector<Notch<dim>> &pieces : notches)
      all.insert(all.end(), pieces.begin(), pieces.end());
    return all;
  }

  template <int dim>
  void
  Problem<dim>::check_notches()
  {
    const std::vector<SymmetryPlane> &planes   = mesh().conditions->fixtures()->symmetries.planes;
    const auto                        sections = parameters.named("Notch");
    const bool                        has_pressure =
      std::any_of(sections.begin(), sections.end(), [](const Section *const section) {
        return section->has("Pressure");
      });
    for (std::size_t k = 0; k < notches.size(); ++k)
      {
        const Section &section = *sections[k];
        const bool     is_mirrored =
          std::any_of(planes.begin(), planes.end(), [&](const SymmetryPlane &plane) {
            return plane.holds_all_of(notches[k].at(0));
          });
        if (section.has("Pressure"))
          section.about("Pressure",
                        [&] { mesh().conditions->check_takes_pressure(notches[k].at(0)); });
        if (!is_mirrored && mesh().bonds->for_each_crossing(notches[k], [](const auto &) {}) == 0)
          warnings.push_back(
            concat(section.origin(),
                   "notch ",
                   quote(section.name),
                   " crosses no bond. Is it inside the body, and in the mesh's unit?"));
        else if (has_pressure && !section.has("Pressure"))
          warnings.push_back(concat(section.origin(),
                                    "notch ",
                                    quote(section.name),
                                    " has no pressure, but another has. If their cracks meet, it "
                                    "fills at once, and the loads "
                                    "from then on can depend on the length of the steps by a "
                                    "factor. Compare with shorter steps."));
      }
  }

  template <int dim>
  MemoryBudget
  Problem<dim>::budget(const bool is_refined) const
  {
    return {parameters,
            !is_refined && is_box,
            double(matter->materials.bytes_per_bond()),
            communicator};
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
        budget(false).require(n_points,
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
                    std::min(n_points, std::pow(horizon.at_spacing(spacing) / spacing, 2)) / 2,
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
      budget(false).require(std::ldexp(file.vertices.size(), dim * refinements),
                            0,
                            section,
                            refinements > 0 ? "Refinements" : source_key(section),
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
    const auto     reach   = [horizon = horizon](const double spacing) {
      return horizon.at_spacing(spacing);
    };
    std::shared_ptr<Mesh<dim>> cells;
    if (is_box)
      {
        const auto [low, high] = read_box<dim>(section);
        cells = std::make_shared<Mesh<dim>>(low, high, box_cells(), communicator, reach);
      }
    else if (const unsigned int refinements = file_refinements(); !file.cells.empty())
      cells = section.about(source_key(section), [&] {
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
  Problem<dim>::make_adaptive()
  {
    const Section                    &section = parameters["Mesh"];
    typename AdaptiveBody<dim>::Setup setup{boundaries, all_notches()};
    setup.spacing       = to_number(resolution_in_effect(parameters, true));
    setup.horizon_ratio = parameters["Model"].optional_number("Horizon ratio");
    setup.tools         = tools;
    setup.thickness     = matter->thickness;
    const auto room     = budget(true).room(setup.horizon_ratio.value_or(dim == 2 ? 4 : 3));
    setup.max_points    = room.max_points;
    setup.max_bonds     = room.max_bonds;

    std::unique_ptr<Mesher<dim>> mesher;
    if (is_box)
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
    memory_estimate =
      budget(true).estimate(mesh().points->n_global_points(), mesh().bonds->n_global_bonds());
  }

  template <int dim>
  void
  Problem<dim>::check_horizon(const double n_points, const double n_bonds, const double spacing)
  {
    const Section &section = parameters["Model"];
    memory_estimate        = budget(false).estimate(n_points, n_bonds);
    budget(false).require(
      n_points,
      n_bonds,
      section,
      section.has("Horizon") ? "Horizon" : "Horizon ratio",
      concat("The horizon is ",
             rounded(horizon.at_spacing(spacing) / spacing, 3),
             " times the spacing of the points, where 3 is usual. Are the horizon and the "
             "mesh in the same unit?"));
  }

  template <int dim>
  void
  Problem<dim>::make_bonds()
  {
    const Section    &section = parameters["Model"];
    const auto       &points  = fixed->points;
    auto             &bonds   = fixed->bonds;
    const std::string key     = section.has("Horizon") ? "Horizon" : "Horizon ratio";
    if (region && !fixed->dof_handler)
      section.fail(
        "Peridynamic region",
        "a point cloud has no cells that could be finite elements. Remove this, or use a mesh.");
    double n_bonds = estimate_bonds(*points, horizon);
    if (region)
      {
        surround(*region, notches, *points, horizon);
        const double room_to_grow = region->is_adaptive() ? 0.2 * n_bonds : 0;
        n_bonds                   = section.about("Peridynamic region", [&] {
          return std::max(estimate_bonds(*points, horizon, *region), room_to_grow);
        });
      }
    check_horizon(points->n_global_points(), n_bonds, points->finest_spacing());
    const double diameter = norm(points->bounding_box().high - points->bounding_box().low);
    if (section.optional_number("Horizon").value_or(0) > 5 * diameter)
      section.fail(key,
                   concat("the horizon is far larger than the whole body, which measures ",
                          rounded(diameter),
                          ". Are the horizon and the mesh in the same unit?"));
    try
      {
        bonds = region ? std::make_unique<Bonds<dim>>(*points, horizon, *region, model.influence) :
                         std::make_unique<Bonds<dim>>(*points, horizon, model.influence);
      }
    catch (const InputError &error)
      {
        throw UnfitMesh(section, key, error, "Bonds cannot connect its points.");
      }
    if (region && !region->is_adaptive() && bonds->n_global_bonds() == 0)
      warnings.push_back(section.origin("Peridynamic region") +
                         "the region holds no whole cell, so there are no bonds and nothing can "
                         "crack. Is it in the mesh's unit?");

    release_free_memory();
  }

  template <int dim>
  void
  Problem<dim>::finish_bonds()
  {
    if (parameters["Model"].text("Quadrature") != "nodal")
      fit_bonds();
    if (!notches.empty())
      fixed->bonds->cut(all_notches());
    with_origins([&] {
      fixed->conditions =
        std::make_unique<BoundaryConditions<dim>>(*fixed->bonds, boundaries, tools);
    });
  }

  template <int dim>
  void
  Problem<dim>::fit_bonds()
  {
    if (!fixed->dof_handler)
      {
        notes.emplace_back(
          "A point cloud has no surface, so its weights cannot be fitted: it uses "
          "nodal quadrature. It has no cells for the integrals of tips.csv either.");
        return;
      }
    const auto &fit = fixed->fit = fit_weights(*fixed->bonds);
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
        const Section                     &section  = error.boundary < sections.size() ?
                                                        *sections[error.boundary] :
                                                      error.boundary < boundaries.size() ?
                                                        parameters["Loading"] :
                                                        *parameters.named("Tool").at(error.boundary - boundaries.size());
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
          conditions->prescribe_displacements(t, constraints);
          conditions->nodal_forces(t);
          if (loading.control != Control::opening)
            conditions->fixture_loads(t);
        }
    });
    try
      {
        conditions->check_supports();
      }
    catch (const InputError &error)
      {
        const std::vector<const Section *> sections =
          parameters.named(tools.empty() ? "Boundary" : "Tool");
        throw InputError((sections.empty() ? parameters[""] : *sections.back()).origin() +
                         error.what());
      }
  }

  template class Problem<2>;
  template class Problem<3>;
} // namespace perideal::internal
