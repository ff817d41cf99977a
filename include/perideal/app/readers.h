#pragma once

#include <perideal/app/parameters.h>
#include <perideal/material/bond_law.h>
#include <perideal/mechanics/boundary_conditions.h>
#include <perideal/mesh/mesh_data.h>
#include <perideal/solver/settings.h>

/// Sections of the parameters as the library's plain structs.
namespace perideal::internal
{
  Model
  read_model(const Parameters &parameters);

  template <int dim>
  BondLaw
  read_law(const Parameters &parameters, const Model &model);

  Loading
  read_loading(const Section &section);

  SolverSettings
  read_solver(const Section &section);

  /// The lower and the upper corner of the key "Box".
  template <int dim>
  std::array<dealii::Point<dim>, 2>
  read_box(const Section &section);

  template <int dim>
  std::vector<Notch<dim>>
  read_notch(const Section &section, const MeshData &mesh);

  /// The components of a load, from keys such as "Force x".
  template <int dim>
  std::array<LoadFunction<dim>, dim>
  read_load(const Section &section, const std::string &name);

  template <int dim>
  Boundary<dim>
  read_boundary(const Section &section, const MeshData &mesh);
} // namespace perideal::internal
