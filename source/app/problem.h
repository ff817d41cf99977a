#pragma once

#include <perideal/solver/settings.h>

#include "app/material_readers.h"
#include "app/parameters.h"
#include "solver/discretization.h"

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

    /// Only if the mesh is refined as the run goes.
    std::unique_ptr<AdaptiveBody<dim>> adaptive;

    /// The present one.
    Discretization<dim> &
    mesh() const
    {
      return *(adaptive ? adaptive->current : fixed);
    }

    /// Of the user's boundaries, which come first in `conditions`.
    std::vector<std::string> boundary_names;

    double fit_seconds = 0;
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
    make_adaptive(typename AdaptiveBody<dim>::Setup           setup,
                  const std::vector<std::vector<Notch<dim>>> &notches);
    void
    check_conditions() const;

    /// Of the Box or the File, with its Refinements. Both refuse what cannot fit into memory.
    std::array<unsigned int, dim>
    box_cells();
    unsigned int
    file_refinements();

    /// About what a point and a bond take, in bytes.
    std::array<double, 2>
    unit_sizes() const;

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

    MPI_Comm                                   communicator;
    MeshData                                   file;
    const std::shared_ptr<Discretization<dim>> fixed = std::make_shared<Discretization<dim>>();
  };
} // namespace perideal::internal
