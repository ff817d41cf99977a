#pragma once

#include <perideal/solver/settings.h>

#include "solver/conjugate_gradients.h"

#include <optional>
#include <string>

namespace perideal::internal
{
  /**
   * Finds a local minimum of the energy less the work of a load.
   *
   * Each step comes from conjugate gradients on the tangent, and follows negative curvature if
   * they meet any. It is cut so short that no bond can pass its peak unseen, which keeps it from
   * jumping a barrier, and a line search makes the energy fall. Near a minimum this is Newton's
   * method with full steps.
   *
   * While a crack runs, nearly all of the nonlinearity is at its tip. So between two steps, the
   * same method minimizes on a patch round the largest residuals, with the rest held fixed.
   */
  class Newton
  {
  public:
    struct Settings
    {
      double       tolerance      = 1e-6;
      double       relaxation     = 1;
      unsigned int max_iterations = 10000;
      Method       method         = Method::fast;
      /// The energy is convex, and of the multipliers of a fit. Residuals are then relative to each
      /// point's stiffness, the shift is part of the energy, and steps may be lengthened.
      bool fits_weights = false;
    };

    enum class Outcome
    {
      converged,
      failed,
      /// The energy has no minimum nearby: the body gives way under a force.
      runaway,
      /// The caller's watch function has seen enough.
      abandoned,
      /// Bonds are needed where there are finite elements.
      outgrown,
      /// It has crept on near equilibrium for longer than its `patience`.
      stalled
    };

    /// What the solves since the last reset took.
    struct Effort
    {
      unsigned int iterations = 0, linear_iterations = 0, local_iterations = 0;
      /// Before each iteration, and at the end of each solve.
      std::vector<Residual> residuals;
    };

    /// Only the fast method solves on patches.
    Newton(Energy &energy, const Settings &settings);

    /**
     * Changes the free components of @p u. The residual is relative to the largest nodal force, or
     * to @p carried_force if that is more. @p watch is called at the start and after each
     * iteration, and may give up. To go on with an earlier descent, give its @p earlier_most_work.
     */
    Outcome
    minimize(Field                       &u,
             const Field                 &load,
             double                       carried_force,
             const std::function<bool()> &watch             = {},
             std::optional<double>        earlier_most_work = std::nullopt);

    /// Solves with the secant stiffness at @p u for the free components of @p change, given the
    /// others and the change of the load. Counts as an iteration.
    void
    respond(Field       &u,
            const Field &load_change,
            double       carried_force,
            Field       &change,
            double       reduction = 1e-5);

    /**
     * Forgets all of earlier steps, so that a run which is resumed takes the same path as one that
     * is not. Until bonds have @p softened, the preconditioner of the body at rest serves.
     */
    void
    begin_step(bool softened, bool cracked);

    /// Call when the bonds or the free components have changed.
    void
    discard_preconditioner()
    {
      whole.stale = true;
    }

    /// Goes on with another energy on the same points.
    void
    restart(Energy &next);

    /// If set, it is asked about each iterate, on the patches too, and may end the solve.
    std::function<bool(const Subdomain &)> outgrows;

    /// If set, it is called before each iteration on the whole body, and may move that. It returns
    /// whether it has, or nothing if the body has no place to stay.
    std::function<std::optional<bool>()> reseat;

    /// Unless 0, the most iterations that a solve may spend at residuals below 1e-4.
    unsigned int patience = 0;

    /// The share of the tolerance that the last linear solve aims at.
    static constexpr double usual_margin = 0.2;
    double                  margin       = usual_margin;

    /// The size of the nodal forces of an eigenstrain.
    double inner_force = 0;
    /// The pressure in cracks times their volume, at the start of a solve.
    double inner_work = 0;

    /// The work of the forces at which the last minimize() would count as a `runaway`.
    double most_work = 0;

    const Subdomain &
    body() const
    {
      return whole.domain;
    }

    /// Of the energy, at the last iterate.
    Field gradient;

    Effort effort;

    /// Of the last minimize(): the energy at its start and end, its largest nodal force,
    /// whether it met negative curvature, whether it went down a slope in short steps, and why it
    /// failed.
    double first_energy = 0, last_energy = 0, largest_force = 0;
    /// The nodal forces that the rounding of u makes.
    double      noise          = 0;
    bool        was_indefinite = false, was_unstable = false;
    std::string failure;

  private:
    struct Level
    {
      Subdomain                domain;
      std::unique_ptr<Tangent> tangent;
      bool                     stale = true, is_from_rest = false;
      /// Linear iterations in hard steps since the preconditioner was made.
      unsigned int use = 0;
    };

    /// The objective, the size of its terms, and the largest residual.
    struct Point
    {
      double objective, magnitude, residual;
      /// Without the load.
      double stored;
    };

    std::unique_ptr<Tangent>
    make_tangent(const Energy &of);

    Point
    evaluate(const Subdomain &domain, double blend);

    /// Until the residual is below @p target, or, on the whole body, the tolerance.
    Outcome
    descend(Level &level, Point &at, double target, const std::function<bool()> &watch);

    /// The share of the secant in the tangent, for a residual of this size.
    double
    blend_for(double residual) const;

    /// Sets `step`. Returns whether it follows negative curvature.
    bool
    find_step(Level &level, double reduction, bool hard);

    bool
    is_held_from_outside() const
    {
      return energy->any_term([](const EnergyTerm &term) { return term.holds_from_outside(); });
    }

    /// See EnergyTerm::deflect().
    void
    deflect_step(const Subdomain &domain);

    /// Of the load, at the last iterate.
    double
    work() const
    {
      return whole.domain.dot(*u, *load) + energy->outer.work;
    }

    /// Moves along `step` from @p at. Returns the fraction taken, which is zero on failure.
    double
    search_line(const Subdomain &domain, Point &at, double blend);

    /// Doubles the fraction taken, up to @p most, while the slope stays downhill. A weight that
    /// must vanish would otherwise fall by only a factor e a step.
    double
    extend(const Subdomain &domain,
           Point           &at,
           double           blend,
           double           fraction,
           double           most,
           double           first_slope);

    /// Does nothing if there is no patch worth solving on.
    void
    descend_on_patch(const Subdomain &parent, Point &at, double target, double blend);

    double
    largest_residual(const Subdomain &domain) const;

    double
    force_scale();

    /// The weights of the residual's norm, if any.
    const Field *
    weights() const
    {
      return fits_weights ? &energy->rest_compliance : nullptr;
    }

    Energy            *energy;
    const Settings     settings;
    const bool         fits_weights, is_matrix_free;
    SmootherScratch    scratch;
    Level              whole;
    ConjugateGradients linear;
    Field              residual, step;
    /// Only with obstacles.
    Field straight_step;

    Field       *u    = nullptr;
    const Field *load = nullptr;
    /// Whether a crack has ever been unstable. From then on, every iteration looks for a patch.
    bool has_cracked = false, has_outgrown = false;
    /// Whether the last line search could start with less than half of its step.
    bool   was_cut_short = false;
    double carried = 0, scale = 1;
  };
} // namespace perideal::internal
