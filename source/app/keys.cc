#include <perideal/material/cohesive_law.h>
#include <perideal/material/influence.h>
#include <perideal/material/potential.h>
#include <perideal/material/softening_curve.h>
#include <perideal/material/strength_surface.h>

#include "app/constants.h"
#include "app/keys.h"
#include "base/text.h"

#include <utility>

namespace perideal::internal
{
  namespace
  {
    using Type                 = Key::Type;
    using Naming               = SectionKind::Naming;
    using Names                = std::vector<std::string>;
    constexpr double unbounded = std::numeric_limits<double>::max();

    Key
    positive(const std::string &name,
             const std::string &value,
             const std::string &documentation,
             const double       most = unbounded)
    {
      return {name, Type::number, value, documentation, 0, most, true};
    }

    Key
    number(const std::string &name,
           const std::string &value,
           const std::string &documentation,
           const double       least = -unbounded,
           const double       most  = unbounded)
    {
      return {name, Type::number, value, documentation, least, most};
    }

    Key
    integer(const std::string &name,
            const std::string &value,
            const std::string &documentation,
            const double       least,
            const double       most)
    {
      return {name, Type::integer, value, documentation, least, most};
    }

    Key
    choice(const std::string &name,
           const std::string &value,
           const Names       &choices,
           const std::string &documentation)
    {
      return {name, Type::choice, value, documentation, 0, 0, false, choices};
    }

    Key
    flag(const std::string &name, const std::string &documentation)
    {
      return choice(name, "false", {"false", "true"}, documentation);
    }

    Key
    text(const std::string &name, const std::string &documentation)
    {
      return {name, Type::text, "", documentation};
    }

    Key
    instead_of(const Names &rivals, Key key)
    {
      key.rivals = rivals;
      return key;
    }

    Key
    shared(Key key)
    {
      key.is_shared = true;
      return key;
    }

    Key
    paths(const std::string &name, const std::string &documentation)
    {
      Key key{name, Type::path, "", documentation};
      key.is_list = true;
      return key;
    }

    /// Adds keys for the components x, y and z.
    std::vector<Key>
    with_vectors(std::vector<Key>                                        keys,
                 const std::vector<std::pair<std::string, std::string>> &vectors)
    {
      for (const auto &[name, documentation] : vectors)
        for (const char axis : {'x', 'y', 'z'})
          keys.push_back(text(concat(name, ' ', axis),
                              axis == 'x' ? documentation : concat("The same in ", axis, '.')));
      return keys;
    }

    /// The keys that select points, followed by @p others.
    std::vector<Key>
    with_selection(const std::vector<Key> &others)
    {
      std::vector<Key> keys = {
        text("Box", "Selects the points in a closed box, given by two corners: `x0, y0 : x1, y1`."),
        text("Where", "Selects the points where this expression in x, y, z is not zero."),
        text("Set",
             "Selects a set of the mesh file, by name or number. Points must pass all of `Box`, "
             "`Where` and `Set` that are given."),
        number("Layer", "0", "Widens the `Set` by this distance.", 0)};
      keys.insert(keys.end(), others.begin(), others.end());
      return keys;
    }

    SectionKind
    mesh_section()
    {
      return {
        "Mesh",
        Naming::never,
        "A box of equal cells, a mesh file, or a Gmsh script. The vertices are the points.",
        {text("Box", "Two opposite corners: `x0, y0 : x1, y1`, with z in 3D."),
         text("Cells", "The number of cells along each axis of the `Box`."),
         instead_of(
           {"Box", "Cells"},
           {"File", Type::path, "", "A Gmsh, Abaqus, UCD, Exodus, VTK or point cloud file."}),
         instead_of({"Box", "Cells", "File"},
                    text("Geometry",
                         "A Gmsh script, as a `.geo` file would have it. Continue its lines with a "
                         "backslash.")),
         positive("Scale", "1", "Multiplies the coordinates of the `File`."),
         integer("Refinements", "0", "How often every cell is halved.", 0, 20),
         text("Resolution",
              "The spacing round cracks, to which the mesh is refined as they grow: a length, or "
              "`auto` to have it chosen. With `mesh`, the mesh is never refined. If this is left "
              "out, a good mesh is used as it is, and any other is refined as with `auto`."),
         flag("Merge duplicate nodes",
              "Joins nodes of the `File` that are in the same place. Otherwise they are the "
              "lips of a slit."),
         paths("Node set files", "For a point cloud: files of node numbers, separated by `;`.")}};
    }

