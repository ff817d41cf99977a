#include <cstdio>
#include <perideal/base/text.h>
#include <perideal/base/tune.h>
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
    return {energy + potential, std::abs(energy) + std::abs(potential), largest_residual(region), energy};
  }

  double Newton::largest_residual(const Region &region) const
  {
    return region.max([&](const Chunk &chunk) { return kernels::max_norm(chunk, residual, weights()); });
  }

  double Newton::blend_for(const double largest) const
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
    const bool    afresh = level.stale || level.wear > TUNE("WEAR", 40);
    level.tangent->update(region, *u, blend, afresh);
    level.stale = false;

    const auto result = linear.solve(
      region, *level.tangent, residual, step, reduction, hard ? TUNE("MAXCG", 50) : 200);
    level.wear =
      (afresh ? 0 : level.wear) + (hard || result.iterations > 40 ? result.iterations : 0);
    if (&level == &whole)
      effort.linear_iterations += result.iterations;
    if (TUNE("TRACE", 0) >= (&level == &whole ? 1 : 2))
      std::printf("%s n=%zu cg=%u neg=%d fresh=%d ",
                  &level == &whole ? "G" : "    l",
                  region.n_global_slices() * 8,
                  result.iterations,
                  result.negative_curvature,
                  afresh);
    if (!result.negative_curvature)
      return false;

    // As far along the unstable direction as is safe, but not beyond the size of u itself.
    const double length =
      std::max(network.step_length(region, *u, linear.direction) / TUNE("NEGLEN", 1),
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

  void Newton::descend_on_patch(const Region &parent, Point &at, const double target, const double blend)
  {
    std::optional<Region> region =
      find_patch(network, parent, residual, weights(), TUNE("SEED", 0.2) * at.residual);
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
    for (Field *const vector : {&step, &linear.direction, &scratch->iterate})
      parent.set_zero(*vector);
    set_share(parent, 1);
    set_share(patch.region, 0.5);
    network.table.halo.update(network.share);

    const Point before = evaluate(patch.region, blend);
Point after = before;
descend(patch, after, std::max(target,
                     (fits_weights ? TUNE("FITLOCALTOL", 0.01) : TUNE("LOCALTOL", 0.1)) * at.residual),
            {});

    set_share(parent, 0.5);
    network.table.halo.update(network.share);
    evaluate(with_fringe(network.table, parent, patch.region), blend);
    at.objective += after.objective - before.objective;
    at.energy += after.energy - before.energy;
    at.residual = largest_residual(parent);
  }

  Newton::Outcome
  Newton::descend(Level &level, Point &at, double target, const std::function<bool()> &watch)
  {
    const bool    global = &level == &whole;
    const Region &region = level.region;
    double blend = first_blend;
const double first_size = region.max_norm(*u);

    bool hard = !global;
    for (unsigned int iteration = 0;; ++iteration)
      {
        if ((hard || fits_weights || has_cracked) && scratch && at.residual > target)
descend_on_patch(region, at, target, blend_for(at.residual));
if (global)
          {
            scale  = force_scale();
            target = settings.tolerance * scale;
            effort.residuals.push_back({effort.iterations, at.residual / scale});
          }
        if (!std::isfinite(at.objective))
          {
            failure = "the energy is not a finite number";
            return Outcome::failed;
          }
        if (at.residual <= target)
          return Outcome::converged;
        if (!fits_weights && first_size > 0 && region.max_norm(*u) > 200 * first_size)
          return Outcome::runaway;
        if (iteration > 0 && watch && !watch())
return Outcome::abandoned;
if (iteration >= (global ? settings.max_iterations : TUNE("LOCALMAX", 50)))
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
        const double reduction =
          std::min(TUNE("ETA", 0.1),
                   std::max(fits_weights ? TUNE("FITETA", 0.03) :
                            hard         ? TUNE("ETA", 0.1) :
                                           TUNE("ETA2", 0.3) * std::min(relative, 0.1),
                            0.2 * target / at.residual));
        const bool negative_curvature = find_step(level, blend, reduction, hard);
        ++(global ? effort.iterations : effort.local_iterations);

        const double previous       = at.residual,
                     previous_blend = std::exchange(blend, blend_for(at.residual));
        const double fraction       = search_line(region, at, blend);
        if (TUNE("TRACE", 0) >= (global ? 1 : 2))
          std::printf("res %.2e -> %.2e frac %.3f obj %.10e\n",
                      previous / scale,
                      at.residual / scale,
                      fraction,
                      at.objective);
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
        has_cracked = has_cracked || negative_curvature;
        was_indefinite      = was_indefinite || negative_curvature;
        was_unstable = was_unstable || negative_curvature || fraction < 0.5 * settings.relaxation;
        hard         = negative_curvature || fraction < settings.relaxation ||
               at.residual > (1 - settings.relaxation + TUNE("HARD", 0.3)) * previous;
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
    Point at = evaluate(whole.region, first_blend);
    first_energy = at.energy;
    if (watch && !watch())
      return Outcome::abandoned;
    const Outcome outcome = descend(whole, at, settings.tolerance * (scale = force_scale()), watch);
    last_energy = at.energy;
    return outcome;
  }

  void
  Newton::respond(Field &displacement, const Field &load_change, Field &change)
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

    whole.tangent->update(region, displacement, 1, std::exchange(whole.stale, false));
    effort.residuals.push_back({effort.iterations, unbalanced / std::max(carried, unbalanced)});
    effort.linear_iterations +=
      linear.solve(region, *whole.tangent, residual, step, TUNE("PRED", 1e-5), 300).iterations;
    ++effort.iterations;
    region.combine(change, 1, step, 1);
  }
} // namespace perideal::internal
