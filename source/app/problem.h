#pragma once

#include <perideal/mechanics/crack_pressure.h>
#include <perideal/solver/settings.h>

#include "app/material_readers.h"
#include "app/memory_budget.h"
#include "app/plots.h"
#include "app/readers.h"
#include "solver/discretization.h"

namespace perideal::internal
{
  /// The library's objects, made from the parameters. Errors name the line that they come from.
  template <int dim>
  class Problem
  {
  public:
    /// Collective.
    Problem(const Parameters &parameters, Refinement refinement, MPI_Comm communicator);

    const Parameters &parameters;
    const Model       model;

    const Loading        loading;
    const SolverSettings settings;

    std::unique_ptr<MaterialSections<dim>> matter;
    /// How many points each material has.
    std::vector<std::size_t> material_points;
    /// Empty if there is none.
    std::function<double(unsigned int, double)> eigenstrain;

    std::vector<CrackPressure<dim>> crack_pressures;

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

    std::vector<Plot> plots;

    /// With the columns of the user's boundaries and tools.
    History
    empty_history() const;

    /// Of the first mesh, as a part of the set-up.
    double fit_seconds = 0;
    /// In bytes, on all ranks together.
    double                   memory_estimate = 0;
    std::vector<std::string> notes, warnings;

    /// Calls @p work, and adds the line of the boundary to a BoundaryError that it throws.
    void
    with_origins(const std::function<void()> &work) const;

  private:
    /// Takes the mesh as it is, and warns of its flaws; but if it has any and @p may_refine,
    /// refines.
    void
    make_fixed_unless_flawed(bool may_refine);
    /// If it can, this drops the warnings about the mesh as it is, which follow the earlier ones.
    bool
    try_to_refine(const std::vector<std::string> &flaws, std::size_t n_earlier_warnings);
    void
    make_points();
    void
    make_bonds();
    /// Gives them their weights, their notches and the boundary conditions.
    void
    finish_bonds();
    void
    fit_bonds();
    std::vector<std::string>
    flaws_of_shape() const;
    std::vector<std::string>
    flaws_of_bonds() const;
    void
    make_adaptive();
    void
    check_notches();
    void
    check_conditions() const;

    /// Of the Box or the File, with its Refinements. Both refuse what cannot fit into memory.
    std::array<unsigned int, dim>
    box_cells();
    unsigned int
    file_refinements();

    void
    check_horizon(double n_points, double n_bonds, double spacing);

    MemoryBudget
    budget(bool is_refined) const;

    std::vector<Notch<dim>>
    all_notches() const;

    MPI_Comm                       communicator;
    const bool                     is_box;
    const Horizon                  horizon;
    MeshData                       file;
    std::optional<BondRegion<dim>> region;
    std::vector<Boundary<dim>>     boundaries;
    std::vector<Tool<dim>>         tools;
    /// The pieces of each section.
    std::vector<std::vector<Notch<dim>>> notches;
    std::shared_ptr<Discretization<dim>> fixed = std::make_shared<Discretization<dim>>();
  };
} // namespace perideal::internal