    SectionKind
    material_section()
    {
      return {
        "Material",
        Naming::optional,
        "An isotropic solid. Further ones have a name and select their points; the last that "
        "selects a point has it, and the one without a name has the rest.",
        with_selection(
          {positive("Youngs modulus", "", "E."),
           instead_of({"Youngs modulus"}, positive("Shear modulus", "", "mu.")),
           number("Poissons ratio",
                  "",
                  "nu. Without it, that of bonds alone: 1/3 in plane stress, else 1/4.",
                  0,
                  0.45),
           positive("Fracture energy",
                    "",
                    "G_c, the energy per area of crack. From a fracture toughness, it is K_Ic^2 / "
                    "E in plane stress, and else (1 - nu^2) times that."),
           positive("Tensile strength",
                    "",
                    "With it, bonds follow a cohesive law with a memory, and not the `Potential`."),
           positive("Compressive strength",
                    "",
                    "In uniaxial compression. Without it, only tension cracks."),
           choice("Strength surface",
                  "",
                  strength_surface_names(),
                  "The stresses at which a crack starts. If this is left out, it is `mohr coulomb` "
                  "with a `Compressive strength`, and else `rankine`."),
           text(
             "Softening",
             concat("The stress across a crack against its opening: `",
                    join(SofteningCurve::names(), "`, `"),
                    "`, or a table `opening, stress; opening, stress; ...`, which is scaled to the "
                    "`Tensile strength` and the `Fracture energy`. If this is left out, it is "
                    "`quartic`.")),
           text("Eigenstrain",
                "The strain in all directions without stress, from heat or shrinkage: an "
                "expression in x, y, z and t."),
           shared(choice("Plane",
                         "stress",
                         {"stress", "strain"},
                         "In 2D, for all materials: a thin plate, or a slice of a long body.")),
           shared(positive(
             "Thickness",
             "1",
             "In 2D, for all materials: forces and energies are those of a body this thick."))})};
    }

    SectionKind
    interface_section()
    {
      return {"Interface",
              Naming::always,
              "The bonds between two materials. Without this, they have the lesser toughness and "
              "strength.",
              {text("Materials",
                    "Two names, or one for its interfaces with all others. The material without a "
                    "name is `Material`."),
               positive("Fracture energy", "", "G_c of the interface."),
               positive("Tensile strength",
                        "",
                        "Without it, a `Fracture energy` below the materials' lowers the strength "
                        "by its root.")}};
    }

