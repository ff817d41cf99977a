#pragma once

#include <perideal/base/geometry.h>
#include <perideal/mesh/mesh_data.h>

namespace perideal::internal
{
  /// The edges of a mesh as the circular arcs that MeshData::bulges gives them. One that would
  /// fold a thin cell stays straight.
  class Arcs
  {
  public:
    /// @p mesh must outlive this.
    explicit Arcs(const MeshData &mesh);

    bool
    empty() const
    {
      return arcs.empty();
    }

    /// Small simplices that follow a line or a face; none if all its edges are straight. A face is
    /// the transfinite interpolation of its edges.
    std::vector<Simplex>
    facets(const Element &element) const;

  private:
    struct Arc
    {
      /// Of unit length, from the chord to the arc.
      Vec    outward;
      double half_angle;
    };

    /// From the chord to the arc, at a @p share of the way from one vertex to another.
    Vec
    offset(unsigned int from, unsigned int to, double share) const;

    /// The place at the coordinates @p i and @p j, out of n_facets.
    Vec
    place_on(const Element &element, int i, int j) const;

    const MeshData                            &mesh;
    std::map<std::array<unsigned int, 2>, Arc> arcs;
    /// Along an edge. It is the same for all, so that neighbours fit together.
    int n_facets = 2;
  };
} // namespace perideal::internal
