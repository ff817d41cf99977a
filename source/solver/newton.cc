#include <perideal/base/text.h>
#include <perideal/mechanics/kernels.h>
#include <perideal/solver/newton.h>
#include <perideal/solver/patch.h>
#include <utility>

namespace perideal::internal
{
  namespace
  {
    /// Before a residual is known; see blend_for().
    constexpr double first_blend = 1e-6;
  } // namespace

  Newton::Newton(Network &network, const Settings &settings, std::unique_ptr<Tangent> tangent)
    : gradient(network.make_field())
    , network(network)
    , settings(settings)
    , fits_weights(network.law.kind == SpringLaw::Kind::weights)
    , scratch(tangent ? nullptr : std::make_shared<SmootherScratch>(network))
    , whole{Region(network.table),
            tangent ? std::move(tangent) : make_matrix_free_tangent(network, scratch)}
    , linear(network)
    , residual(gradient)
    , step(gradient)
  {
  }

  void
  Newton::restart(std::unique_ptr<Tangent> tangent)
  {
    whole.region  = Region(network.table);
    whole.tangent = tangent ? std::move(tangent) : make_matrix_free_tangent(network, scratch);
    whole.stale   = true;
  }

  Newton::Point
  Newton::evaluate(const Region &region, const double blend)
  {
    const double energy = network.evaluate(region, *u, gradient, blend);
    // In the fit the shift is part of the energy, so that unreachable targets have a minimum too.
    const double anchor    = fits_weights ? network.shift : 0;
    const double potential = region.sum([&](const Chunk &chunk) {
      const double *const rest = network.rest_stiffness[0];
      for (unsigned int c = 0; c < network.n_components; ++c)
        {
          const double *const free = network.free[c], *const force = (*load)[c],
                              *const inner = gradient[c], *const x = (*u)[c];
          double *const out = residual[c];
          for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; ++i)
            out[i] = free[i] * (force[i] - inner[i] - anchor * rest[i] * x[i]);
        }
      return (fits_weights ? anchor / 2 * kernels::dot(chunk, *u, *u, &network.rest_stiffness) :
                             0) -
             kernels::dot(chunk, *u, *load, nullptr);
    });
    return {energy + potential,
            std::abs(energy) + std::abs(potential),
            largest_residual(region),
            energy};
  }

  double
  Newton::largest_residual(const Region &region) const
  {
    return region.max(
      [&](const Chunk &chunk) { return kernels::max_norm(chunk, residual, weights()); });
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
    largest_force = whole.region.max([&](const Chunk &chunk) {
      // On a free component this is the load, on a prescribed one the force that the support
      // carries.
      kernels::combine(chunk, step, 1, gradient, 0);
      kernels::combine(chunk, step, 1, residual, 1);
      return kernels::max_norm(chunk, step, nullptr);
    });
    largest_force = std::max(largest_force, inner_force);
    // No residual can be smaller than the forces from the rounding of u.
    const double noise = 2e-15 * whole.region.max([&](const Chunk &chunk) {
      return kernels::max_norm(chunk, *u, &network.rest_stiffness);
    });
    return std::max({carried, largest_force, noise / std::max(settings.tolerance, 1e-15), 1e-300});
  }

  bool
  Newton::find_step(Level &level, const double blend, const double reduction, const bool hard)
  {
    const Region &region = level.region;
    const bool    afresh = level.stale || level.wear > 40;
    level.tangent->update(region, *u, blend, afresh);
    level.stale        = false;
    level.is_from_rest = level.is_from_rest && !afresh;

    const auto result = linear.solve(region,
                                     *level.tangent,
                                     residual,
                                     step,
                                     reduction,
                                     fits_weights ? 30 :
                                     hard         ? 50 :
                                                    200);
    level.wear =
      (afresh ? 0 : level.wear) + (hard || result.iterations > 40 ? result.iterations : 0);
    if (&level == &whole)
      effort.linear_iterations += result.iterations;
    if (!result.negative_curvature)
      return false;

    // As far along the unstable direction as is safe, but not beyond the size of u itself.
    const double length = std::max(network.step_length(region, *u, linear.direction),
                                   region.max_norm(linear.direction) / region.max_norm(*u));
    if (length > 0)
      region.combine(step, 1 / length, linear.direction, 1);
    return true;
  }

  double
  Newton::search_line(const Region &region, Point &at, const double blend)
  {
    const double slope = -region.dot(residual, step);
    if (!(slope < 0))
      return 0;
    const double extent = region.max_norm(step);
    double length = extent < network.harmless_step ? 0 : network.step_length(region, *u, step);
    if (const double size = region.max_norm(*u); !fits_weights && size > 0)
      length = std::max(length, extent / (2 * size));

    double fraction = settings.relaxation / std::max(length, 1.), taken = 0;
    for (int attempt = 0; attempt < 30; ++attempt)
      {
        region.combine(*u, fraction - taken, step, 1);
        taken               = fraction;
        const Point  next   = evaluate(region, blend);
        const double change = next.objective - at.objective;
        // Near the minimum the change drowns in rounding, and only the slope can tell.
        const bool unclear = std::abs(change) <= 1e-12 * at.magnitude;
        if (unclear ? -region.dot(residual, step) <= -0.9 * slope :
                      change <= 1e-4 * fraction * slope)
          {
            at = next;
            return attempt == 0 && fits_weights ?
                     extend(region, at, blend, fraction, 1 / std::max(length, 1e-3), slope) :
                     fraction;
          }
        const double parabola = -slope * fraction / (2 * (change - slope * fraction));
        fraction *= unclear || !std::isfinite(parabola) ? 0.4 : std::clamp(parabola, 0.1, 0.5);
      }
    region.combine(*u, -taken, step, 1);
    return 0;
  }

  double
  Newton::extend(const Region &region,
                 Point        &at,
                 const double  blend,
                 double        fraction,
                 const double  most,
                 const double  first_slope)
  {
    if (-region.dot(residual, step) > 0.25 * first_slope)
      return fraction;
    for (; 2 * fraction <= most; fraction *= 2)
      {
        region.combine(*u, fraction, step, 1);
        const Point next = evaluate(region, blend);
        if (region.dot(residual, step) < 0)
          {
            region.combine(*u, -fraction, step, 1);
            at = evaluate(region, blend);
            break;
          }
        at = next;
      }
    return fraction;
  }

  void
  Newton::descend_on_patch(const Region &parent, Point &at, const double target, const double blend)
  {
    std::optional<Region> region =
      find_patch(network, parent, residual, weights(), 0.2 * at.residual);
    if (!region)
      return;
    Level patch{std::move(*region), make_matrix_free_tangent(network, scratch)};

    const auto set_share = [&](const Region &where, const double share) {
      where.for_each([&](const Chunk &chunk) {
        std::fill(network.share[0] + chunk.first_point(),
                  network.share[0] + chunk.end_point(),
                  share);
      });
    };
    // Evaluates a part of the parent with the energy of all the bonds that touch it.
    const auto evaluate_alone = [&](const Region &part) {
      set_share(parent, 1);
      set_share(part, 0.5);
      network.table.halo.update(network.share);
      network.in_patch = true;
      return evaluate(part, blend);
    };
    for (Field *const vector :
         {&step, &linear.direction, &scratch->iterate, &network.swelling_change})
      parent.set_zero(*vector);

    // Swellings on the fringe follow the patch, so forces change twice as far out.
    Region     fringe = with_fringe(network, parent, patch.region);
    const bool wide   = network.dilates() && !network.tether;
    if (wide)
      fringe = with_fringe(network, parent, fringe);
    Point before = wide ? evaluate_alone(fringe) : Point(), after = evaluate_alone(patch.region);
    before = wide ? before : after;
    descend(patch, after, std::max(target, (fits_weights ? 0.01 : 0.1) * at.residual), {});
    if (wide)
      after = evaluate_alone(fringe);

    network.in_patch = &parent != &whole.region;
    set_share(parent, 0.5);
    network.table.halo.update(network.share);
    if (network.tether) // whose force changes everywhere
      {
        at = evaluate(parent, blend);
        return;
      }
    if (!wide)
      evaluate(fringe, blend);
    at.objective += after.objective - before.objective;
    at.energy += after.energy - before.energy;
    at.residual = largest_residual(parent);
  }

  Newton::Outcome
  Newton::descend(Level &level, Point &at, double target, const std::function<bool()> &watch)
  {
    const bool    global = &level == &whole;
    const Region &region = level.region;
    double        blend  = first_blend;

    bool hard = !global;
    for (unsigned int iteration = 0;; ++iteration)
      {
        has_outgrown = outgrows && (global || iteration > 0) && outgrows(region);
        if ((hard || fits_weights || has_cracked) && scratch && at.residual > target &&
            !has_outgrown)
          descend_on_patch(region, at, target, blend_for(at.residual));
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
            failure = network.swellings_converged ? "the energy is not a finite number" :
                                                    "the dilatation does not converge";
            return Outcome::failed;
          }
        if (at.residual <= target)
          return Outcome::converged;
        if (global && !fits_weights && region.dot(*u, *load) > most_work)
          return Outcome::runaway;
        if (iteration > 0 && watch && !watch())
          return Outcome::abandoned;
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
        const double loosest   = fits_weights ? 0.05 : scratch ? 0.2 : 0.1;
        const double forcing   = hard || fits_weights ? loosest : (scratch ? 1 : 0.3) * relative;
        const double reduction = std::min(loosest, std::max(forcing, 0.2 * target / at.residual));
        const bool   negative_curvature = find_step(level, blend, reduction, hard);
        ++(global ? effort.iterations : effort.local_iterations);

        const double previous       = at.residual,
                     previous_blend = std::exchange(blend, blend_for(at.residual));
        const double fraction       = search_line(region, at, blend);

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
            at          = evaluate(region, blend);
          }
        has_cracked    = has_cracked || negative_curvature;
        was_indefinite = was_indefinite || negative_curvature;
        was_unstable   = was_unstable || negative_curvature || fraction < 0.5 * settings.relaxation;
        hard           = negative_curvature || fraction < settings.relaxation ||
               at.residual > (1 - settings.relaxation + 0.3) * previous;
      }
  }

  Newton::Outcome
  Newton::minimize(Field                       &displacement,
                   const Field                 &applied_load,
                   const double                 carried_force,
                   const std::function<bool()> &watch)
  {
    u              = &displacement;
    load           = &applied_load;
    carried        = carried_force;
    was_indefinite = was_unstable = false;
    Point at                      = evaluate(whole.region, first_blend);
    first_energy                  = at.energy;
    // No stable crack lets the forces go on to do ten times the work that strained the body.
    most_work = whole.region.max_norm(*load) > 0 && at.energy > 0 ?
                  whole.region.dot(*u, *load) + 20 * at.energy :
                  HUGE_VAL;
    if (watch && !watch())
      return Outcome::abandoned;
    const Outcome outcome = descend(whole, at, settings.tolerance * (scale = force_scale()), watch);
    last_energy           = at.energy;
    return outcome;
  }

  void
  Newton::begin_step(const bool softened, const bool cracked)
  {
    effort      = {};
    has_cracked = cracked;
    whole.wear  = 0;
    whole.region.set_zero(network.swellings);
    if (softened || !scratch)
      whole.stale = true;
    else if (whole.stale || !whole.is_from_rest)
      {
        whole.region.set_zero(step);
        network.evaluate(whole.region, step, gradient);
        whole.tangent->update(whole.region, step, 0, true);
        whole.stale        = false;
        whole.is_from_rest = true;
      }
  }

  void
  Newton::respond(Field       &displacement,
                  const Field &load_change,
                  const double carried_force,
                  Field       &change)
  {
    const Region &region = whole.region;
    network.evaluate(region, displacement, gradient, 1);
    network.multiply(region, change, residual);
    region.for_each([&](const Chunk &chunk) {
      for (unsigned int c = 0; c < network.n_components; ++c)
        for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
          residual[c][i] = network.free[c][i] * load_change[c][i] - residual[c][i];
    });
    const double unbalanced = region.max_norm(residual);
    if (unbalanced == 0)
      return;

    whole.is_from_rest = whole.is_from_rest && !whole.stale;
    whole.tangent->update(region, displacement, 1, std::exchange(whole.stale, false));
    effort.residuals.push_back(
      {effort.iterations, unbalanced / std::max(carried_force, unbalanced)});
    effort.linear_iterations +=
      linear.solve(region, *whole.tangent, residual, step, 1e-5, 300).iterations;
    ++effort.iterations;
    region.combine(change, 1, step, 1);
  }
} // namespace perideal::internal
