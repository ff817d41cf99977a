#pragma once

#include "solver/discretization.h"
#include "solver/equilibrium.h"

namespace perideal::internal
{
  /// Decides, for an Evolution, where the mesh of an AdaptiveBody must be finer. All functions are
  /// collective.
  template <int dim>
  class Refiner
  {
  public:
    /// @p body must outlive this.
    explicit Refiner(AdaptiveBody<dim> &body)
      : body(body)
    {
    }

    void
    declare_state(StateRegistry &state);

    /// Asks for bonds ahead of the cracks of an iterate.
    void
    widen_band(Equilibrium &equilibrium);

    /// Asks for finer elements if those of a finished step are too coarse, and says whether it has.
    bool
    refine_elements(const Equilibrium &equilibrium);

    /// The same for the elements under the tools.
    bool
    refine_contacts(const Equilibrium &equilibrium);

    /// With all that has been asked for. It is null if that does not fit into memory; the mesh then
    /// stays as it is for good.
    std::shared_ptr<Discretization<dim>>
    next_mesh();

    /// The present mesh in numbers, for a checkpoint.
    std::vector<double>
    record() const;

    /// The mesh of a record. Throws an InputError if it is none.
    std::shared_ptr<Discretization<dim>>
    mesh_of(const std::vector<double> &record);

    std::vector<std::string>
    warnings() const;

    AdaptiveBody<dim> &body;

  private:
    std::vector<SizeSource> wanted;
    /// How often the elements have been refined for the present step, in all and under the tools.
    unsigned int n_rounds = 0, n_contact_rounds = 0;
    /// The stored energy at the last estimate that was accepted, and its error.
    double judged_energy = 0, stiffness_error = 0;
    bool   out_of_room = false;
  };
} // namespace perideal::internal
