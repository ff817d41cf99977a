// Debian has no C++ library for this format but deal.II, whose reader knows neither simplices,
// instances nor node sets.

#include "mesh/formats/abaqus.h"
#include "base/text.h"
#include "mesh/formats/abaqus_model.h"
#include "mesh/formats/included_files.h"
#include "mesh/formats/rigid_motion.h"
#include "mesh/formats/scanner.h"
#include "mesh/formats/table_row.h"

#include <cmath>
#include <functional>
#include <set>
#include <utility>

namespace perideal::internal
{
  namespace
  {
    using namespace abaqus;
    using Fields = std::vector<std::string>;

    /// Blanks and letter case mean nothing in keywords and the names of their parameters.
    std::string
    normalised(const std::string_view word)
    {
      std::string result;
      for (const std::string_view part : words_of(word))
        result += lower(part);
      return result;
    }

    struct Keyword
    {
      explicit Keyword(const std::string_view line)
      {
        const Fields fields = split_row(line, ',').fields;
        name                = normalised(fields[0]).substr(1);
        for (std::size_t i = 1; i < fields.size(); ++i)
          {
            const std::string_view field  = fields[i];
            const std::size_t      equals = std::min(field.find('='), field.size());
            parameters[normalised(field.substr(0, equals))] =
              trim(field.substr(std::min(equals + 1, field.size())));
          }
      }

      bool
      has(const std::string &key) const
      {
        return parameters.count(key) > 0;
      }

      std::string                        name;
      std::map<std::string, std::string> parameters;
    };

    class AbaqusReader
    {
    public:
      explicit AbaqusReader(RawMesh &result)
        : mesh(result)
        , includes(result)
      {
      }

      void
      read(const std::string_view text)
      {
        read_file(text, 0);
        if (instances.empty() && top.cells.empty() && parts.size() == 1)
          {
            mesh.notes.emplace_back(
              "The file places no instance, so its one part is taken as it is.");
            top = parts.begin()->second;
          }
        assemble(top, instances, mesh);
      }

    private:
      void
      read_file(const std::string_view text, const unsigned int file)
      {
        Scanner        scanner(text, mesh, file);
        Scanner *const outer = std::exchange(in, &scanner);
        while (!in->at_end())
          {
            line = in->line("a keyword");
            if (starts_with(line, "**") || line.empty())
              continue;
            if (line[0] == '*')
              read_keyword();
            else if (const Fields fields = on_data ? split_row(line, ',').fields : Fields();
                     !fields.empty())
              {
                on_data(fields);
                ++n_data_lines;
                if (in->ended_abruptly())
                  check_last_line();
              }
          }
        if (file == 0 && missing_nodes > 0)
          in->fail_truncated("the last nodes of an element");
        if (file == 0 && !open.empty())
          in->fail_truncated("*END of " + quote(open.back()));
        line = {};
        in   = outer;
      }

      [[noreturn]] void
      fail_unfinished() const
      {
        in->fail("the file stops without a line end here, and seems truncated. Copy or export it "
                 "again; if it is whole, end its last line.");
      }

      /// Only the missing line end tells a list that is cut short from a whole one. It is
      /// forgiven in a list of one line, and where the elements leave no node unused.
      void
      check_last_line()
      {
        if (missing_nodes > 0 ||
            (block == "element" ? !uses_every_node(*current) : n_data_lines > 1))
          fail_unfinished();
        mesh.ends_abruptly = true;
      }

      void
      read_keyword()
      {
        std::string text(line);
        while (text.back() == ',' && continues_keyword())
          for (const std::size_t before = text.size(); text.size() == before;)
            text += in->line("the rest of a keyword");
        const Keyword keyword(text);

        // An included file goes on with the block that is open.
        if (keyword.name != "include")
          {
            if (in->ended_abruptly() && !starts_with(keyword.name, "end") && !keyword.has("input"))
              fail_unfinished();
            if (missing_nodes > 0)
              in->fail("the element before this line lacks nodes. Complete it.");
            on_data      = nullptr;
            n_data_lines = 0;
            block        = keyword.name;
            start_block(keyword);
          }
        if (keyword.name == "include" || (on_data && keyword.has("input")))
          {
            const std::string included =
              decode_text(includes.enter(required(keyword, "input"), in->place()));
            read_file(included, mesh.files.size() - 1);
            includes.leave();
          }
      }

      /// A keyword that ends in a comma may go on, but some programs write one before data too.
      bool
      continues_keyword() const
      {
        Scanner ahead = *in;
        if (ahead.at_end() || ahead.peek()[0] == '*')
          return false;
        const std::string next = normalised(ahead.line("a parameter"));
        return next.find('=') != std::string::npos || starts_with(next, "generate") ||
               starts_with(next, "internal");
      }

