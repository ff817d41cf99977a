#include <perideal/mechanics/set_selector.h>
#include <perideal/mesh/read_mesh.h>

#include "app/expression.h"
#include "app/readers.h"
#include "base/text.h"
#include "mechanics/fixtures.h"
#include "solver/step_control.h"

namespace perideal::internal
{
  namespace
  {
    template <int dim>
    std::vector<dealii::Point<dim>>
    read_points(const Section &section, const std::string &key, const char separator)
    {
      std::vector<dealii::Point<dim>> points;
      for (const std::string &text : split(section.text(key), separator))
        {
          const std::vector<std::string> coordinates = split(text, ',');
          if (text.empty() && separator == ';')
            continue;
          if (coordinates.size() != dim)
            section.fail(key,
                         concat(quote(text),
                                " has ",
                                coordinates.size(),
                                " coordinates, and the dimension is ",
                                dim,
                                ". Write points as ",
                                dim == 2 ? "x, y" : "x, y, z",
                                " with ",
                                separator,
                                " between them",
                                coordinates.size() > dim ?
                                  ", and numbers with a decimal point, not a comma." :
                                  "."));
          dealii::Point<dim> &point = points.emplace_back();
          for (unsigned int d = 0; d < dim; ++d)
            point[d] = section.about(key, [&] { return parse_number(coordinates[d]); });
        }
      return points;
    }

    template <int dim>
    dealii::Point<dim>
    read_point(const Section &section, const std::string &key)
    {
      const std::vector<dealii::Point<dim>> points = read_points<dim>(section, key, ';');
      if (points.size() != 1)
        section.fail(
          key, concat("this must be one point. Write it as ", dim == 2 ? "x, y" : "x, y, z", '.'));
      return points[0];
    }

    const std::vector<Element> &
    read_set(const Section &section, const MeshData &mesh)
    {
      if (mesh.vertices.empty())
        section.fail("Set", "only a mesh file has sets. On a box mesh, give coordinates.");
      const SetKind kind = section.kind.name == "Boundary" ? SetKind::nodes :
                           section.kind.name == "Notch"    ? SetKind::faces :
                                                             SetKind::elements;
      return *section.about("Set", [&] { return &find_set(mesh, section.text("Set"), kind); });
    }

    Expression
    read_expression(const Section &section, const std::string &key, const bool with_load)
    {
      return section.about(key, [&] { return parse_expression(section.text(key), with_load); });
    }

    /// Whether an expression in x, y, z is not zero.
    std::function<bool(const Vec &)>
    read_test(const Section &section, const std::string &key, const int dim)
    {
      return [key, dim, test = read_expression(section, key, false)](const Vec &position) {
        const double value = test(position, 0);
        if (std::isnan(value))
          throw InputError(concat("the expression of ",
                                  key,
                                  " gives NaN at ",
                                  describe(position, dim),
                                  ". Look for the root or logarithm of a negative number."));
        return value != 0;
      };
    }

    std::array<std::size_t, 2>
    read_gauge(const Parameters &parameters)
    {
      const Section           &section = parameters["Loading"];
      std::vector<std::string> names;
      for (const Section *const boundary : parameters.named("Boundary"))
        names.push_back(boundary->name);
      const std::vector<std::string> ends = split(section.text("Gauge"), ',');
      if (ends.size() != 2)
        section.fail(
          "Gauge",
          "a gauge is two boundaries, one on each side of the crack. Write, say: left, right");
      return {
        {find_name(section, "Gauge", ends[0], names), find_name(section, "Gauge", ends[1], names)}};
    }
  } // namespace

  std::string
  selecting_key(const Section &section)
  {
    return section.has("Where") ? "Where" : section.has("Set") ? "Set" : "Box";
  }

  std::size_t
  find_name(const Section                  &section,
            const std::string              &key,
            const std::string              &name,
            const std::vector<std::string> &names)
  {
    const auto found = std::find_if(names.begin(), names.end(), [&](const std::string &other) {
      return lower(other) == lower(name);
    });
    if (found == names.end())
      section.fail(key, concat("there is no ", quote(name), ". Choose from: ", join(names), '.'));
    return found - names.begin();
  }

