// VTK's own readers are not used, here or for VTU: they allocate what a header asks for, and
// would add many large libraries to every start of the application.

#include "base/text.h"
#include "mesh/formats/binary_numbers.h"
#include "mesh/formats/scanner.h"
#include "mesh/formats/vtk.h"

namespace perideal::internal
{
  namespace
  {
    class LegacyReader
    {
    public:
      LegacyReader(const std::string_view content, RawMesh &result)
        : mesh(result)
        , in(content, result)
      {
      }

      void
      read()
      {
        in.line("the version");
        in.line("the title");
        const std::string encoding = keyword("ASCII or BINARY");
        if (encoding != "ascii" && encoding != "binary")
          in.fail_expected("ASCII or BINARY", encoding);
        in.binary = encoding == "binary";

        while (!in.at_end())
          if (const std::string name = keyword("a keyword"); !read_geometry(name))
            read_attribute(name);
        if (piece.points.empty() || (piece.types.empty() && !piece.ends.empty()))
          in.fail_truncated("its points, its cells and their types");
        mesh.ends_abruptly = !in.binary && in.ended_abruptly();
        std::vector<VtkPiece> pieces;
        pieces.push_back(std::move(piece));
        add_vtk_pieces(pieces, mesh);
      }

    private:
      std::string
      keyword(const char *what)
      {
        return lower(in.word(what));
      }

      bool
      next_is(const std::string_view name) const
      {
        return lower(in.peek().substr(0, 32)) == name;
      }

      std::size_t
      count()
      {
        const std::int64_t n = in.integer("a count");
        if (n < 0)
          in.fail_expected("a count", std::to_string(n));
        return n;
      }

      NumberType
      number_type(const std::string &name) const
      {
        // Despite its name, vtkIdType is written in 32 bits.
        static const std::map<std::string, std::size_t> sizes = {{"char", 1},
                                                                 {"signed_char", 1},
                                                                 {"short", 2},
                                                                 {"int", 4},
                                                                 {"long", 8},
                                                                 {"vtkidtype", 4},
                                                                 {"vtktypeint8", 1},
                                                                 {"vtktypeint16", 2},
                                                                 {"vtktypeint32", 4},
                                                                 {"vtktypeint64", 8}};
        if (name == "float" || name == "double")
          return {NumberType::real, name == "float" ? 4U : 8U};
        const std::string base = starts_with(name, "unsigned_") ? name.substr(9) :
                                 starts_with(name, "vtktypeu")  ? "vtktype" + name.substr(8) :
                                                                  name;
        if (sizes.count(base) == 0)
          in.fail_expected("a type of number", name);
        return {base == name ? NumberType::signed_integer : NumberType::unsigned_integer,
                sizes.at(base)};
      }

      /// An array that starts on the next line.
      std::vector<double>
      read_array(const std::size_t n, const std::string &type_name)
      {
        const NumberType type = number_type(type_name);
        in.line("an array");
        if (in.binary)
          return decode_numbers(in.bytes(saturated_product(n, type.size), "the end of an array"),
                                type,
                                true);
        std::vector<double> numbers;
        while (numbers.size() < n)
          numbers.push_back(in.number("a value of an array"));
        return numbers;
      }

      void
      skip_string()
      {
        if (!in.binary)
          {
            in.line("a string");
            return;
          }
        // The two highest bits tell whether the length takes 1, 2, 4 or 8 bytes.
        const auto  first  = in.value<std::uint8_t>("a string");
        std::size_t length = first & 0x3fU;
        for (unsigned int i = 1; i < 8U >> (first >> 6U); ++i)
          length = length << 8U | in.value<std::uint8_t>("a string");
        in.bytes(length, "the end of a string");
      }

      /// Keeps the array if it matters to the mesh. Others may hold anything, even NaN.
      void
      read_data(const std::string_view name, const std::size_t n, const std::string &type)
      {
        if (n == n_items && n > 0 && type != "string")
          if (std::vector<double> *array = piece.array_for(name, on_cells))
            {
              *array = read_array(n, type);
              return;
            }
        in.line("an array");
        if (type == "string")
          for (std::size_t i = 0; i < n; ++i)
            skip_string();
        else if (in.binary)
          in.bytes(type == "bit" ? (n + 7) / 8 : saturated_product(n, number_type(type).size),
                   "the end of an array");
        else
          for (std::size_t i = 0; i < n; ++i)
            in.word("the end of an array");
      }

      void
      skip_metadata()
      {
        if (!next_is("metadata"))
          return;
        in.word("METADATA");
        in.line("the metadata");
        while (!in.at_end() && !in.line("the metadata").empty())
          {
          }
      }

