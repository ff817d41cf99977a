#pragma once

#include <perideal/mechanics/materials.h>
#include <perideal/mesh/mesh_data.h>

#include "app/parameters.h"
#include "mechanics/material_map.h"

namespace perideal::internal
{
  /// The sections Material and Interface. Errors name the line that they come from.
  template <int dim>
  class MaterialSections
  {
  public:
    MaterialSections(const Parameters &parameters, const Model &model, const MeshData &mesh);

    /// Checks that each point has a material, each material a point, and each horizon suits the
    /// strength. Returns the number of points of each material. Collective.
    std::vector<std::size_t>
    bind(const Bonds<dim> &bonds);

    /// Call bind() first.
    bool
    has_memory() const
    {
      return map.has_memory();
    }

    /// For Evolution::eigenstrain; empty if no material has one. It is for the points of the last
    /// bind().
    std::function<double(unsigned int, double)>
    eigenstrain() const;

    /// That of each material, in order.
    const std::vector<const Section *> sections;
    const double                       thickness;
    /// "stress" or "strain".
    const std::string plane;
    Materials<dim>    materials;

  private:
    void
    read_interface(const Section &section);

    /// Of the first material, if that has a name.
    Selector<dim> first_selects;
    /// Of the last bind().
    const Bonds<dim> *bound = nullptr;
    MaterialMap       map;
  };
} // namespace perideal::internal