  template <int dim>
  LoadFunction<dim>
  read_function(const Section &section, const std::string &key)
  {
    return [expression = read_expression(section, key, true)](const dealii::Point<dim> &x,
                                                              const double              t) {
      return expression(to_vec<dim>(x), t);
    };
  }

  template <int dim>
  std::optional<BondRegion<dim>>
  read_region(const Section &section)
  {
    const std::string key = "Peridynamic region";
    if (!section.has(key))
      return std::nullopt;
    if (section.text("Quadrature") == "nodal")
      section.fail(key,
                   "only fitted weights join bonds and finite elements without ghost forces. Set "
                   "Quadrature = fitted.");
    if (lower(section.text(key)) == "adaptive")
      return BondRegion<dim>::adaptive();
    BondRegion<dim> region([test = read_test(section, key, dim)](const dealii::Point<dim> &x) {
      return test(to_vec<dim>(x));
    });
    region.may_widen = true;
    return region;
  }

  Refinement
  read_refinement(const Parameters &parameters)
  {
    const Section    &mesh = parameters["Mesh"], &model = parameters["Model"];
    const bool        is_given   = mesh.has("Resolution");
    const std::string resolution = is_given ? mesh.text("Resolution") : "auto",
                      region     = "Peridynamic region";
    if (lower(resolution) == "mesh")
      return Refinement::never;
    if (lower(resolution) != "auto" && !(to_number(resolution).value_or(0) > 0))
      mesh.fail("Resolution",
                quote(resolution) + " is no resolution. Give a positive length, auto or mesh.");
    for (const auto &[key, conflicts, reason] :
         {std::tuple("Horizon", model.has("Horizon"), "takes its horizon from its spacing"),
          {"Horizon ratio",
           model.optional_number("Horizon ratio").value_or(3) < 2.5,
           "needs a ratio of at least 2.5"},
          {"Quadrature", model.text("Quadrature") == "nodal", "needs fitted weights"},
          {region.c_str(),
           model.has(region) && lower(model.text(region)) != "adaptive",
           "finds the region by itself"}})
      if (conflicts && !is_given)
        return Refinement::never;
      else if (conflicts)
        model.fail(key,
                   concat("a mesh that is refined round the cracks ",
                          reason,
                          ". Remove this, or set Mesh/Resolution = mesh."));
    if (is_given)
      return Refinement::always;
    return model.has("Potential height") || model.has("Potential width") ? Refinement::never :
                                                                           Refinement::if_flawed;
  }

  std::string
  resolution_in_effect(const Parameters &parameters, const bool is_refined)
  {
    const Section &mesh = parameters["Mesh"];
    return mesh.has("Resolution") ? lower(mesh.text("Resolution")) : is_refined ? "auto" : "mesh";
  }

  Horizon
  read_horizon(const Section &model)
  {
    return model.has("Horizon") ?
             Horizon(model.number("Horizon")) :
             Horizon::ratio(model.optional_number("Horizon ratio").value_or(3));
  }

  Model
  read_model(const Parameters &parameters)
  {
    const Section &section = parameters["Model"];
    return {section.text("Potential"),
            section.text("Influence function"),
            section.text("Compression") == "elastic" ? Compression::elastic :
                                                       Compression::softening,
            section.text("Breaking") == "softened" ? Breaking::softened : Breaking::peak,
            section.optional_number("Potential height"),
            section.optional_number("Potential width"),
            section.text("Cohesive law"),
            !section.has("Crack faces") ?
              std::nullopt :
              std::optional(section.text("Crack faces") == "free" ? CrackFaces::free :
                                                                    CrackFaces::contact)};
  }