    SectionKind
    model_section()
    {
      return {
        "Model",
        Naming::never,
        "The bonds and their law.",
        {positive(
           "Horizon ratio",
           "",
           "The horizon, as a multiple of the local spacing of the points. If this is left out it "
           "is 3, but 4 where a spacing is chosen for a crack in 2D.",
           100),
         instead_of({"Horizon ratio"},
                    positive("Horizon", "", "The horizon, as one length for the whole body.")),
         choice("Influence function", "linear", influence_function_names(), "J(s): 1 - s, or 1."),
         choice("Potential", "exponential", potential_names(), "The shape of g(r)."),
         choice("Cohesive law",
                "standard",
                cohesive_law_names(),
                "The law of the materials that have a `Tensile strength`. A program can register "
                "its own."),
         choice("Crack faces",
                "",
                {"contact", "free"},
                "Whether the faces of cracks, notches and slits press on each other, without "
                "friction, or pass through each other. If this is left out it is `contact`, but "
                "`free` with any of the paper's settings: `Compression = softening`, `Breaking = "
                "peak`, or a potential's constants."),
         choice("Compression",
                "elastic",
                {"elastic", "softening"},
                "Whether compressed bonds stay linear, or soften and break as stretched ones do."),
         choice("Breaking",
                "softened",
                {"softened", "peak"},
                "Whether a bond breaks once it carries nothing, or just past its peak force. With "
                "`peak`, cracks run 20 to 30 % above Griffith's load."),
         choice("Quadrature",
                "fitted",
                {"fitted", "nodal"},
                "`fitted` weights make uniform strains exact on any mesh and at surfaces. `nodal` "
                "weights are the points' volumes alone."),
         text("Peridynamic region",
              "Where there are bonds; other cells are linear finite elements. An expression in x, "
              "y, z that is not zero there, or `adaptive` to follow the cracks. Notches always get "
              "bonds."),
         positive("Potential height", "", "C, in place of the value from the fracture energy."),
         positive("Potential width",
                  "",
                  "beta = 1 / (2 r_c^2), in place of the value from the modulus and C.")}};
    }

    SectionKind
    boundary_section()
    {
      return {
        "Boundary",
        Naming::always,
        "Some points, and what acts on them. Loads are expressions in x, y, z and t. A "
        "component that is left out is free, and a boundary with no load is a gauge.",
        with_vectors(
          with_selection(
            {text("Pressure",
                  "A traction against the outward normal, on the selected faces of the surface."),
             flag("Unbreakable",
                  "Keeps all bonds of these points elastic. Use it under concentrated loads."),
             flag("Rigid",
                  "Its points move as one body. `Displacement` and `Force` are then those of its "
                  "`Center`, and what is not prescribed is free."),
             text("Center",
                  "The point that moments and rotations are about. If this is left out, it is the "
                  "centroid of the points."),
             flag(
               "Symmetry",
               "It is a flat face that the body is mirrored in. A crack can grow in it. Notches in "
               "its plane are open, and so is the surface in its plane that is not selected.")}),
          {{"Displacement", "The prescribed displacement in x."},
           {"Force",
            "The total force in x. It is spread by area if all the points are on the "
            "surface, else by volume."},
           {"Traction", "The force per area in x, on the selected faces of the surface."},
           {"Body force", "The force per volume in x."},
           {"Rotation",
            "For a rigid one: the small angle about x, in radians. In 2D, there is only that about "
            "z."},
           {"Moment", "For a rigid one: the moment about x."}})};
    }

    SectionKind
    tool_section()
    {
      return {
        "Tool",
        Naming::always,
        "A rigid body without friction that can only push: a roller, a pin, a platen or a punch. "
        "Loads are expressions in t, and a component that is left out is held.",
        with_vectors(
          {choice("Shape",
                  "cylinder",
                  {"cylinder", "plane", "sphere"},
                  "In 2D, a sphere is a cylinder."),
           text("Center",
                "Before it moves: `x, y`, with z in 3D. For a plane, it is any point on it."),
           positive("Radius", "", "Of a cylinder or a sphere."),
           text(
             "Axis",
             "The direction of a cylinder in 3D, which has no ends. If this is left out, it is z."),
           text("Normal", "Of a plane, toward the body.")},
          {{"Displacement", "Its motion in x."}, {"Force", "The force that drives it in x."}})};
    }

