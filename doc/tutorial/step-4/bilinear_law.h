// A bond law with a memory: the force falls along two straight lines, and a bond that has softened
// unloads along its secant. It has no units; the calibration scales it to the material.
#pragma once

#include <perideal/material/cohesive_law.h>

struct BilinearLaw
{
  // The force is 1 at the stretch 1, and then falls quickly to this kink. The quick fall makes
  // damage gather in one crack. The long second line spends most of the fracture energy.
  static constexpr double kink = 1.6, kink_force = 0.5;
  static constexpr double work_to_kink = 0.5 + (kink - 1) * (1 + kink_force) / 2;

  // Where the second line must end for the area under the whole curve to be `toughness`.
  static double
  breaking_stretch(const double toughness)
  {
    return kink + 2 * (toughness - work_to_kink) / kink_force;
  }

  // The work done, the force and its slope, for a bond that is pulled past 1 for the first time.
  static perideal::Response
  first_loading(const double stretch, const double breaking)
  {
    const bool   steep = stretch < kink;
    const double start = steep ? 1 : kink, start_force = steep ? 1 : kink_force;
    const double slope = steep ? (kink_force - 1) / (kink - 1) : kink_force / (kink - breaking);
    const double way   = (stretch < breaking ? stretch : breaking) - start;
    return {(steep ? 0.5 : work_to_kink) + way * (start_force + slope * way / 2),
            stretch < breaking ? start_force + slope * way : 0,
            stretch < breaking ? slope : 0};
  }

  // The energy, the force and the tangent of a bond that has been as far as `max_stretch` before.
  perideal::Response
  operator()(const double stretch, const double max_stretch, const double breaking) const
  {
    const perideal::Response furthest = first_loading(max_stretch, breaking);
    if (stretch <= max_stretch)
      {
        // A crack that is pressed shut has its full stiffness.
        const double secant = stretch > 0 ? furthest.force / max_stretch : 1;
        return {secant * stretch * stretch / 2, secant * stretch, secant};
      }
    // What the bond would give back from `max_stretch`, plus the work done since then.
    const perideal::Response now = first_loading(stretch, breaking);
    return {furthest.force * max_stretch / 2 + now.energy - furthest.energy,
            now.force,
            now.tangent};
  }
};
