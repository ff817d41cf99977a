#include "output/vtu_file.h"
#include "base/text.h"
#include "base/threads.h"
#include "output/files.h"

#include <zlib.h>

#include <array>
#include <numeric>
#include <utility>

#ifdef PERIDEAL_WITH_ISAL
#include <isa-l/igzip_lib.h>
#endif

namespace perideal::internal
{
  namespace
  {
    /// In zlib's format. ISA-L is ten times as quick as zlib itself, and nearly as thorough.
    std::string
    deflated(const Bytef *const data, const std::size_t size, const bool thorough)
    {
      uLongf      length = compressBound(size) + 1024;
      std::string result(length, '\0');
      auto *const out = reinterpret_cast<Bytef *>(result.data());
#ifdef PERIDEAL_WITH_ISAL
      if (!thorough)
        {
          static thread_local std::vector<std::uint8_t> tables(ISAL_DEF_LVL1_DEFAULT);
          const auto                                    stream = std::make_unique<isal_zstream>();
          isal_deflate_stateless_init(stream.get());
          stream->level          = 1;
          stream->level_buf      = tables.data();
          stream->level_buf_size = tables.size();
          stream->gzip_flag      = IGZIP_ZLIB;
          stream->end_of_stream  = 1;
          stream->next_in        = const_cast<Bytef *>(data);
          stream->avail_in       = size;
          stream->next_out       = out;
          stream->avail_out      = length;
          if (isal_deflate_stateless(stream.get()) == COMP_OK)
            return result.substr(0, stream->total_out);
        }
#endif
      if (compress2(out, &length, data, size, Z_BEST_SPEED) != Z_OK)
        throw std::bad_alloc();
      return result.substr(0, length);
    }

    std::vector<std::int32_t>
    ends_of(const std::vector<std::uint8_t> &shapes)
    {
      constexpr std::array<int, 15> n_corners = {{0, 1, 0, 2, 0, 3, 0, 0, 0, 4, 4, 0, 8, 6, 5}};
      std::vector<std::int32_t>     ends(shapes.size());
      for (std::size_t k = 0; k < shapes.size(); ++k)
        ends[k] = (k > 0 ? ends[k - 1] : 0) + n_corners[shapes[k]];
      return ends;
    }

    std::string
    attributes_of(const VtuArray &array)
    {
      return concat("type=\"", array.type, "\" Name=\"", array.name, '"') +
             (array.n_components > 1 ? concat(" NumberOfComponents=\"", array.n_components, '"') :
                                       "");
    }

    constexpr const char *xml_start =
      "<?xml version=\"1.0\"?>\n<VTKFile version=\"0.1\" byte_order=\"LittleEndian\" ";
  } // namespace

  std::shared_ptr<const std::string>
  VtuArray::compress(const void *const data, const std::size_t size, const bool thorough)
  {
    constexpr std::uint32_t  block = 1 << 18;
    std::vector<std::string> blocks((size + block - 1) / block);
    parallel_for_each(blocks.size(), 1, [&](const std::size_t k) {
      blocks[k] = deflated(static_cast<const Bytef *>(data) + k * block,
                           std::min<std::size_t>(block, size - k * block),
                           thorough);
    });
    std::vector<std::uint32_t> header = {static_cast<std::uint32_t>(blocks.size()),
                                         block,
                                         static_cast<std::uint32_t>(size % block)};
    for (const std::string &bytes : blocks)
      header.push_back(bytes.size());
    auto all = std::make_shared<std::string>(reinterpret_cast<const char *>(header.data()),
                                             sizeof(std::uint32_t) * header.size());
    all->reserve(std::accumulate(header.begin() + 3, header.end(), all->size()));
    for (const std::string &bytes : blocks)
      *all += bytes;
    return all;
  }

  VtuPiece::VtuPiece(const std::vector<float>        &coordinates,
                     const std::vector<std::int32_t> &corners,
                     const std::vector<std::uint8_t> &shapes,
                     const bool                       thorough)
    : n_points(coordinates.size() / 3)
    , n_cells(shapes.size())
    , points{{"Points", 3, coordinates}}
    , cells{{"connectivity", 1, corners, thorough},
            {"offsets", 1, ends_of(shapes), thorough},
            {"types", 1, shapes}}
  {
  }

  void
  VtuPiece::write(const std::string &path) const
  {
    // The data are appended last array first. meshio renumbers the offsets one by one, and would
    // else take one that it has already changed for the next.
    const std::array<std::pair<const char *, const std::vector<VtuArray> *>, 3> sections = {
      {{"PointData", &point_data}, {"Cells", &cells}, {"Points", &points}}};
    std::string text;
    std::size_t offset = 0;
    for (const auto &[tag, arrays] : sections)
      {
        text.insert(0, concat("</", tag, ">\n"));
        for (auto array = arrays->rbegin(); array != arrays->rend(); ++array)
          text.insert(0,
                      concat("  <DataArray ",
                             attributes_of(*array),
                             " format=\"appended\" offset=\"",
                             std::exchange(offset, offset + array->bytes->size()),
                             "\"/>\n"));
        text.insert(0, concat('<', tag, ">\n"));
      }

    AtomicFile file(path);
    file.write(concat(xml_start,
                      "type=\"UnstructuredGrid\" compressor=\"vtkZLibDataCompressor\">\n"
                      "<UnstructuredGrid>\n<Piece NumberOfPoints=\"",
                      n_points,
                      "\" NumberOfCells=\"",
                      n_cells,
                      "\">\n",
                      text,
                      "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_"));
    for (const auto &[tag, arrays] : sections)
      for (auto array = arrays->rbegin(); array != arrays->rend(); ++array)
        file.write(*array->bytes);
    file.write("\n</AppendedData>\n</VTKFile>\n");
    file.commit();
  }

  std::string
  VtuPiece::index_of(const std::vector<std::string> &files) const
  {
    std::string text =
      concat(xml_start, "type=\"PUnstructuredGrid\">\n<PUnstructuredGrid GhostLevel=\"0\">\n");
    for (const auto &[tag, arrays] : {std::pair("PPointData", &point_data), {"PPoints", &points}})
      {
        text += concat('<', tag, ">\n");
        for (const VtuArray &array : *arrays)
          text += concat("  <PDataArray ", attributes_of(array), "/>\n");
        text += concat("</", tag, ">\n");
      }
    for (const std::string &file : files)
      text += concat("<Piece Source=\"", file, "\"/>\n");
    return text + "</PUnstructuredGrid>\n</VTKFile>\n";
  }
} // namespace perideal::internal