    SectionKind
    plot_section()
    {
      return {"Plot",
              Naming::always,
              "One more chart in the report.",
              {text("Gauge",
                    "Across: two boundaries, separated by a comma, for how much they move apart; "
                    "one boundary or tool for its displacement; or a column of `history.csv`. "
                    "If this is left out, it is the `Gauge` of the loading, or else the "
                    "displacement that goes with the force."),
               text("Force",
                    "Up: a boundary or a tool, or a column of `history.csv`. If this is left out, "
                    "it is the force that does the most work."),
               {"Measured",
                Type::path,
                "",
                "A CSV file whose first two columns are a measured gauge and force, to lay over "
                "the run's."}}};
    }

    SectionKind
    loading_section()
    {
      return {
        "Loading",
        Naming::never,
        "The values of the load parameter t.",
        with_vectors(
          {number("Initial", "", "t of step 0. If left out, it is the `Increment`."),
           number("Increment", "", "What each step adds to t."),
           integer("Steps", "", "The number of steps, step 0 included.", 1, 1e7),
           instead_of({"Initial", "Increment", "Steps"},
                      text("Values", "t of each step, separated by commas.")),
           choice("Control",
                  "fixed",
                  {"fixed", "adaptive", "dissipation", "opening"},
                  "`adaptive` keeps only the first and last t and the turning points, and chooses "
                  "the steps between so that the peak load is found to 0.5 %. `dissipation` heads "
                  "for the last t too, but lowers the load where the path snaps back. With "
                  "`opening`, the values are those of the `Gauge`, and t is found."),
           text("Gauge",
                "For `opening`: two boundaries, separated by a comma. The opening is how much "
                "their centres move apart."),
           positive("Dissipation",
                    "",
                    "For `dissipation`: about the energy that a step spends. Without it, a few "
                    "percent of the stored energy."),
           choice("Stop at",
                  "separation",
                  {"separation", "terminal step", "last step"},
                  "What ends the run early: the body coming apart, also the first loss of "
                  "stability, or nothing.")},
          {{"Body force",
            "The force per volume in x on the whole body, as an expression in x, y, z and t."}})};
    }

    /// Comment lines of moderate length.
    std::string
    as_comment(const std::string &text, const std::string &indent)
    {
      std::string result, line = indent + '#';
      for (const std::string &word : split(text, ' '))
        {
          if (line.size() + word.size() > 90)
            result += std::exchange(line, indent + '#') + '\n';
          line += ' ' + word;
        }
      return result + line + '\n';
    }

    std::string
    title_of(const SectionKind &kind)
    {
      return kind.name + (kind.naming == Naming::always ? " NAME" : "");
    }

    std::string
    description_of(const Key &key)
    {
      return key.documentation +
             (key.rivals.empty() ? "" : " In place of `" + join(key.rivals, "`, `") + "`.");
    }
  } // namespace

  std::string
  Key::allowed() const
  {
    if (type == Type::choice)
      return join(choices);
    if (type == Type::integer)
      return concat("an integer from ", static_cast<long>(least), " to ", static_cast<long>(most));
    if (type != Type::number)
      return type == Type::path ? "a path" : "";
    return concat("a number",
                  positive           ? " above 0" :
                  least > -unbounded ? concat(" from ", least) :
                                       "",
                  most < unbounded ? concat(" up to ", most) : "");
  }

