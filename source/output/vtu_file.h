#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

/// VTK's XML format for unstructured grids. deal.II's writer repeats a point for each of its cells.
namespace perideal::internal
{
  /// Numbers, compressed as the file holds them.
  class VtuArray
  {
  public:
    /// An array that many files share is worth a @p thorough compression.
    template <typename Number>
    VtuArray(std::string                name,
             const unsigned int         n_components,
             const std::vector<Number> &numbers,
             const bool                 thorough = false)
      : name(std::move(name))
      , type((std::is_floating_point_v<Number> ? "Float" :
              std::is_signed_v<Number>         ? "Int" :
                                                 "UInt") +
             std::to_string(8 * sizeof(Number)))
      , n_components(n_components)
      , bytes(compress(numbers.data(), numbers.size() * sizeof(Number), thorough))
    {
    }

    std::string                        name, type;
    unsigned int                       n_components;
    std::shared_ptr<const std::string> bytes;

  private:
    static std::shared_ptr<const std::string>
    compress(const void *data, std::size_t size, bool thorough);
  };

  /// The content of one file. A copy shares the arrays.
  struct VtuPiece
  {
    /// VTK's numbers for the kinds of cells.
    enum Shape : std::uint8_t
    {
      vertex        = 1,
      line          = 3,
      triangle      = 5,
      quadrilateral = 9,
      tetrahedron   = 10,
      hexahedron    = 12,
      wedge         = 13,
      pyramid       = 14
    };

    /// Three @p coordinates for each point, and the @p corners of one cell after the other.
    VtuPiece(const std::vector<float>        &coordinates,
             const std::vector<std::int32_t> &corners,
             const std::vector<std::uint8_t> &shapes,
             bool                             thorough);

    /// Throws an OutputError.
    void
    write(const std::string &path) const;

    /// The text of a file that lists pieces like this one.
    std::string
    index_of(const std::vector<std::string> &files) const;

    std::size_t           n_points, n_cells;
    std::vector<VtuArray> points, cells, point_data;
  };
} // namespace perideal::internal