  Loading
  read_loading(const Parameters &parameters)
  {
    const Section    &section = parameters["Loading"];
    const std::string control = section.text("Control");
    Loading           loading;
    loading.control = control == "fixed"    ? Control::fixed :
                      control == "adaptive" ? Control::adaptive :
                      control == "opening"  ? Control::opening :
                                              Control::dissipation;
    if (loading.control == Control::opening)
      loading.gauge = read_gauge(parameters);
    loading.dissipation    = section.optional_number("Dissipation").value_or(0);
    const std::string stop = section.text("Stop at");
    loading.stop           = stop == "separation"    ? Stop::separation :
                             stop == "terminal step" ? Stop::terminal_step :
                                                       Stop::last_step;

    if (section.has("Values"))
      loading.values =
        section.about("Values", [&] { return parse_numbers(section.text("Values")); });
    else
      {
        const auto n_steps = static_cast<std::size_t>(
          section.has("Initial") && !section.has("Increment") && !section.has("Steps") ?
            1 :
            section.number("Steps"));
        const double increment =
          n_steps == 1 && section.has("Initial") ? 0 : section.number("Increment");
        const double initial = section.optional_number("Initial").value_or(increment);
        for (std::size_t k = 0; k < n_steps; ++k)
          loading.values.push_back(initial + k * increment);
        if (!std::isfinite(loading.values.back()))
          section.fail("Increment",
                       "the last load is beyond all numbers. Give a smaller increment.");
      }
    if ((control == "adaptive" || control == "dissipation") && loading.values.size() == 1)
      loading.values.insert(loading.values.begin(), 0.);
    section.about("Control", [&] {
      return StepControl(loading,
                         read_solver(parameters["Solver"]).scheme,
                         read_model(parameters).breaking);
    });
    return loading;
  }

  SolverSettings
  read_solver(const Section &section)
  {
    return {section.text("Scheme") == "equilibrium" ? Scheme::equilibrium : Scheme::single_pass,
            section.text("Method") == "fast" ? Method::fast : Method::assembled,
            section.number("Tolerance"),
            section.number("Relaxation"),
            static_cast<unsigned int>(section.number("Maximum iterations"))};
  }

  template <int dim>
  std::array<dealii::Point<dim>, 2>
  read_box(const Section &section)
  {
    auto corners = read_points<dim>(section, "Box", ':');
    if (corners.size() != 2)
      section.fail("Box",
                   "a box is two corners with a colon between them. Write, say: 0, 0 : 1, 1");
    for (unsigned int d = 0; d < dim; ++d)
      if (corners[0][d] > corners[1][d])
        std::swap(corners[0][d], corners[1][d]);
    return {{corners[0], corners[1]}};
  }

  template <int dim>
  std::vector<Notch<dim>>
  read_notch(const Section &section, const MeshData &mesh)
  {
    if (section.has("Set"))
      return section.about("Set", [&, &set = read_set(section, mesh)] {
        return notches_of_set<dim>(mesh, set);
      });
    return {section.about("Points", [points = read_points<dim>(section, "Points", ';')] {
      return Notch<dim>(points);
    })};
  }

  template <int dim>
  Selector<dim>
  read_selector(const Section &section, const MeshData &mesh)
  {
    std::vector<Selector<dim>> tests;
    if (section.has("Box"))
      {
        const auto corners = read_box<dim>(section);
        tests.push_back(select_box(corners[0], corners[1]));
      }
    if (section.has("Set"))
      tests.push_back(select_set<dim>(mesh, read_set(section, mesh), section.number("Layer")));
    else if (section.number("Layer") > 0)
      section.fail("Layer", "a layer widens a Set, and there is none. Give one, or a thicker Box.");
    if (section.has("Where"))
      tests.push_back([test = read_test(section, "Where", dim)](const Place<dim> &place) {
        return test(to_vec<dim>(place.position));
      });
    if (tests.empty())
      section.fail("", "it does not say which points it selects. Give a Box, a Where or a Set.");
    return [tests](const Place<dim> &place) {
      return std::all_of(tests.begin(), tests.end(), [&](const Selector<dim> &test) {
        return test(place);
      });
    };
  }

  template <int dim>
  std::array<LoadFunction<dim>, dim>
  read_load(const Section &section, const std::string &name)
  {
    std::array<LoadFunction<dim>, dim> functions;
    for (int d = 0; d < 3; ++d)
      if (const std::string key = concat(name, ' ', "xyz"[d]); section.has(key) && d >= dim)
        section.fail(key, "a body in 2D has no z. Remove this, or set Dimension = 3.");
      else if (section.has(key))
        functions.at(d) = read_function<dim>(section, key);
    return functions;
  }

