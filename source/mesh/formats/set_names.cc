#include "mesh/formats/set_names.h"
#include "base/text.h"

#include <algorithm>
#include <set>

namespace perideal::internal
{
  namespace
  {
    using SetsByKind = std::map<SetKind, std::vector<Element>>;

    std::set<unsigned int>
    vertices_of(const std::vector<Element> &set)
    {
      std::set<unsigned int> vertices;
      for (const Element &element : set)
        vertices.insert(element.vertices.begin(),
                        element.vertices.begin() + n_vertices(element.shape));
      return vertices;
    }

    /// Gmsh and Abaqus/CAE write a part of the model both as elements and as their nodes. Such
    /// sets stay one, which then also selects the nodes that refining adds.
    bool
    have_same_vertices(const SetsByKind &sets)
    {
      return std::all_of(std::next(sets.begin()), sets.end(), [&](const auto &other) {
        return vertices_of(other.second) == vertices_of(sets.begin()->second);
      });
    }
  } // namespace

  std::string
  qualified(const std::string &name, const SetKind kind)
  {
    return std::array{"nodes:", "faces:", "elements:"}[static_cast<int>(kind)] + name;
  }

  void
  move_sets(RawMesh &mesh, MeshData &result)
  {
    std::map<std::string, SetsByKind> by_name;
    for (auto &[key, set] : mesh.sets)
      if (SetsByKind &sets = by_name[key.first]; !set.empty())
        sets[key.second] = std::move(set);

    std::map<SetName, std::string> new_names;
    std::vector<std::string>       empty, shared;
    for (auto &[name, sets] : by_name)
      if (sets.empty())
        empty.push_back(name);
      else
        {
          const bool same = have_same_vertices(sets);
          if (!same)
            shared.push_back(name);
          for (const auto &[kind, set] : sets)
            {
              const std::string &new_name = new_names[{name, kind}] =
                same ? name : qualified(name, kind);
              std::vector<Element> &joined = result.sets[new_name];
              joined.insert(joined.end(), set.begin(), set.end());
            }
        }

    std::map<std::string, std::map<SetKind, std::string>> targets;
    for (const auto &[alias, name] : mesh.aliases)
      if (const auto found = new_names.find({name, alias.second}); found != new_names.end())
        if (const auto own = by_name.find(alias.first); own == by_name.end() || own->second.empty())
          targets[alias.first][alias.second] = found->second;
    for (const auto &[alias, names] : targets)
      for (const auto &[kind, name] : names)
        result.aliases[names.begin()->second == names.rbegin()->second ? alias :
                                                                         qualified(alias, kind)] =
          name;

    if (!empty.empty())
      mesh.notes.push_back("Sets that hold nothing of the body are left out: " + join(empty) + '.');
    if (!shared.empty())
      mesh.notes.push_back(concat("Sets of different kinds share a name: ",
                                  join(shared),
                                  ". A boundary takes the nodes, a notch the faces, and a material "
                                  "the elements. To choose, write, say, ",
                                  quote(qualified(shared[0], by_name[shared[0]].rbegin()->first)),
                                  '.'));
  }
} // namespace perideal::internal
