#pragma once

#include <perideal/material/bond_law.h>
#include <perideal/mechanics/boundary_conditions.h>
#include <perideal/mesh/mesh_data.h>
#include <perideal/solver/settings.h>

#include "app/parameters.h"

/// Sections of the parameters as the library's plain structs.
namespace perideal::internal
{
  enum class Refinement
  {
    never,
    if_flawed,
    always
  };

  /// What Mesh/Resolution asks for. Throws an InputError if other keys rule that out.
  Refinement
  read_refinement(const Parameters &parameters);

  /// "mesh", "auto" or the length that was given.
  std::string
  resolution_in_effect(const Parameters &parameters, bool is_refined);

  /// That of a mesh which is not refined.
  Horizon
  read_horizon(const Section &model);

  Model
  read_model(const Parameters &parameters);

  Loading
  read_loading(const Parameters &parameters);

  SolverSettings
  read_solver(const Section &section);

  /// The lower and the upper corner of the key "Box".
  template <int dim>
  std::array<dealii::Point<dim>, 2>
  read_box(const Section &section);

  template <int dim>
  std::vector<Notch<dim>>
  read_notch(const Section &section, const MeshData &mesh);

  template <int dim>
  Selector<dim>
  read_selector(const Section &section, const MeshData &mesh);

  /// The key with which a section selects its points, for a message.
  std::string
  selecting_key(const Section &section);

  /// An expression in x, y, z and t.
  template <int dim>
  LoadFunction<dim>
  read_function(const Section &section, const std::string &key);

  /// Nothing, if the whole body has bonds. It does not surround the notches yet.
  template <int dim>
  std::optional<BondRegion<dim>>
  read_region(const Section &section);

  /// The index of @p name, which is given under @p key, among @p names.
  std::size_t
  find_name(const Section                  &section,
            const std::string              &key,
            const std::string              &name,
            const std::vector<std::string> &names);

  /// The components of a load, from keys such as "Force x".
  template <int dim>
  std::array<LoadFunction<dim>, dim>
  read_load(const Section &section, const std::string &name);

  template <int dim>
  Boundary<dim>
  read_boundary(const Section &section, const MeshData &mesh);

  template <int dim>
  Tool<dim>
  read_tool(const Section &section);
} // namespace perideal::internal