      const std::string &
      required(const Keyword &keyword, const std::string &key) const
      {
        if (!keyword.has(key) || keyword.parameters.at(key).empty())
          in->fail(concat("this keyword needs the parameter ", key, ". Add it."));
        return keyword.parameters.at(key);
      }

      void
      start_block(const Keyword &keyword)
      {
        static const std::set<std::string> generators = {
          "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy"};
        static const std::set<std::string> scopes = {"part", "assembly", "instance", "step"};
        if (block == "node")
          start_nodes(keyword);
        else if (block == "element")
          start_elements(keyword);
        else if (block == "nset" || block == "elset")
          start_set(keyword);
        else if (block == "surface")
          start_surface(keyword);
        else if (block == "heading")
          on_data = [this](const Fields &) { by_meshio |= starts_with(line, "written by meshio"); };
        else if (block == "system")
          start_system();
        else if (block == "userelement")
          define_user_element(keyword);
        else if (scopes.count(block) > 0)
          open_scope(keyword);
        else if (starts_with(block, "end") && scopes.count(block.substr(3)) > 0)
          close_scope(block.substr(3));
        else if (generators.count(block) > 0)
          in->fail(
            concat("*",
                   block,
                   " is not supported. Write every node and element out, as Abaqus/CAE does."));
      }

      void
      open_scope(const Keyword &keyword)
      {
        if (!open.empty() && !(block == "instance" && open.back() == "assembly"))
          in->fail(concat("*END ", open.back(), " is missing before this line. Add it."));
        open.push_back(block);
        if (block != "part" && block != "instance")
          return;

        const std::string &name = required(keyword, "name");
        if (block == "part" ? parts.count(lower(name)) > 0 :
                              !instance_numbers.emplace(lower(name), instances.size()).second)
          in->fail(concat("the ", block, ' ', quote(name), " is defined twice. Rename one."));
        current =
          block == "part" ? &parts[lower(name)] : &start_instance(required(keyword, "part"));
        current->name = name;
        system        = {};
      }

      Part &
      start_instance(const std::string &part_name)
      {
        const auto found = parts.find(lower(part_name));
        if (found == parts.end())
          in->fail("the part " + quote(part_name) +
                   " is not defined. Define it before its instance.");
        const Part &part = found->second;
        std::size_t size = std::max(part.positions.size(), part.cells.size());
        for (const auto *sets : {&part.node_sets, &part.element_sets, &part.surfaces})
          for (const auto &set : *sets)
            size += 1 + set.second.members.size();
        count_copies(size);

        translation = rotation = {};
        on_data                = [this](const Fields &fields) {
          if (n_data_lines == 0 && fields.size() <= 3)
            translation.origin = position(fields, 0);
          else if (const auto turn = fields.size() == 7 ?
                                                      rotation_about(position(fields, 0),
                                                      position(fields, 3),
                                                      in->number(fields[6], "an angle")) :
                                                      std::nullopt)
            rotation = *turn;
          else
            in->fail_expected("a translation, then two points of an axis and an angle", line);
        };
        return instances.emplace_back(part);
      }

      void
      close_scope(const std::string &scope)
      {
        if (open.empty() || open.back() != scope)
          in->fail(concat("there is no *",
                          scope,
                          " to end here. Remove this line, or end the inner block first."));
        open.pop_back();
        if (scope == "instance")
          for (Position &x : current->positions)
            x = rotation(translation(x));
        current = &top;
        system  = {};
      }

      /// Instances and sets of sets multiply what the file holds.
      void
      count_copies(const std::size_t n)
      {
        if ((n_copies += n) > max_mesh_items)
          in->fail(concat("instances and sets of sets make more than ",
                          max_mesh_items,
                          " items, which is the limit. Use fewer."));
      }

      /// Coordinates that are left out are zero.
      Position
      position(const Fields &fields, const std::size_t first) const
      {
        Position x{};
        for (std::size_t c = 0; c < 3 && first + c < fields.size(); ++c)
          if (!fields[first + c].empty())
            x[c] = in->number(fields[first + c], "a coordinate");
        return x;
      }

      std::int64_t
      label(const std::string &field) const
      {
        const std::int64_t number = in->integer(field, "the number of a node or element");
        if (number < 0)
          in->fail_expected("a number that is not negative", field);
        return number;
      }

      void
      start_system()
      {
        system  = {};
        on_data = [this, b = Position()](const Fields &fields) mutable {
          if (n_data_lines > 1 || fields.size() > (n_data_lines == 0 ? 6U : 3U))
            in->fail_expected("a line with one or two points, and perhaps a line with a third",
                              line);
          if (n_data_lines == 0)
            {
              b      = position(fields, fields.size() > 3 ? 3 : 0);
              system = frame_in_plane(position(fields, 0), b);
            }
          else if (const auto frame = frame_through(system.origin, b, position(fields, 0)))
            system = *frame;
          else
            in->fail("the three points of this system are in a line. Correct them.");
        };
      }

