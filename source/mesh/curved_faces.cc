#include "mesh/curved_faces.h"
#include "mesh/arcs.h"
#include "mesh/formats/faces.h"

#include <set>

namespace perideal::internal
{
  namespace
  {
    double
    tolerance_of(const Simplex &facet)
    {
      return 1e-6 * norm(facet.corners[1] - facet.corners[0]);
    }
  } // namespace

  CurvedFaces::CurvedFaces(const MeshData &mesh)
  {
    const Arcs arcs(mesh);
    if (arcs.empty())
      return;
    Patches                               all;
    std::vector<Box>                      boxes;
    std::set<std::array<unsigned int, 8>> known;
    const auto                            add = [&](const Element &element) {
      std::array<unsigned int, 8> sorted = element.vertices;
      std::sort(sorted.begin(), sorted.end());
      if (const std::vector<Simplex> facets = arcs.facets(element);
          !facets.empty() && known.insert(sorted).second)
        for (const Simplex &facet : facets)
          {
            all.facets.push_back(facet);
            all.patch_of_facet.push_back(known.size());
            boxes.push_back(facet.box().widened(tolerance_of(facet)));
          }
    };
    for (const auto &[ends, bulge] : mesh.bulges)
      add({Shape::line, {{ends[0], ends[1]}}});
    for (const Element &cell : mesh.cells)
      for (unsigned int f = 0; f < n_faces(cell.shape); ++f)
        add(face_of(cell, f));
    all.tree = BoxTree(boxes);
    patches  = std::make_shared<const Patches>(std::move(all));
  }

  std::vector<unsigned int>
  CurvedFaces::patches_at(const Vec &place) const
  {
    std::vector<unsigned int> near, found;
    patches->tree.find(Box().add(place), near);
    for (const unsigned int k : near)
      if (patches->facets[k].distance(place) < tolerance_of(patches->facets[k]))
        found.push_back(patches->patch_of_facet[k]);
    std::sort(found.begin(), found.end());
    return found;
  }

  Vec
  CurvedFaces::between(const std::vector<Vec> &parents, const Vec &flat) const
  {
    std::vector<unsigned int> shared =
      empty() ? std::vector<unsigned int>() : patches_at(parents[0]);
    for (std::size_t k = 1; k < parents.size() && !shared.empty(); ++k)
      {
        const std::vector<unsigned int> its = patches_at(parents[k]);
        shared.erase(std::remove_if(shared.begin(),
                                    shared.end(),
                                    [&](const unsigned int patch) {
                                      return !std::binary_search(its.begin(), its.end(), patch);
                                    }),
                     shared.end());
      }
    if (shared.empty())
      return flat;
    const std::vector<unsigned int> &owners = patches->patch_of_facet;
    const auto [begin, end] = std::equal_range(owners.begin(), owners.end(), shared[0]);
    Vec shortest            = flat - parents[0];
    for (auto k = begin; k != end; ++k)
      if (const Vec way = patches->facets[k - owners.begin()].way_to(flat);
          norm(way) < norm(shortest))
        shortest = way;
    return flat - shortest;
  }
} // namespace perideal::internal
