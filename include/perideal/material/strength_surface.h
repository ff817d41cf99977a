#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

namespace perideal
{
  /**
   * The stresses at which a material starts to crack, as a function that is 1 on that surface, and
   * less inside it. It gets the three principal stresses, the largest first, and the tensile and
   * the compressive strength. The latter is infinite if the material has none. In plane stress, one
   * of the three is 0.
   *
   * The function must be 1 under a uniaxial stress of the tensile strength, and must pass 1 only
   * once along each ray from the origin. It is called from several threads, and must not throw.
   */
  using StrengthSurface = std::function<double(const std::array<double, 3> &principal_stresses,
                                               double                       tensile_strength,
                                               double                       compressive_strength)>;

  /// Makes a surface of your own available under @p name, beside "rankine", "mohr coulomb" and
  /// "drucker prager". Throws an InputError if it misses the tensile strength.
  void
  register_strength_surface(const std::string &name, const StrengthSurface &surface);

  /// Throws an InputError if there is none of that name.
  const StrengthSurface &
  strength_surface(const std::string &name);

  std::vector<std::string>
  strength_surface_names();
} // namespace perideal
