#include <perideal/base/errors.h>
#include <perideal/base/text.h>
#include <perideal/mesh/formats/clean_up.h>
#include <perideal/mesh/formats/gmsh.h>
#include <perideal/mesh/read_mesh.h>

#include <filesystem>
#include <set>

namespace perideal
{
  using namespace internal;

  namespace
  {
    RawMesh
    read_any_format(const MeshFile &file, const int dim)
    {
      if (lower(std::filesystem::path(file.path).extension().string()) == ".geo")
        return read_geo(file.path, dim);
      return read_msh(file.path, read_bytes(file.path));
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
        return clean_up(read_any_format(file, dim), file, dim);
      }
    catch (const std::bad_alloc &)
      {
        throw InputError(file.path + ": the mesh does not fit into memory. Use a coarser one.");
      }
  }

  const std::vector<Element> &
  find_set(const MeshData &mesh, const std::string &name)
  {
    std::map<std::string, std::string> names = mesh.aliases;
    for (const auto &set : mesh.sets)
      names[set.first] = set.first;
    if (const auto found = names.find(name); found != names.end())
      return mesh.sets.at(found->second);

    std::set<std::string>    matches;
    std::vector<std::string> candidates;
    for (const auto &[candidate, set] : names)
      {
        candidates.push_back(candidate);
        if (lower(candidate) == lower(name))
          matches.insert(set);
      }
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
    throw InputError(concat("the mesh has no set ",
                            quote(name),
                            ". Did you mean ",
                            quote(nearest(name, candidates)),
                            "? Its sets are ",
                            list_of_sets(mesh),
                            '.'));
  }
} // namespace perideal
