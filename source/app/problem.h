#pragma once

#include <perideal/mechanics/boundary_conditions.h>
#include <perideal/mesh/mesh.h>
#include <perideal/solver/fit_weights.h>
#include <perideal/solver/settings.h>

#include "app/material_readers.h"
#include "app/parameters.h"

namespace perideal::internal
{
  /// The library's objects, made from the parameters. Errors name the line that they come from.
  template <int dim>
  class Problem
  {
  public:
    /// Collective.
    Problem(const Parameters &parameters, MPI_Comm communicator);

    const Parameters &parameters;
    const Model       model;

    const Loading        loading;
    const SolverSettings settings;

    std::unique_ptr<MaterialSections<dim>> matter;
    /// How many points each material has.
    std::vector<std::size_t> material_points;
    /// Empty if there is none.
    std::function<double(unsigned int, double)> eigenstrain;

    /// Null for a point cloud.
    std::unique_ptr<Mesh<dim>>               mesh;
    std::unique_ptr<PointCloud<dim>>         points;
    std::unique_ptr<Bonds<dim>>              bonds;
    std::unique_ptr<BoundaryConditions<dim>> conditions;
    /// Of the user's boundaries, which come first in `conditions`.
    std::vector<std::string> boundary_names;

    std::optional<FitReport> fit;
    double                   fit_seconds = 0;
    /// In bytes, on all ranks together.
    double                   memory_estimate = 0;
    std::vector<std::string> notes, warnings;

    /// Calls @p work, and adds the line of the boundary to a BoundaryError that it throws.
    void
    with_origins(const std::function<void()> &work) const;

  private:
    void
    make_points();
    void
    make_bonds(std::optional<BondRegion<dim>>              region,
               const std::vector<std::vector<Notch<dim>>> &notches);
    void
    make_conditions(std::vector<Boundary<dim>> boundaries);

    /// Refuses a problem with about this many points and bonds if it cannot fit into memory.
    void
    check_size(double             n_points,
               double             n_bonds,
               const Section     &section,
               const std::string &key,
               const std::string &remedy);

    void
    check_horizon(double n_points, double n_bonds, double spacing);

    Horizon
    horizon() const;

    MPI_Comm communicator;
    MeshData file;
  };
} // namespace perideal::internal