      /// The set that a parameter names, or null if the keyword lacks the parameter.
      Set *
      named_set(std::map<std::string, Set> &sets,
                const Keyword              &keyword,
                const std::string          &key) const
      {
        if (!keyword.has(key))
          return nullptr;
        const std::string &name = required(keyword, key);
        return &sets.emplace(lower(name), Set{name, {}}).first->second;
      }

      Members
      single(const Members::Kind kind, const std::int64_t number) const
      {
        return {kind, number, number, 1, 0, std::nullopt, in->place()};
      }

      void
      start_nodes(const Keyword &keyword)
      {
        const std::string kind = keyword.has("system") ? lower(required(keyword, "system")) : "r";
        if (kind != "r" && kind != "c")
          in->fail("only rectangular and cylindrical coordinates are supported. Write the nodes as "
                   "x, y, z.");
        on_data = [this,
                   cylindrical = kind == "c",
                   set = named_set(current->node_sets, keyword, "nset")](const Fields &fields) {
          // A normal may follow the coordinates. Other lengths come from decimal commas.
          if (fields.size() < 2 || (fields.size() > 4 && fields.size() != 7))
            in->fail_expected("a node's number and up to three coordinates, with decimal points",
                              line);
          const std::int64_t number = label(fields[0]);
          in->define(current->node_numbers, number, "node");
          Position x = position(fields, 1);
          if (const double angle = x[1] * M_PI / 180; cylindrical)
            x = {{x[0] * std::cos(angle), x[0] * std::sin(angle), x[2]}};
          current->positions.push_back(system(x));
          if (set != nullptr)
            set->members.push_back(single(Members::nodes, number));
        };
      }

      void
      define_user_element(const Keyword &keyword)
      {
        const int dim =
          keyword.has("coordinates") && required(keyword, "coordinates") == "3" ? 3 : 2;
        if (const auto type = element_type(dim, label(required(keyword, "nodes"))))
          user_types[lower(required(keyword, "type"))] = *type;
      }

      ElementType
      type_of(const std::string &name) const
      {
        const std::string key = lower(name);
        if (const auto user = user_types.find(key); user != user_types.end())
          return user->second;
        if (by_meshio && key == "cax4p") // its name for every quadrilateral
          return {Shape::quadrilateral, 4};
        // CAX, CGAX, SAX, MAX, DCAX, ACAX, RAX and so on: no other family has these two letters.
        if (key.find("ax") != std::string::npos)
          in->fail(
            concat("elements of type ",
                   quote(name),
                   " are axisymmetric, and only plane and 3D bodies can be solved. Revolve "
                   "the mesh into a 3D one or, if the body is plane, use CPS or CPE elements."));
        if (const auto type = element_type(key))
          return *type;
        in->fail(unsupported_element(quote(name)));
      }

      void
      start_elements(const Keyword &keyword)
      {
        const std::string &name = required(keyword, "type");
        const ElementType  type = type_of(name);
        if (!type.shape && left_out.insert(lower(name)).second)
          mesh.notes.push_back("Elements of type " + quote(name) + " are left out.");

        on_data = [this,
                   type,
                   set       = named_set(current->element_sets, keyword, "elset"),
                   continued = false](const Fields &fields) mutable {
          if (!continued)
            {
              const std::int64_t number = label(fields[0]);
              in->define(current->cell_numbers, number, "element");
              current->cells.push_back({type, current->connectivity.size(), in->place()});
              missing_nodes = type.n_nodes;
              if (set != nullptr)
                set->members.push_back(single(Members::elements, number));
            }
          std::size_t i = continued ? 0 : 1;
          for (; i < fields.size() && missing_nodes > 0; ++i, --missing_nodes)
            current->connectivity.push_back(label(fields[i]));

          // A beam may name one more node, for its orientation.
          const bool surplus = type.shape && i < fields.size() && type.shape != Shape::line;
          if (surplus || (missing_nodes > 0 && line.back() != ','))
            in->fail_expected(concat("an element with ", type.n_nodes, " nodes"), line);
          continued = type.shape ? missing_nodes > 0 : line.back() == ',' && fields.size() >= 16;
        };
      }

