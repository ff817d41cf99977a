#include "app/material_readers.h"
#include "app/readers.h"
#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_table.h"

namespace perideal::internal
{
  namespace
  {
    /// The one without a name counts if it is alone, or says more than the plane and thickness.
    std::vector<const Section *>
    material_sections(const Parameters &parameters)
    {
      std::vector<const Section *> sections = parameters.named("Material");
      const Section               &plain    = parameters["Material"];
      for (const char *const key : {"Box", "Where", "Set"})
        if (plain.has(key))
          plain.fail(key,
                     "the material without a name is wherever no other is. Name this one: "
                     "subsection Material steel");
      if (sections.empty() ||
          std::any_of(plain.kind.keys.begin(), plain.kind.keys.end(), [&](const Key &key) {
            return plain.has(key.name) && !key.is_shared && key.default_value.empty();
          }))
        sections.insert(sections.begin(), &plain);
      return sections;
    }

    /// The first section that gives a key which holds for the whole body.
    const Section &
    giver_of(const Parameters &parameters, const std::string &key)
    {
      const Section *giver = &parameters["Material"];
      for (const Section *const section : parameters.named("Material"))
        if (section->has(key) && !giver->has(key))
          giver = section;
        else if (section->has(key) &&
                 (to_number(section->text(key)) ? section->number(key) != giver->number(key) :
                                                  section->text(key) != giver->text(key)))
          section->fail(key,
                        "this holds for the whole body, and is different at " + giver->origin(key) +
                          "give it once.");
      return *giver;
    }

    SofteningCurve
    read_softening(const Section &section)
    {
      const std::string text = section.text("Softening");
      if (text.find_first_of("0123456789") == std::string::npos)
        return section.about("Softening", [&] { return SofteningCurve(lower(text)); });
      SofteningCurve::Table table;
      for (const std::string &pair : split(text, ';'))
        if (const std::vector<std::string> numbers = split(pair, ',');
            numbers.size() == 2 && to_number(numbers[0]) && to_number(numbers[1]))
          table.push_back({{to_number(numbers[0]).value(), to_number(numbers[1]).value()}});
        else if (!pair.empty())
          section.fail(
            "Softening",
            quote(pair) +
              " is not an opening and a stress. Write a table as: 0, 3; 0.02, 1; 0.1, 0");
      return section.about("Softening", [&] { return SofteningCurve(table); });
    }

    template <int dim>
    BondLaw
    read_law(const Parameters &parameters, const Section &section, const Model &model)
    {
      Material material;
      material.plane =
        giver_of(parameters, "Plane").text("Plane") == "stress" ? Plane::stress : Plane::strain;
      material.poissons_ratio   = section.optional_number("Poissons ratio");
      material.tensile_strength = section.optional_number("Tensile strength");
      if (section.has("Shear modulus"))
        material.youngs_modulus =
          section.number("Shear modulus") *
          (2 + 2 * material.poissons_ratio.value_or(bond_poissons_ratio(dim, material.plane)));
      else if (!model.potential_width)
        material.youngs_modulus = section.number("Youngs modulus");
      if (!model.potential_height)
        material.fracture_energy = section.number("Fracture energy");
      if (!section.name.empty() && (model.potential_width || model.potential_height))
        section.fail(
          "", "the Model's potential height or width would hold for all materials. Remove it.");
      BondLaw law = section.about(material.tensile_strength ? "Tensile strength" : "",
                                  [&] { return calibrate<dim>(material, model); });
      const std::optional<double> compressive = section.optional_number("Compressive strength");
      if (const bool is_named = section.has("Strength surface"); is_named || compressive)
        section.about(compressive ? "Compressive strength" : "Strength surface", [&] {
          law.set_strength_surface(is_named ? section.text("Strength surface") : "", compressive);
        });
      if (section.has("Softening"))
        section.about("Softening",
                      [&, curve = read_softening(section)] { law.set_softening(curve); });
      return law;
    }

    template <int dim>
    Selector<dim>
    read_material_selector(const Section &section, const MeshData &mesh)
    {
      return [&section, selects = read_selector<dim>(section, mesh)](const Place<dim> &place) {
        return section.about("Where", [&] { return selects(place); });
      };
    }
  } // namespace

