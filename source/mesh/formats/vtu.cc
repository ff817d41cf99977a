#include "base/text.h"
#include "mesh/formats/binary_numbers.h"
#include "mesh/formats/included_files.h"
#include "mesh/formats/scanner.h"
#include "mesh/formats/vtk.h"
#include "mesh/formats/xml.h"

#include <zlib.h>

namespace perideal::internal
{
  namespace
  {
    [[noreturn]] void
    fail_damaged(const RawMesh &mesh, const XmlElement &element, const std::string &cause)
    {
      mesh.fail(element.place,
                cause + ". The file is truncated or damaged: copy or export it again.");
    }

    /// The bytes of an array, raw or in base64.
    class ByteStream
    {
    public:
      ByteStream(const std::string_view data, const bool is_base64)
        : rest(data)
        , base64(is_base64)
      {
      }

      /// The next @p n bytes, or fewer if the data end before.
      std::string
      take(const std::size_t n)
      {
        if (!base64)
          {
            std::string taken(rest.substr(0, n));
            rest.remove_prefix(taken.size());
            return taken;
          }
        static constexpr std::string_view digits =
          "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
        std::string taken;
        for (; taken.size() < n && !rest.empty(); rest.remove_prefix(1))
          if (rest[0] == '=') // some writers pad the header, others encode it with the data
            n_bits = 0;
          else if (const std::size_t digit = digits.find(rest[0]); digit != std::string_view::npos)
            {
              bits = (bits << 6U | digit) & 0xffffU;
              n_bits += 6;
              if (n_bits >= 8)
                {
                  n_bits -= 8;
                  taken += static_cast<char>(bits >> n_bits);
                }
            }
          else if (!trim(rest.substr(0, 1)).empty())
            break;
        return taken;
      }

    private:
      std::string_view rest;
      bool             base64;
      std::size_t      bits   = 0;
      unsigned int     n_bits = 0;
    };

    class VtuReader
    {
    public:
      /// @p bytes is the content of the last of the mesh's files, and must outlive the reader.
      VtuReader(const std::string_view bytes, RawMesh &result)
        : mesh(result)
      {
        // Raw appended data are not XML, so they are cut out: from an underscore to the closing
        // tag.
        const auto  file = static_cast<unsigned int>(mesh.files.size() - 1);
        std::string xml;
        if (const std::size_t tag = bytes.find("<AppendedData"); tag == std::string_view::npos)
          xml = decode_text(bytes);
        else
          {
            const std::size_t begin = bytes.find('_', tag), end = bytes.rfind("</AppendedData>");
            if (end == std::string_view::npos || begin > end)
              mesh.fail(
                {file, 0},
                "the appended data have no end. The file is truncated: copy or export it again.");
            appended = bytes.substr(begin + 1, end - begin - 1);
            xml      = decode_text(std::string(bytes.substr(0, begin)).append(bytes.substr(end)));
          }
        root       = parse_xml(xml, mesh, file);
        big_endian = root.attribute("byte_order") == "BigEndian";
        mesh.has_loose_cells |= is_from_data_out(xml);
      }

      /// Appends the pieces that the file holds or names.
      void
      read(std::vector<VtkPiece> &pieces, IncludedFiles &includes) const
      {
        const auto grid =
          std::find_if(root.children.begin(), root.children.end(), [](const XmlElement &e) {
            return e.name == "UnstructuredGrid" || e.name == "PUnstructuredGrid" ||
                   e.name == "PolyData" || e.name == "PPolyData";
          });
        if (root.name != "VTKFile" || grid == root.children.end())
          mesh.fail(root.place,
                    "this XML file holds no UnstructuredGrid or PolyData of VTK. Save the mesh as "
                    "a .vtu or .pvtu file.");
        for (const XmlElement &element : grid->children)
          if (element.name == "Piece" && element.attributes.count("Source") > 0)
            {
              const std::string bytes = includes.enter(element.attribute("Source"), element.place);
              VtuReader(bytes, mesh).read(pieces, includes);
              includes.leave();
            }
          else if (element.name == "Piece")
            pieces.push_back(read_piece(element, grid->name == "PolyData"));
      }

    private:
      std::size_t
      count(const XmlElement  &element,
            const std::string &key,
            const std::string &fallback = "") const
      {
        const std::int64_t n = to_integer(element.attribute(key, fallback)).value_or(-1);
        if (n < 0)
          fail_damaged(mesh, element, key + " is not a count");
        return n;
      }

      /// The array in a section of a piece with this name, or its first if the name is empty.
      const XmlElement &
      find_array(const XmlElement &piece, const std::string &section, const std::string &name) const
      {
        if (const XmlElement *parent = piece.child(section))
          for (const XmlElement &array : parent->children)
            if (array.name == "DataArray" && (name.empty() || array.attribute("Name") == name))
              return array;
        fail_damaged(mesh,
                     piece,
                     concat("the piece lacks the array ", name.empty() ? section : name));
      }

      void
      read_cells(const XmlElement  &element,
                 const std::string &section,
                 const std::size_t  n,
                 VtkPiece          &piece) const
      {
        const XmlElement         &connectivity = find_array(element, section, "connectivity");
        const std::vector<double> ends = read_array(find_array(element, section, "offsets"), n);
        for (const double end : ends)
          piece.ends.push_back(piece.connectivity.size() + end);
        for (const double point :
             read_array(connectivity, index_below(ends.back(), SIZE_MAX).value_or(0)))
          piece.connectivity.push_back(point);
        piece.cells_place = connectivity.place;
      }

