#include "solver/newton.h"
#include "base/communication.h"
#include "base/text.h"
#include "mechanics/vector_kernels.h"
#include "solver/patch.h"

#include <utility>

namespace perideal::internal
{
  namespace
  {
    /// Before a residual is known; see blend_for().
    constexpr double first_blend = 1e-6;
  } // namespace

  Newton::Newton(Energy &first, const Settings &settings)
    : gradient(first.make_field())
    , energy(&first)
    , settings(settings)
    , fits_weights(settings.fits_weights)
    , is_matrix_free(settings.method == Method::fast)
    , scratch(is_matrix_free ? SmootherScratch{first.make_blocks(), gradient} : SmootherScratch())
    , whole{first.whole, make_deflated_tangent(first, make_tangent(first))}
    , linear(gradient)
    , residual(gradient)
    , step(gradient)
  {
  }

  std::unique_ptr<Tangent>
  Newton::make_tangent(const Energy &of)
  {
    return is_matrix_free ? make_matrix_free_tangent(of, scratch) : make_assembled_tangent(of);
  }

  void
  Newton::restart(Energy &next)
  {
    whole  = {next.whole, make_deflated_tangent(next, make_tangent(next))};
    energy = &next;
  }

  Newton::Point
  Newton::evaluate(const Subdomain &domain, const double blend)
  {
    const double stored = energy->evaluate(domain, *u, gradient, blend);
    // In the fit the shift is part of the energy, so that unreachable targets have a minimum too.
    const double       anchor    = fits_weights ? energy->shift : 0;
    const double       potential = domain.sum([&](const Chunk &chunk) {
      const double *const rest = energy->rest_stiffness[0];
      for (unsigned int c = 0; c < energy->n_components; ++c)
        {
          const double *const free = energy->free[c], *const force = (*load)[c],
                              *const inner = gradient[c], *const x = (*u)[c];
          double *const out = residual[c];
          for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; ++i)
            out[i] = free[i] * (force[i] - inner[i] - anchor * rest[i] * x[i]);
        }
      return (fits_weights ?
                      anchor / 2 * vector_kernels().dot(chunk, *u, *u, &energy->rest_stiffness) :
                      0) -
             vector_kernels().dot(chunk, *u, *load, nullptr);
    });
    const OuterEnergy &outer     = energy->outer;
    return {stored + potential + outer.springs - outer.work,
            std::abs(stored) + std::abs(potential) + outer.springs + std::abs(outer.work),
            largest_residual(domain),
            stored};
  }

  double
  Newton::largest_residual(const Subdomain &domain) const
  {
    return domain.max(
      [&](const Chunk &chunk) { return vector_kernels().max_norm(chunk, residual, weights()); });
  }

  double
  Newton::blend_for(const double largest) const
  {
    // A little of the secant keeps bonds at their peak from making the tangent singular. It fades
    // with the residual, so convergence stays quadratic.
    return std::min(1e-3, 0.01 * largest / scale);
  }

  double
  Newton::force_scale()
  {
    if (fits_weights)
      return 1;
    largest_force = whole.domain.max([&](const Chunk &chunk) {
      // On a free component this is the load, on a prescribed one the force that the support
      // carries.
      vector_kernels().combine(chunk, step, 1, gradient, 0);
      vector_kernels().combine(chunk, step, 1, residual, 1);
      return vector_kernels().max_norm(chunk, step, nullptr);
    });
    largest_force = std::max(largest_force, inner_force);
    // No residual can be smaller than the forces from the rounding of u.
    noise = 2e-15 * whole.domain.max([&](const Chunk &chunk) {
      return vector_kernels().max_norm(chunk, *u, &energy->rest_stiffness);
    });
    if (is_held_from_outside())
      {
        const double size = whole.domain.max_norm(*u);
        for (const auto &term : energy->terms)
          {
            const auto [force, rounding] = term->outer_force(size);
            largest_force                = std::max(largest_force, force);
            noise                        = std::max(noise, rounding);
          }
        largest_force = global_max(largest_force, energy->table.communicator);
        noise         = global_max(noise, energy->table.communicator);
      }
    return std::max({carried, largest_force, noise / std::max(settings.tolerance, 1e-15), 1e-300});
  }

  bool
  Newton::find_step(Level &level, const double reduction, const bool hard)
  {
    const Subdomain &domain = level.domain;
    const bool       afresh = (&level == &whole && energy->any_term([](EnergyTerm &term) {
                          return term.has_changed_much();
                        })) ||
                        level.stale || level.use > 40;
    level.tangent->update(domain, afresh);
    level.stale        = false;
    level.is_from_rest = level.is_from_rest && !afresh;

    // Forces are weighted by the compliance, so that the fine part of a graded mesh counts.
    const auto result = linear.solve(domain,
                                     *level.tangent,
                                     energy->rest_compliance,
                                     residual,
                                     step,
                                     reduction,
                                     fits_weights ? 30 :
                                     hard         ? 50 :
                                                    200);
    level.use = (afresh ? 0 : level.use) + (hard || result.iterations > 40 ? result.iterations : 0);
    if (&level == &whole)
      effort.linear_iterations += result.iterations;
    if (!result.negative_curvature)
      return false;

    // As far along the unstable direction as is safe, but not beyond the size of u itself.
    const double length = std::max(energy->step_length(domain, *u, linear.direction),
                                   domain.max_norm(linear.direction) / domain.max_norm(*u));
    if (length > 0)
      domain.combine(step, 1 / length, linear.direction, 1);
    return true;
  }

  void
  Newton::deflect_step(const Subdomain &domain)
  {
    if (!is_held_from_outside())
      return;
    if (straight_step.empty())
      straight_step = step;
    domain.combine(straight_step, 1, step, 0);
    for (const auto &term : energy->terms)
      term->deflect(domain, energy->free, step);
    if (!(domain.dot(residual, step) > 0.1 * domain.dot(residual, straight_step)))
      domain.combine(step, 1, straight_step, 0);
  }

  double
  Newton::search_line(const Subdomain &domain, Point &at, const double blend)
  {
    const double slope = -domain.dot(residual, step);
    if (!(slope < 0))
      return 0;
    const double extent = domain.max_norm(step);
    double length = extent < energy->harmless_step() ? 0 : energy->step_length(domain, *u, step);
    if (const double size = domain.max_norm(*u); !fits_weights && size > 0)
      length = std::max(length, extent / (2 * size));

    was_cut_short   = length > 2;
    double fraction = settings.relaxation / std::max(length, 1.), taken = 0;
    for (int attempt = 0; attempt < 30; ++attempt)
      {
        domain.combine(*u, fraction - taken, step, 1);
        taken               = fraction;
        const Point  next   = evaluate(domain, blend);
        const double change = next.objective - at.objective;
        // Near the minimum the change drowns in rounding, and only the slope can tell.
        // Otherwise it must be a fair share of what the slope promised: along negative curvature,
        // steps would else swing a bond to and fro between its peaks.
        const bool unclear = std::abs(change) <= 1e-12 * at.magnitude;
        if (unclear ? -domain.dot(residual, step) <= -0.9 * slope :
                      change <= 0.1 * fraction * slope)
          {
            at = next;
            return attempt == 0 && fits_weights ?
                     extend(domain, at, blend, fraction, 1 / std::max(length, 1e-3), slope) :
                     fraction;
          }
        const double parabola = -slope * fraction / (2 * (change - slope * fraction));
        fraction *= unclear || !std::isfinite(parabola) ? 0.4 : std::clamp(parabola, 0.1, 0.5);
      }
    domain.combine(*u, -taken, step, 1);
    return 0;
  }

  double
  Newton::extend(const Subdomain &domain,
                 Point           &at,
                 const double     blend,
                 double           fraction,
                 const double     most,
                 const double     first_slope)
  {
    if (-domain.dot(residual, step) > 0.25 * first_slope)
      return fraction;
    for (; 2 * fraction <= most; fraction *= 2)
      {
        domain.combine(*u, fraction, step, 1);
        const Point next = evaluate(domain, blend);
        if (domain.dot(residual, step) < 0)
          {
            domain.combine(*u, -fraction, step, 1);
            at = evaluate(domain, blend);
            break;
          }
        at = next;
      }
    return fraction;
  }

  void
  Newton::descend_on_patch(const Subdomain &parent,
                           Point           &at,
                           const double     target,
                           const double     blend)
  {
    std::optional<Subdomain> domain =
      find_patch(*energy, parent, residual, weights(), fits_weights, 0.2 * at.residual);
    if (!domain)
      return;
    Level patch{std::move(*domain), make_tangent(*energy)};

    // Evaluates a part of the parent with the energy of all that touches it.
    const auto evaluate_alone = [&](const Subdomain &part) {
      energy->confine(parent, part);
      return evaluate(part, blend);
    };
    for (Field *const vector : {&step, &linear.direction, &scratch.iterate})
      parent.set_zero(*vector);

    const Reach reach  = energy->reach();
    const bool  wide   = reach == Reach::second_neighbors;
    Subdomain   fringe = with_fringe(*energy, parent, patch.domain);
    if (wide)
      fringe = with_fringe(*energy, parent, fringe);
    Point before = wide ? evaluate_alone(fringe) : Point(), after = evaluate_alone(patch.domain);
    before = wide ? before : after;
    descend(patch, after, std::max(target, (fits_weights ? 0.01 : 0.1) * at.residual), {});
    if (wide)
      after = evaluate_alone(fringe);

    energy->confine(parent, parent);
    // Faces may have come into contact.
    if (reach == Reach::everywhere || reach != energy->reach())
      {
        at = evaluate(parent, blend);
        return;
      }
    if (!wide)
      evaluate(fringe, blend);
    at.objective += after.objective - before.objective;
    at.stored += after.stored - before.stored;
    at.residual = largest_residual(parent);
  }

  Newton::Outcome
  Newton::descend(Level &level, Point &at, double target, const std::function<bool()> &watch)
  {
    const bool       global = &level == &whole;
    const Subdomain &domain = level.domain;
    double           blend  = first_blend;

    bool hard = !global;
    for (unsigned int iteration = 0, n_near = 0;; ++iteration)
      {
        if (global && reseat)
          {
            const double              work_so_far = work();
            const std::optional<bool> has_moved   = reseat();
            if (!has_moved)
              return Outcome::runaway;
            if (*has_moved)
              {
                at          = evaluate(domain, blend);
                level.stale = true;
                most_work += work() - work_so_far;
              }
          }
        has_outgrown = outgrows && (global || iteration > 0) && outgrows(domain);
        // Where tools, mirrors or rigid boundaries hold the body, a large residual is mostly at a
        // few points, as at the tip of a crack.
        const bool is_local = at.residual > 0.01 * scale && is_held_from_outside();
        if ((hard || fits_weights || has_cracked || is_local) && is_matrix_free &&
            at.residual > target && !has_outgrown)
          descend_on_patch(domain, at, target, blend_for(at.residual));
        if (has_outgrown)
          return Outcome::outgrown;
        if (global)
          {
            scale  = force_scale();
            target = settings.tolerance * scale;
            effort.residuals.push_back({effort.iterations, at.residual / scale});
          }
        if (!std::isfinite(at.objective))
          {
            failure =
              energy->failure != nullptr ? energy->failure : "the energy is not a finite number";
            return Outcome::failed;
          }
        if (at.residual <= target)
          return Outcome::converged;
        if (global && !fits_weights &&
            (work() > most_work || (inner_work > 0 && first_energy - at.stored > 50 * inner_work)))
          return Outcome::runaway;
        if (iteration > 0 && watch && !watch())
          return Outcome::abandoned;
        if (global && at.residual < 1e-4 * scale && ++n_near == patience)
          return Outcome::stalled;
        if (iteration >= (global ? settings.max_iterations : 50))
          {
            failure = concat("the residual is still ",
                             rounded(at.residual / scale, 2),
                             " after ",
                             iteration,
                             " Newton iterations");
            return Outcome::failed;
          }

        // A linear solve need be no more exact than the linearization, or than the tolerance asks.
        const double relative = at.residual / scale;
        // A matrix is so dear to make that it pays to solve with it more exactly.
        const double loosest = fits_weights ? 0.05 : is_matrix_free ? 0.2 : 0.1;
        const double forcing =
          hard || fits_weights ? loosest : (is_matrix_free ? 1 : 0.3) * relative;
        const double reduction =
          std::min(loosest, std::max(forcing, margin * target / at.residual));
        const bool negative_curvature = find_step(level, reduction, hard);
        ++(global ? effort.iterations : effort.local_iterations);
        deflect_step(domain);

        const double previous       = at.residual,
                     previous_blend = std::exchange(blend, blend_for(at.residual));
        const double fraction       = search_line(domain, at, blend);

        if (fraction == 0)
          {
            // The secant always leads downhill. If even that fails, rounding has the last word.
            if (previous_blend == 1 || !global)
              {
                failure = concat("the energy cannot be lowered any further at a residual of ",
                                 rounded(relative, 2));
                return Outcome::failed;
              }
            blend       = 1;
            level.stale = true;
            at          = evaluate(domain, blend);
          }
        has_cracked    = has_cracked || negative_curvature;
        was_indefinite = was_indefinite || negative_curvature;
        // A point that meets a tool shortens a step too, but that is no instability.
        was_unstable =
          was_unstable || negative_curvature ||
          (is_held_from_outside() ? was_cut_short : fraction < 0.5 * settings.relaxation);
        hard = negative_curvature || fraction < settings.relaxation ||
               at.residual > (1 - settings.relaxation + 0.3) * previous;
      }
  }

  Newton::Outcome
  Newton::minimize(Field                       &displacement,
                   const Field                 &applied_load,
                   const double                 carried_force,
                   const std::function<bool()> &watch,
                   const std::optional<double>  earlier_most_work)
  {
    u              = &displacement;
    load           = &applied_load;
    carried        = carried_force;
    was_indefinite = was_unstable = false;
    Point at                      = evaluate(whole.domain, first_blend);
    first_energy                  = at.stored;
    // No stable crack lets the forces go on to do ten times the work that strained the body.
    most_work = (whole.domain.max_norm(*load) > 0 || energy->outer.work != 0) && at.stored > 0 ?
                  work() + 20 * at.stored :
                  HUGE_VAL;
    most_work = earlier_most_work.value_or(most_work);
    if (watch && !watch())
      return Outcome::abandoned;
    const Outcome outcome = descend(whole, at, settings.tolerance * (scale = force_scale()), watch);
    last_energy           = at.stored;
    return outcome;
  }

  void
  Newton::begin_step(const bool softened, const bool cracked)
  {
    effort      = {};
    has_cracked = cracked;
    margin      = usual_margin;
    whole.use   = 0;
    for (const auto &term : energy->terms)
      term->forget();
    if (softened || !is_matrix_free)
      whole.stale = true;
    else if (whole.stale || !whole.is_from_rest)
      {
        whole.domain.set_zero(step);
        energy->evaluate(whole.domain, step, gradient);
        whole.tangent->update(whole.domain, true);
        whole.stale        = false;
        whole.is_from_rest = true;
      }
  }

  void
  Newton::respond(Field       &displacement,
                  const Field &load_change,
                  const double carried_force,
                  Field       &change,
                  const double reduction)
  {
    const Subdomain &domain = whole.domain;
    energy->evaluate(domain, displacement, gradient, 1);
    energy->multiply(domain, change, residual);
    domain.for_each([&](const Chunk &chunk) {
      for (unsigned int c = 0; c < energy->n_components; ++c)
        for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
          residual[c][i] = energy->free[c][i] * load_change[c][i] - residual[c][i];
    });
    const double unbalanced = domain.max_norm(residual);
    if (unbalanced == 0)
      return;

    whole.is_from_rest = whole.is_from_rest && !whole.stale;
    whole.tangent->update(domain, std::exchange(whole.stale, false));
    effort.residuals.push_back(
      {effort.iterations, unbalanced / std::max(carried_force, unbalanced)});
    effort.linear_iterations +=
      linear.solve(domain, *whole.tangent, energy->rest_compliance, residual, step, reduction, 300)
        .iterations;
    ++effort.iterations;
    domain.combine(change, 1, step, 1);
  }
} // namespace perideal::internal