  std::vector<SectionKind>
  section_kinds()
  {
    return {
      {"", Naming::never, "", {integer("Dimension", "2", "Of the body.", 2, 3)}},
      {constants_section,
       Naming::never,
       "Names for numbers, such as the dimensions of a specimen: `set width = 50`. Each is an "
       "expression, which may use those before it. "
       "Any other value can then hold `$width` or `$(width / 2)`.",
       {}},
      mesh_section(),
      material_section(),
      interface_section(),
      model_section(),
      {"Notch",
       Naming::always,
       "A crack that exists before any load. It breaks the bonds that cross it.",
       {text("Points",
             "A polyline in 2D, a flat polygon in 3D: `x, y; x, y; ...`. Points on it belong to "
             "its left, or to the side of its right-hand normal."),
        instead_of({"Points"},
                   text("Set", "Lines (2D) or faces (3D) that the mesh file has tagged.")),
        text("Pressure",
             "On its faces, and on those of all cracks that it comes to be joined to: an "
             "expression in x, y, z and t.")}},
      boundary_section(),
      tool_section(),
      loading_section(),
      {"Solver",
       Naming::never,
       "How equilibrium is found.",
       {choice("Scheme",
               "equilibrium",
               {"equilibrium", "single pass"},
               "Whether to solve and break until nothing more breaks, or once a step."),
        choice("Method",
               "fast",
               {"fast", "assembled"},
               "Matrix-free kernels, or a Trilinos matrix in every iteration. The answers are the "
               "same up to the first unstable jump; after it, cracks can drift apart."),
        number("Tolerance",
               "1e-6",
               "For the largest free force over the largest nodal force carried so far.",
               1e-14,
               0.1),
        positive(
          "Relaxation",
          "1",
          "The share of each Newton step that is taken. Below 1, convergence is only linear.",
          1),
        integer("Maximum iterations",
                "10000",
                "For one solve. If they do not suffice, the step is tried again in smaller parts.",
                1,
                1e9)}},
      {"Output",
       Naming::never,
       "What is written.",
       {{"Directory",
         Type::path,
         "output",
         "Where results go. An earlier result there is moved into a subdirectory."},
        choice("Relative to",
               "parameter file",
               {"parameter file", "working directory"},
               "Where a Directory that is not absolute starts. The examples use the working "
               "directory, so that they can be run where they are installed."),
        integer("Every",
                "1",
                "VTU files are written for every so many steps, and for the last; with 0 for none.",
                0,
                1e9),
        choice("Precision",
               "rounded",
               {"rounded", "full"},
               "Whether the VTU files round the stress, the energy density and the stability to "
               "about four digits, or keep all seven."),
        choice("Bonds",
               "none",
               {"none", "intact", "broken", "all"},
               "Which bonds are written as lines."),
        number("Checkpoint interval",
               "300",
               "The seconds between checkpoints; with 0, one follows every step.",
               0),
        choice("Tips",
               "true",
               {"false", "true"},
               "Whether `tips.csv` gets K and J at the tips of the cracks.")}},
      plot_section()};
  }

  std::string
  parameter_template()
  {
    std::string text;
    for (const SectionKind &kind : section_kinds())
      {
        const std::string indent = kind.name.empty() ? "" : "  ";
        if (!kind.name.empty())
          text +=
            concat('\n', as_comment(kind.documentation, ""), "subsection ", title_of(kind), '\n');
        for (const Key &key : kind.keys)
          text += concat(as_comment(description_of(key) +
                                      (key.allowed().empty() ? "" : " (" + key.allowed() + ')'),
                                    indent),
                         indent,
                         key.default_value.empty() ? "# " : "",
                         "set ",
                         key.name,
                         " =",
                         key.default_value.empty() ? "" : " ",
                         key.default_value,
                         '\n');
        text += kind.name.empty() ? "" : "end\n";
      }
    return text;
  }

  std::string
  parameter_reference()
  {
    std::string text = "# Parameters\n\nThis page is made by `perideal --print-parameters "
                       "markdown`. [Parameter files](input.md) has the syntax.\n";
    for (const SectionKind &kind : section_kinds())
      {
        text +=
          concat("\n## ",
                 kind.name.empty() ? "Top level" : title_of(kind),
                 "\n\n",
                 kind.documentation,
                 kind.documentation.empty() ? "" : "\n\n",
                 kind.keys.empty() ? "" :
                                     "| key | default | values | meaning |\n|---|---|---|---|\n");
        for (const Key &key : kind.keys)
          text += concat("| `",
                         key.name,
                         "` | ",
                         key.default_value,
                         " | ",
                         key.allowed(),
                         " | ",
                         description_of(key),
                         " |\n");
      }
    return text;
  }
} // namespace perideal::internal
