#pragma once

#include <perideal/mesh/read_mesh.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace perideal::internal
{
  using Position = std::array<double, 3>;

  /// The most nodes, elements, or members of all sets together, that a mesh may have. The
  /// fuzzer's is lower, so that it can reach the limit within its memory.
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  constexpr std::size_t max_mesh_items = 100'000;
#else
  constexpr std::size_t max_mesh_items = 200'000'000;
#endif

  /// How deep files may include files, and XML elements hold elements.
  constexpr std::size_t max_mesh_nesting = 32;

  /// Where an item was read. The line is zero in a binary file.
  struct Place
  {
    unsigned int file = 0;
    unsigned int line = 0;
  };

  /// Each kind of set has its own names.
  using SetName = std::pair<std::string, SetKind>;

  /// What a reader found, before clean_up(). Every vertex index in it is valid.
  struct RawMesh
  {
    explicit RawMesh(const std::string &path);

    /// The mesh file, then the files that it includes.
    std::vector<std::string> files;

    std::vector<Position> vertices;

    /// Elements of every dimension, and where each was read.
    std::vector<Element> elements;
    std::vector<Place>   places;

    std::vector<double>                     volumes;
    std::map<SetName, std::vector<Element>> sets;
    std::vector<std::string>                notes, warnings;

    /// See MeshData::bulges.
    decltype(MeshData::bulges) bulges;

    /// From an alias to the name of a set of the same kind.
    std::map<SetName, std::string> aliases;

    /// The last line holds data and has no line end, in a format without a closing mark.
    bool ends_abruptly = false;

    /// In a file of several pieces, the first vertex of each but the first piece.
    std::vector<std::size_t> piece_starts;

    /// The writer has given each cell, or each patch of cells, its own copies of the vertices.
    bool has_loose_cells = false;

    /// Throws an InputError that starts with the file and the line.
    [[noreturn]] void
    fail(Place place, const std::string &message) const;

    void
    add_vertex(const Position &position, Place place);
    void
    add_element(const Element &element, Place place);

    /// Called before @p n members are added to sets, since a few lines can ask for very many.
    void
    count_set_members(std::size_t n, Place place);

  private:
    std::size_t n_set_members = 0;
  };

  /// From the numbers that a file gives its nodes or elements to consecutive indices.
  using Numbering = std::unordered_map<std::int64_t, unsigned int>;

  Element
  point_element(unsigned int vertex);

  /// Zero if there are no elements.
  int
  highest_dimension(const std::vector<Element> &elements);

  /// The message for a type of element that cannot be used.
  std::string
  unsupported_element(const std::string &type);

  /// A part of a mesh that a file numbers within its kind, and may name.
  struct Group
  {
    std::string          name;
    std::vector<Element> elements;

    /// If the format does not say, a group holds elements or faces, by its dimension.
    std::optional<SetKind> kind;
  };

  /// Groups by kind ("curve", "block") and number.
  using Groups = std::map<std::pair<std::string, std::int64_t>, Group>;

  /// Makes sets that answer to their name, to kind_number, and to the bare number if only one
  /// kind has it. The mesh has its elements already.
  void
  add_groups(Groups &&groups, RawMesh &mesh);
} // namespace perideal::internal
