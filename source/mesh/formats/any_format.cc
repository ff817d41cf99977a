#include "mesh/formats/any_format.h"
#include "base/text.h"
#include "mesh/formats/abaqus.h"
#include "mesh/formats/exodus.h"
#include "mesh/formats/gmsh.h"
#include "mesh/formats/point_list.h"
#include "mesh/formats/scanner.h"
#include "mesh/formats/ucd.h"
#include "mesh/formats/vtk.h"

#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    /// The ASCII characters at the start of a file, which are the same in every encoding.
    std::string
    ascii_start(const std::string_view bytes)
    {
      std::string start;
      for (const char c : bytes.substr(0, 1 << 16))
        if (c != 0 && (c & 0x80) == 0)
          start += c;
      return lower(trim(start));
    }

    std::string_view
    first_line_without_comment(const std::string_view text)
    {
      for (const std::string_view padded : words_of(text, "\r\n"))
        if (const auto line = trim(padded); !line.empty() && line[0] != '#')
          return line;
      return {};
    }
  } // namespace

  RawMesh
  read_any_format(const std::string &path, const std::string_view bytes)
  {
    const std::string      start     = ascii_start(bytes);
    const std::string_view line      = first_line_without_comment(start);
    const bool             numeric   = line.find_first_of("0123456789+-.") == 0;
    const std::string      extension = lower(std::filesystem::path(path).extension().string());
    const auto             named = [&](const std::initializer_list<std::string_view> extensions) {
      return std::find(extensions.begin(), extensions.end(), extension) != extensions.end();
    };

    if (start.empty())
      RawMesh(path).fail({}, "the file is empty. Copy or export it again.");
    if (starts_with(bytes, "CDF") || starts_with(bytes, "\x89HDF"))
      return read_exodus(path, bytes);
    if (start[0] == '$')
      return read_msh(path, bytes);
    if (start[0] == '#' && start.find("vtk") < 3 && start.find("datafile") < 8)
      return read_legacy_vtk(path, bytes);
    if (start[0] == '<')
      return read_vtu(path, bytes);
    // The five counts that open a UCD file could also be a point of a cloud.
    if (numeric && named({".inp", ".ucd", ".avs"}))
      return read_ucd(path, decode_text(bytes));
    if (named({".inp"}) || (start[0] == '*' && start.find("*element") != std::string::npos))
      return read_abaqus(path, decode_text(bytes));
    if (numeric || starts_with(line, "header") || line.find("volume") != std::string_view::npos ||
        named({".txt", ".csv", ".tsv"}))
      return read_point_list(path, decode_text(bytes));
    RawMesh(path).fail(
      {},
      "the content is of no known mesh format, or is truncated. Give a file of Gmsh (.geo, .msh), "
      "Abaqus or UCD (.inp), Exodus II or VTK (.vtk, .vtu, .pvtu, .vtp), or a text point cloud.");
  }
} // namespace perideal::internal