      VtkPiece
      read_piece(const XmlElement &element, const bool polygonal) const
      {
        VtkPiece          piece;
        const std::size_t n_points = count(element, "NumberOfPoints");
        if (n_points == 0)
          return piece;
        const XmlElement &points = find_array(element, "Points", "");
        piece.points_place = piece.cells_place = points.place;
        piece.points                           = read_array(points, saturated_product(n_points, 3));

        if (polygonal)
          for (const VtkPolySection &section : vtk_poly_sections)
            {
              if (const std::size_t n = count(element, concat("NumberOf", section.xml_name), "0");
                  n > 0)
                read_cells(element, section.xml_name, n, piece);
              piece.types.resize(piece.ends.size(), section.type);
            }
        else if (const std::size_t n = count(element, "NumberOfCells"); n > 0)
          {
            read_cells(element, "Cells", n, piece);
            piece.types = read_array(find_array(element, "Cells", "types"), n);
          }

        for (const bool on_cells : {false, true})
          if (const XmlElement *data = element.child(on_cells ? "CellData" : "PointData"))
            for (const XmlElement &array : data->children)
              if (std::vector<double> *values = piece.array_for(array.attribute("Name"), on_cells))
                *values = read_array(array, on_cells ? piece.ends.size() : n_points);
        return piece;
      }

      NumberType
      number_type(const XmlElement &array) const
      {
        const std::string name = array.attribute("type");
        for (const std::size_t size : {1, 2, 4, 8})
          for (const auto &[prefix, kind] : {std::pair{"Int", NumberType::signed_integer},
                                             {"UInt", NumberType::unsigned_integer},
                                             {"Float", NumberType::real}})
            if (name == prefix + std::to_string(8 * size) &&
                (kind != NumberType::real || size >= 4))
              return {kind, size};
        fail_damaged(mesh, array, quote(name) + " is no type of number");
      }

      std::vector<double>
      read_array(const XmlElement &array, const std::size_t n) const
      {
        std::vector<double> numbers;
        if (array.attribute("format", "ascii") == "ascii")
          for (const std::string_view word : words_of(array.text, " \t\n"))
            {
              const auto number = to_number(word);
              if (!number)
                mesh.fail(
                  array.place,
                  "this array holds " + quote(word) +
                    ", which is not a finite number. Correct it, or export the mesh again.");
              numbers.push_back(*number);
            }
        else
          {
            const NumberType type = number_type(array);
            numbers =
              decode_numbers(read_binary(array, saturated_product(n, type.size)), type, big_endian);
          }
        if (numbers.size() != n)
          fail_damaged(mesh,
                       array,
                       concat("this array has ", numbers.size(), " values instead of ", n));
        return numbers;
      }

      ByteStream
      stream_of(const XmlElement &array) const
      {
        if (array.attribute("format") != "appended")
          return {array.text, true};
        const XmlElement *section = root.child("AppendedData");
        const std::size_t offset  = count(array, "offset");
        if (section == nullptr || offset > appended.size())
          fail_damaged(mesh, array, "the appended data of this array are missing");
        return {appended.substr(offset), section->attribute("encoding") != "raw"};
      }

      /// The bytes of an array, decompressed. There may be at most @p max_size.
      std::string
      read_binary(const XmlElement &array, const std::size_t max_size) const
      {
        ByteStream stream = stream_of(array);
        const auto take   = [&](const std::size_t n) {
          std::string bytes = stream.take(n);
          if (bytes.size() < n)
            fail_damaged(mesh, array, "the data of this array end early");
          return bytes;
        };
        const bool wide   = root.attribute("header_type") == "UInt64";
        const auto header = [&]() -> std::size_t {
          return wide ? from_bytes<std::uint64_t>(take(8).data(), big_endian) :
                        from_bytes<std::uint32_t>(take(4).data(), big_endian);
        };

        const std::string compressor = root.attribute("compressor");
        if (compressor.empty())
          return take(header());
        if (compressor != "vtkZLibDataCompressor")
          mesh.fail(root.place,
                    "the compressor " + quote(compressor) +
                      " is not supported. Save the mesh with zlib or without compression.");

        const std::size_t        n_blocks = header(), block_size = header(), last_size = header();
        std::vector<std::size_t> packed_sizes;
        while (packed_sizes.size() < n_blocks)
          packed_sizes.push_back(header());
        std::string bytes;
        for (std::size_t b = 0; b < n_blocks; ++b)
          {
            const std::string packed = take(packed_sizes[b]);
            const std::size_t start  = bytes.size();
            uLongf            size   = b + 1 == n_blocks && last_size > 0 ? last_size : block_size;
            if (size > max_size - start || size > max_deflate_ratio * packed.size())
              fail_damaged(mesh, array, "a compressed block of this array has an impossible size");
            bytes.resize(start + size);
            if (uncompress(reinterpret_cast<Bytef *>(bytes.data() + start),
                           &size,
                           reinterpret_cast<const Bytef *>(packed.data()),
                           packed.size()) != Z_OK ||
                start + size != bytes.size())
              fail_damaged(mesh, array, "this array cannot be decompressed");
          }
        return bytes;
      }

      RawMesh         &mesh;
      XmlElement       root;
      std::string_view appended;
      bool             big_endian = false;
    };
  } // namespace

  RawMesh
  read_vtu(const std::string &path, const std::string_view bytes)
  {
    RawMesh               mesh(path);
    IncludedFiles         includes(mesh);
    std::vector<VtkPiece> pieces;
    VtuReader(bytes, mesh).read(pieces, includes);
    add_vtk_pieces(pieces, mesh);
    return mesh;
  }
} // namespace perideal::internal