      void
      read_cells()
      {
        piece.cells_place   = in.place();
        const std::size_t n = count(), size = count(), before = piece.connectivity.size();
        if (next_is("offsets")) // since version 5
          {
            in.word("OFFSETS");
            const std::vector<double> offsets = read_array(n, keyword("a type"));
            for (std::size_t i = 1; i < offsets.size(); ++i)
              piece.ends.push_back(before + offsets[i]);
            skip_metadata();
            if (const std::string next = keyword("CONNECTIVITY"); next != "connectivity")
              in.fail_expected("CONNECTIVITY", next);
            for (const double point : read_array(size, keyword("a type")))
              piece.connectivity.push_back(point);
            return;
          }
        const std::vector<double> list = read_array(size, "int");
        for (std::size_t i = 0; i < list.size();)
          {
            const auto length = index_below(list[i], list.size() - i);
            if (!length)
              in.fail("a cell is longer than the list of cells. Export the mesh again.");
            piece.connectivity.insert(piece.connectivity.end(),
                                      list.begin() + i + 1,
                                      list.begin() + i + 1 + *length);
            piece.ends.push_back(piece.connectivity.size());
            i += *length + 1;
          }
      }

      bool
      read_geometry(const std::string &name)
      {
        const auto section = std::find_if(vtk_poly_sections.begin(),
                                          vtk_poly_sections.end(),
                                          [&](const VtkPolySection &candidate) {
                                            return name == candidate.legacy_name;
                                          });
        if (name == "dataset")
          {
            if (const std::string kind = keyword("the kind of data set");
                kind != "unstructured_grid" && kind != "polydata")
              in.fail(concat("a data set of the kind ",
                             quote(kind),
                             " is not supported. Save it as an unstructured grid."));
          }
        else if (name == "points")
          {
            piece.points_place  = in.place();
            const std::size_t n = saturated_product(count(), 3);
            piece.points        = read_array(n, keyword("a type"));
          }
        else if (name == "cells")
          read_cells();
        else if (name == "cell_types")
          piece.types = read_array(count(), "int");
        else if (section != vtk_poly_sections.end())
          {
            read_cells();
            piece.types.resize(piece.ends.size(), section->type);
          }
        else
          return false;
        skip_metadata();
        return true;
      }

      void
      read_field()
      {
        in.word("the field's name");
        for (std::size_t arrays = count(); arrays > 0; --arrays)
          if (const std::string_view name = in.word("an array's name"); name != "NULL_ARRAY")
            {
              const std::size_t components = count();
              const std::size_t n          = saturated_product(components, count());
              read_data(name, n, keyword("a type"));
              skip_metadata();
            }
      }

      void
      read_scalars()
      {
        const std::string_view name       = in.word("an array's name");
        const std::string      type       = keyword("a type");
        const std::size_t      components = next_is("lookup_table") ? 1 : count();
        if (next_is("lookup_table"))
          {
            in.word("LOOKUP_TABLE");
            in.word("the table's name");
          }
        read_data(name, saturated_product(n_items, components), type);
      }

      void
      read_attribute(const std::string &kind)
      {
        static const std::map<std::string, std::size_t> widths = {{"vectors", 3},
                                                                  {"normals", 3},
                                                                  {"tensors", 9},
                                                                  {"tensors6", 6},
                                                                  {"global_ids", 1},
                                                                  {"pedigree_ids", 1},
                                                                  {"edge_flags", 1}};
        if (kind == "point_data" || kind == "cell_data")
          {
            on_cells = kind == "cell_data";
            n_items  = count();
            return;
          }
        if (kind == "field")
          read_field();
        else if (kind == "scalars")
          read_scalars();
        else if (widths.count(kind) > 0 || kind == "texture_coordinates")
          {
            const std::string_view name  = in.word("an array's name");
            const std::size_t      width = widths.count(kind) > 0 ? widths.at(kind) : count();
            read_data(name, saturated_product(n_items, width), keyword("a type"));
          }
        else if (kind == "color_scalars" || kind == "lookup_table")
          {
            in.word("an array's name");
            read_data("",
                      saturated_product(count(), kind == "lookup_table" ? 4 : n_items),
                      "unsigned_char");
          }
        else
          in.fail_expected("a keyword of VTK", kind);
        skip_metadata();
      }

      RawMesh &mesh;
      Scanner  in;
      VtkPiece piece;

      /// What the attributes that follow belong to.
      bool        on_cells = false;
      std::size_t n_items  = 0;
    };
  } // namespace

  RawMesh
  read_legacy_vtk(const std::string &path, const std::string_view bytes)
  {
    // The third line tells the encoding.
    const std::size_t second_line_end = bytes.find('\n', bytes.find('\n') + 1);
    const bool        binary          = second_line_end != std::string_view::npos &&
                        starts_with(lower(trim(bytes.substr(second_line_end, 32))), "binary");

    RawMesh mesh(path);
    mesh.has_loose_cells = is_from_data_out(bytes);
    if (binary)
      LegacyReader(bytes, mesh).read();
    else
      LegacyReader(decode_text(bytes), mesh).read();
    return mesh;
  }
} // namespace perideal::internal
