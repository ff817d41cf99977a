#include <perideal/base/errors.h>
#include <perideal/mesh/read_mesh.h>

#include "base/text.h"
#include "mesh/formats/any_format.h"
#include "mesh/formats/clean_up.h"
#include "mesh/formats/gmsh.h"
#include "mesh/formats/point_list.h"
#include "mesh/formats/set_names.h"

#include <filesystem>
#include <set>

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// A file is held in memory whole.
    constexpr std::uintmax_t max_gibibytes = 16;

    RawMesh
    read_files(const MeshFile &file, const int dim)
    {
      std::error_code unreadable; // read_bytes() tells why
      if (std::filesystem::file_size(file.path, unreadable) > max_gibibytes << 30U && !unreadable)
        throw InputError(concat(file.path,
                                ": the file is larger than the limit of ",
                                max_gibibytes,
                                " GiB. Use a coarser mesh."));

      const bool is_script = lower(std::filesystem::path(file.path).extension().string()) == ".geo";
      RawMesh    mesh =
        is_script ? read_geo(file.path, dim) : read_any_format(file.path, read_bytes(file.path));
      if (!file.node_set_files.empty() && mesh.volumes.empty())
        mesh.fail({},
                  "node set files belong to a point cloud, and this is not one. Remove them, and "
                  "name the sets in the mesh itself.");
      for (const std::string &path : file.node_set_files)
        read_node_set(path, decode_text(read_bytes(path)), mesh);
      return mesh;
    }

    /// The names of the sets, each with its aliases.
    std::string
    list_of_sets(const MeshData &mesh)
    {
      std::map<std::string, std::vector<std::string>> aliases;
      for (const auto &[alias, name] : mesh.aliases)
        aliases[name].push_back(alias);
      std::vector<std::string> entries;
      entries.reserve(mesh.sets.size());
      for (const auto &set : mesh.sets)
        {
          const std::vector<std::string> &others = aliases[set.first];
          entries.push_back(quote(set.first) + (others.empty() ? "" : " (" + join(others) + ")"));
        }
      return join(entries);
    }
  } // namespace

  MeshData
  read_mesh(const MeshFile &file, const int dim)
  {
    try
      {
        return clean_up(read_files(file, dim), file, dim);
      }
    catch (const std::bad_alloc &)
      {
        throw InputError(file.path + ": the mesh does not fit into memory. Use a coarser one.");
      }
  }

  const std::vector<Element> &
  find_set(const MeshData &mesh, const std::string &name)
  {
    return find_set(mesh, name, SetKind::nodes);
  }

  const std::vector<Element> &
  find_set(const MeshData &mesh, const std::string &name, const SetKind wanted)
  {
    std::map<std::string, std::string> names = mesh.aliases;
    for (const auto &set : mesh.sets)
      names[set.first] = set.first;
    // A name that is shared has at least two of the three kinds.
    const std::array spellings = {
      name,
      qualified(name, wanted),
      qualified(name, wanted == SetKind::faces ? SetKind::elements : SetKind::faces)};
    for (const std::string &spelling : spellings)
      if (const auto found = names.find(spelling); found != names.end())
        return mesh.sets.at(found->second);

    std::set<std::string> matches;
    for (std::size_t i = 0; i < spellings.size() && matches.empty(); ++i)
      for (const auto &[candidate, set] : names)
        if (lower(candidate) == lower(spellings[i]))
          matches.insert(set);
    if (matches.size() == 1)
      return mesh.sets.at(*matches.begin());
    if (matches.size() > 1)
      throw InputError(concat("the set name ",
                              quote(name),
                              " fits several sets of the mesh: ",
                              join({matches.begin(), matches.end()}),
                              ". Write it in the letter case of one of them."));
    if (mesh.sets.empty())
      throw InputError(concat(
        "the mesh has no set ",
        quote(name),
        ", nor any other. Name its parts in the mesh generator, or select them by position."));
    std::vector<std::string> candidates;
    candidates.reserve(names.size());
    for (const auto &entry : names)
      candidates.push_back(entry.first);
    throw InputError(concat("the mesh has no set ",
                            quote(name),
                            ". Did you mean ",
                            quote(nearest(name, candidates)),
                            "? Its sets are ",
                            list_of_sets(mesh),
                            '.'));
  }
} // namespace perideal