  template <int dim>
  MaterialSections<dim>::MaterialSections(const Parameters &parameters,
                                          const Model      &model,
                                          const MeshData   &mesh)
    : sections(material_sections(parameters))
    , thickness(giver_of(parameters, "Thickness").number("Thickness"))
    , plane(giver_of(parameters, "Plane").text("Plane"))
    , materials(read_law<dim>(parameters, *sections[0], model))
  {
    if (!sections[0]->name.empty())
      first_selects = read_material_selector<dim>(*sections[0], mesh);
    for (std::size_t m = 1; m < sections.size(); ++m)
      materials.add(read_material_selector<dim>(*sections[m], mesh),
                    read_law<dim>(parameters, *sections[m], model));
    for (const Section *const section : parameters.named("Interface"))
      read_interface(*section);
    for (const Section *const section : sections)
      if (section->has("Eigenstrain"))
        read_function<dim>(*section, "Eigenstrain");
  }

  template <int dim>
  void
  MaterialSections<dim>::read_interface(const Section &section)
  {
    std::vector<std::string> names;
    for (const Section *const material : sections)
      names.push_back(material->name.empty() ? "Material" : material->name);
    std::vector<std::size_t> sides;
    for (const std::string &name : split(section.text("Materials"), ','))
      sides.push_back(find_name(section, "Materials", name, names));
    if (sides.size() > 2 || names.size() == 1)
      section.fail("Materials",
                   "an interface is between two materials. Name two, or one for its interfaces "
                   "with all others.");
    if (!section.has("Fracture energy") && !section.has("Tensile strength"))
      section.fail("", "it changes nothing. Give a Fracture energy or a Tensile strength.");

    const Interface interface {
      section.optional_number("Fracture energy"), section.optional_number("Tensile strength")
    };
    section.about("Materials", [&] {
      for (std::size_t other = 0; other < names.size(); ++other)
        if (sides.size() == 2 ? other == sides[1] : other != sides[0])
          materials.set_interface(sides[0], other, interface);
    });
  }

  template <int dim>
  std::vector<std::size_t>
  MaterialSections<dim>::bind(const Bonds<dim> &bonds)
  {
    const PointCloud<dim> &points = bonds.points();
    std::vector<double>    counts(sections.size());
    try
      {
        map   = materials.bind(bonds);
        bound = &bonds;
        fail_together(points.communicator(), [&] {
          for (unsigned int i = 0; i < points.size(); ++i)
            {
              ++counts[map.material_of(i)];
              if (first_selects && map.material_of(i) == 0 &&
                  !first_selects({points.position(i),
                                  from_vec<dealii::Tensor<1, dim>>(bonds.inward(i)),
                                  1e-3 * points.finest_spacing()}))
                sections[0]->fail(
                  "",
                  concat("no material selects the point at ",
                         describe(bonds.table().position(i), dim),
                         ". Select it, or add a subsection Material without a name for the rest."));
            }
        });
      }
    catch (const HorizonTooLarge &error)
      {
        sections[error.material]->fail("Tensile strength", error.what());
      }
    global_sum(counts.data(), counts.size(), points.communicator());
    for (std::size_t m = 0; m < sections.size(); ++m)
      if (counts[m] == 0 && !sections[m]->name.empty())
        sections[m]->fail(
          selecting_key(*sections[m]),
          concat(
            "this selects no point that a later material does not take. The mesh reaches from ",
            describe(points.bounding_box().low, dim),
            " to ",
            describe(points.bounding_box().high, dim),
            ". Are the selection and the mesh in the same unit?"));
    return {counts.begin(), counts.end()};
  }

  template <int dim>
  std::function<double(unsigned int, double)>
  MaterialSections<dim>::eigenstrain() const
  {
    std::vector<LoadFunction<dim>> functions(sections.size());
    for (std::size_t m = 0; m < sections.size(); ++m)
      if (sections[m]->has("Eigenstrain"))
        functions[m] = read_function<dim>(*sections[m], "Eigenstrain");
    if (std::none_of(functions.begin(), functions.end(), [](const auto &function) {
          return bool(function);
        }))
      return {};
    return [this, functions](const unsigned int i, const double t) {
      const std::size_t m     = map.material_of(i);
      const double      value = functions[m] ? functions[m](bound->points().position(i), t) : 0;
      if (!(std::abs(value) < 1))
        sections[m]->fail("Eigenstrain",
                          concat("this gives ",
                                 value,
                                 " at ",
                                 describe(bound->table().position(i), dim),
                                 " for t = ",
                                 t,
                                 ", which is no small strain. Look for a division by zero, or a "
                                 "missing coefficient of expansion."));
      return value;
    };
  }

  template class MaterialSections<2>;
  template class MaterialSections<3>;
} // namespace perideal::internal
