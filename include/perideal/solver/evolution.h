#pragma once

#include <perideal/mechanics/crack_pressure.h>
#include <perideal/solver/adaptive_body.h>
#include <perideal/solver/settings.h>
#include <perideal/solver/step.h>

#include <functional>
#include <memory>
#include <optional>

namespace perideal
{
  namespace internal
  {
    class Equilibrium;
    template <int dim>
    class Refiner;
    class StateRegistry;
  } // namespace internal

  /**
   * The quasistatic evolution of a body under a loading:
   *
   * @code
   * Evolution<dim> evolution(bonds, law, conditions, loading);
   * evolution.run([&](const Step<dim> &step) { ... });
   * @endcode
   *
   * All functions that are not plain accessors are collective.
   */
  template <int dim>
  class Evolution
  {
  public:
    /// @p bonds, which this breaks, and @p conditions must outlive it.
    Evolution(Bonds<dim>                    &bonds,
              const BondLaw                 &law,
              const BoundaryConditions<dim> &conditions,
              const Loading                 &loading,
              const SolverSettings          &settings = {});

    /// The same for several materials.
    Evolution(Bonds<dim>                    &bonds,
              const Materials<dim>          &materials,
              const BoundaryConditions<dim> &conditions,
              const Loading                 &loading,
              const SolverSettings          &settings = {});

    /// For a body whose mesh follows its cracks. This refines it, and it must outlive this.
    Evolution(AdaptiveBody<dim> &body, const Loading &loading, const SolverSettings &settings = {});

    ~Evolution();

    /**
     * Takes one load step, and returns false if there is none left to take. Throws a SolverError if
     * the step fails even in small parts. After that, or any other Error, the body is as it was
     * before; but the mesh of an AdaptiveBody stays as fine as it has become.
     */
    bool
    advance();

    /// Whether no step is left to take.
    bool
    finished() const;

    /// Takes all steps, and shows each to @p observer. If that throws on some ranks, all throw.
    void
    run(const std::function<void(const Step<dim> &)> &observer = {});

    /// The last finished step.
    const Step<dim> &
    step() const;

    PointFields<dim>
    fields() const;

    /// Whether cracks have parted the supports that move against each other, or have left only a
    /// hinge that carries next to nothing, or the body has given way under a force.
    bool
    separated() const;

    /// If it has given way: the largest t that it carried, to 0.5 %. That is the last step's.
    std::optional<double>
    failure_load() const;

    /// About the t at which the first bond softens, if loads are proportional to t. It is known
    /// after the first step that strains the body, unless a crack runs in that very step.
    std::optional<double>
    softening_load() const;

    /// After it has given way: breaks or softens the bonds that tore as it did, for a picture of
    /// the crack. Returns whether there were any.
    bool
    show_failure();

    /// The index of the first step with Step::terminal, if there has been one.
    std::optional<unsigned int>
    terminal_step() const;

    /// What may make the results wrong, in words; usually nothing.
    const std::vector<std::string> &
    warnings() const;

    /// The share of the loading that is done.
    double
    progress() const;

    /// Is called between Newton iterations. If it returns true on any rank, advance() takes back
    /// the step that it is in and returns false; it can be called again later.
    std::function<bool()> interrupt;

    /**
     * If set, the strain that an owned point would have in all directions without stress, at the
     * load t: the expansion coefficient times the change of temperature, or a shrinkage. Set it
     * before the first step. Under fixed control it is asked for the t of each step as that is
     * taken.
     */
    std::function<double(unsigned int point, double t)> eigenstrain;

    /// Set them before the first step.
    std::vector<CrackPressure<dim>> crack_pressures;

    /// Whether each Step gets its tips. A point cloud has none.
    bool measures_tips = false;

    /// With an AdaptiveBody, each step may replace them.
    const Bonds<dim> &
    bonds() const;

    /// That of the first material.
    const BondLaw &
    law() const;

    /// @cond INTERNAL
    internal::Equilibrium &
    equilibrium() const;

    /// False within advance(), and after an exception that it could not recover from.
    bool
    is_between_steps() const;

    /// All that has a history. Throws a SolverError unless it is between steps.
    internal::StateRegistry
    state();

    /// Null unless it has an AdaptiveBody.
    internal::Refiner<dim> *
    refiner() const
    {
      return mesh_refiner.get();
    }

    /// For reading a checkpoint: call the first with its Refiner::record(), the second when its
    /// block "region" has been read, and the third when all has.
    void
    follow_mesh(const std::vector<double> &record);

    void
    follow_region();

    void
    resume();
    /// @endcond

  private:
    struct Implementation;

    /// Goes on with another mesh.
    void
    swap_in(std::unique_ptr<Implementation> next);

    const BondLaw                                 first_law;
    Step<dim>                                     last;
    const std::unique_ptr<internal::Refiner<dim>> mesh_refiner;
    mutable std::vector<std::string>              all_warnings;
    /// All that is bound to one mesh.
    std::unique_ptr<Implementation> self;
  };
} // namespace perideal