      /// The members that a field names: a number or a set, either perhaps as instance.name.
      std::vector<Members>
      resolve(std::string field, const Members::Kind kind, std::optional<std::size_t> instance)
      {
        const auto sets_of = [&]() -> const auto &
        {
          const Part &part = instance ? instances[*instance] : *current;
          return kind == Members::nodes ? part.node_sets : part.element_sets;
        };
        if (const std::size_t dot = field.find('.');
            dot != std::string::npos && sets_of().count(lower(field)) == 0)
          {
            instance = instance_number(field.substr(0, dot));
            field.erase(0, dot + 1);
          }

        std::vector<Members> result;
        if (to_integer(field))
          result = {single(kind, label(field))};
        else if (const auto found = sets_of().find(lower(field)); found != sets_of().end())
          {
            count_copies(found->second.members.size());
            result = found->second.members;
          }
        else
          in->fail(
            quote(field) +
            " is neither a number nor a set defined above. Correct it, or define the set first.");
        for (Members &members : result)
          if (!members.instance)
            members.instance = instance;
        return result;
      }

      std::size_t
      instance_number(const std::string &name) const
      {
        const auto found = instance_numbers.find(lower(name));
        if (found == instance_numbers.end())
          in->fail("there is no instance " + quote(name) + ". Define it before the set.");
        return found->second;
      }

      void
      start_set(const Keyword &keyword)
      {
        required(keyword, block);
        const Members::Kind kind = block == "nset" ? Members::nodes : Members::elements;
        Set *const          set =
          named_set(kind == Members::nodes ? current->node_sets : current->element_sets,
                    keyword,
                    block);
        std::optional<std::size_t> instance;
        if (keyword.has("instance"))
          instance = instance_number(required(keyword, "instance"));

        if (kind == Members::nodes && keyword.has("elset"))
          for (Members members : resolve(required(keyword, "elset"), Members::elements, instance))
            {
              members.kind = Members::nodes_of_elements;
              set->members.push_back(members);
            }
        if (keyword.has("generate"))
          on_data = [this, set, kind, instance](const Fields &fields) {
            const std::int64_t step = fields.size() == 3 ? label(fields[2]) : 1;
            if (fields.size() < 2 || fields.size() > 3 || step == 0 ||
                label(fields[0]) > label(fields[1]))
              in->fail_expected(
                "a first number, a last one that is not smaller, and a positive step", line);
            set->members.push_back(
              {kind, label(fields[0]), label(fields[1]), step, 0, instance, in->place()});
          };
        else
          on_data = [this, set, kind, instance](const Fields &fields) {
            for (const std::string &field : fields)
              if (!field.empty())
                for (const Members &members : resolve(field, kind, instance))
                  set->members.push_back(members);
          };
      }

      void
      start_surface(const Keyword &keyword)
      {
        const std::string type =
          keyword.has("type") ? normalised(required(keyword, "type")) : "element";
        if (!keyword.has("name") || keyword.has("combine") || keyword.has("crop") ||
            (type != "element" && type != "node"))
          return;
        on_data = [this,
                   of_nodes = type == "node",
                   set      = named_set(current->surfaces, keyword, "name")](const Fields &fields) {
          const std::string face     = fields.size() > 1 ? lower(fields[1]) : "";
          const bool        numbered = face.size() == 2 && (face[0] == 's' || face[0] == 'e') &&
                                face[1] >= '1' && face[1] <= '6';
          if (!of_nodes && !numbered && face != "spos" && face != "sneg")
            {
              if (left_out.insert("surface " + set->name).second)
                mesh.notes.push_back("Of the surface " + quote(set->name) +
                                     ", the lines that name no face are left out.");
              return;
            }
          for (Members members :
               resolve(fields[0], of_nodes ? Members::nodes : Members::elements, std::nullopt))
            {
              if (!of_nodes && numbered)
                {
                  members.kind = Members::faces;
                  members.face = face[1] - '1';
                }
              set->members.push_back(members);
            }
        };
      }

      RawMesh         &mesh;
      IncludedFiles    includes;
      Scanner         *in = nullptr;
      std::string_view line;

      /// The last keyword, and what takes its data lines. Without a taker they are skipped.
      std::string                         block;
      std::function<void(const Fields &)> on_data;
      std::size_t                         n_data_lines  = 0;
      unsigned int                        missing_nodes = 0;

      /// The keywords that still need their *END.
      std::vector<std::string> open;

      Part                               top;
      Part                              *current = &top;
      std::map<std::string, Part>        parts;
      std::vector<Part>                  instances;
      std::map<std::string, std::size_t> instance_numbers;
      std::map<std::string, ElementType> user_types;
      std::set<std::string>              left_out;
      std::size_t                        n_copies  = 0;
      bool                               by_meshio = false;
      RigidMotion                        system, translation, rotation;
    };
  } // namespace

  RawMesh
  read_abaqus(const std::string &path, const std::string_view text)
  {
    RawMesh mesh(path);
    AbaqusReader(mesh).read(text);
    return mesh;
  }
} // namespace perideal::internal
