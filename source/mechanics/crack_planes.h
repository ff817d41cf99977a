#pragma once

#include "bonds/bond_table.h"

#include <functional>

namespace perideal::internal
{
  /**
   * The surfaces, normal to the largest principal stress, on which cracks are to start and go on.
   * Each point within two horizons of one knows its normal and its own distance from it. That is a
   * level set which needs no numbering of the cracks. It is kept in BondTable::crack_planes.
   */
  class CrackPlanes
  {
  public:
    /// Gives the normal at an owned point from that behind it, or zero if no plane is to pass
    /// there.
    using Steering = std::function<Vec(unsigned int point, const Vec &normal)>;

    explicit CrackPlanes(BondTable &table)
      : table(table)
    {
    }

    /// The normal is zero where there is none.
    struct Plane
    {
      Vec    normal;
      double distance = 0;

      bool
      exists() const
      {
        return dot(normal, normal) > 0;
      }
    };

    static Plane
    plane_at(const BondTable &table, unsigned int point);

    Plane
    at(const unsigned int point) const
    {
      return plane_at(table, point);
    }

    void
    set(unsigned int point, const Plane &plane);

    /// If one passes between two local points, the cosine between its normal and their bond.
    std::optional<double>
    crossing(unsigned int i, unsigned int j) const;

    /// Extends all planes, a horizon at a time, as far as @p steer lets them. Collective.
    void
    extend(const Steering &steer);

  private:
    /// That of a point which has none, from those of its neighbours.
    Plane
    continued(unsigned int point, const Steering &steer) const;

    BondTable &table;
  };
} // namespace perideal::internal