  template <int dim>
  Boundary<dim>
  read_boundary(const Section &section, const MeshData &mesh)
  {
    Boundary<dim> boundary{section.name,
                           read_selector<dim>(section, mesh),
                           read_load<dim>(section, "Displacement"),
                           read_load<dim>(section, "Force"),
                           read_load<dim>(section, "Traction"),
                           read_load<dim>(section, "Body force"),
                           section.text("Unbreakable") == "true"};
    if (section.has("Pressure"))
      boundary.pressure = read_function<dim>(section, "Pressure");
    boundary.rigid    = section.text("Rigid") == "true";
    boundary.symmetry = section.text("Symmetry") == "true";
    if (section.has("Center"))
      boundary.center = read_point<dim>(section, "Center");
    for (const auto &[name, histories] :
         {std::pair("Rotation ", &boundary.rotation), std::pair("Moment ", &boundary.moment)})
      for (int d = 0; d < 3; ++d)
        if (const std::string key = concat(name, "xyz"[d]); section.has(key) && dim == 2 && d < 2)
          section.fail(key, "a body in 2D turns about z alone. Remove this, or set Dimension = 3.");
        else if (section.has(key))
          (*histories)[d] = at_place<dim>(read_function<dim>(section, key),
                                          boundary.center.value_or(dealii::Point<dim>()));
    for (int d = 0; d < dim; ++d)
      if (boundary.displacement[d] && (boundary.force[d] || boundary.traction[d]))
        section.fail(concat(boundary.force[d] ? "Force " : "Traction ", "xyz"[d]),
                     "this contradicts the displacement that the boundary prescribes in the same "
                     "direction. Keep one of them.");
    return boundary;
  }

  template <int dim>
  Tool<dim>
  read_tool(const Section &section)
  {
    const std::string shape = section.text("Shape");
    Tool<dim>         tool{section.name,
                   shape == "plane"  ? ToolShape::plane :
                           shape == "sphere" ? ToolShape::sphere :
                                               ToolShape::cylinder,
                   read_point<dim>(section, "Center")};
    for (const auto &[key, belongs] : {std::pair("Radius", shape != "plane"),
                                       {"Normal", shape == "plane"},
                                       {"Axis", shape == "cylinder" && dim == 3}})
      if (section.has(key) && !belongs)
        section.fail(
          key, concat("a ", shape, " in ", dim, "D has none. Remove this, or change the Shape."));
    if (shape == "plane")
      tool.direction = read_point<dim>(section, "Normal");
    else
      tool.radius = section.number("Radius");
    if (shape == "cylinder" && dim == 3)
      tool.direction = section.has("Axis") ? read_point<dim>(section, "Axis") :
                                             dealii::Point<dim>::unit_vector(dim - 1);
    const auto displacement = read_load<dim>(section, "Displacement"),
               force        = read_load<dim>(section, "Force");
    for (int d = 0; d < dim; ++d)
      {
        tool.displacement[d] = at_place<dim>(displacement[d], tool.center);
        tool.force[d]        = at_place<dim>(force[d], tool.center);
      }
    return tool;
  }

  template Tool<2>
  read_tool<2>(const Section &);
  template Tool<3>
  read_tool<3>(const Section &);
  template Selector<2>
  read_selector<2>(const Section &, const MeshData &);
  template LoadFunction<2>
  read_function<2>(const Section &, const std::string &);
  template std::optional<BondRegion<2>>
  read_region<2>(const Section &);
  template std::array<dealii::Point<2>, 2>
  read_box<2>(const Section &);
  template std::vector<Notch<2>>
  read_notch<2>(const Section &, const MeshData &);
  template std::array<LoadFunction<2>, 2>
  read_load<2>(const Section &, const std::string &);
  template Boundary<2>
  read_boundary<2>(const Section &, const MeshData &);
  template Selector<3>
  read_selector<3>(const Section &, const MeshData &);
  template LoadFunction<3>
  read_function<3>(const Section &, const std::string &);
  template std::optional<BondRegion<3>>
  read_region<3>(const Section &);
  template std::array<dealii::Point<3>, 2>
  read_box<3>(const Section &);
  template std::vector<Notch<3>>
  read_notch<3>(const Section &, const MeshData &);
  template std::array<LoadFunction<3>, 3>
  read_load<3>(const Section &, const std::string &);
  template Boundary<3>
  read_boundary<3>(const Section &, const MeshData &);
} // namespace perideal::internal
