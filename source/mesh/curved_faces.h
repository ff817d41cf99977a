#pragma once

#include <perideal/base/geometry.h>
#include <perideal/mesh/mesh_data.h>

#include <memory>

namespace perideal::internal
{
  /// The curved edges and faces of a given mesh, on which new vertices are put. Copies are cheap.
  class CurvedFaces
  {
  public:
    CurvedFaces() = default;

    explicit CurvedFaces(const MeshData &mesh);

    bool
    empty() const
    {
      return !patches;
    }

    /// A new vertex between @p parents: the place that is nearest to @p flat on an edge or a face
    /// that holds them all; or @p flat itself, if none does.
    Vec
    between(const std::vector<Vec> &parents, const Vec &flat) const;

  private:
    struct Patches
    {
      /// Those of the edges come first.
      std::vector<Simplex>      facets;
      std::vector<unsigned int> patch_of_facet;
      BoxTree                   tree{{}};
    };

    /// In ascending order.
    std::vector<unsigned int>
    patches_at(const Vec &place) const;

    std::shared_ptr<const Patches> patches;
  };
} // namespace perideal::internal
