#include <perideal/mechanics/mixture.h>

#include <algorithm>
#include <cmath>

namespace perideal::internal
{
  namespace
  {
    BondLaw
    joint_law(const int dim, const BondLaw &a, const BondLaw &b, const Interface &interface)
    {
      const double stiffness = 2 / (1 / a.stiffness() + 1 / b.stiffness());
      const double lesser    = std::min(a.fracture_energy(), b.fracture_energy());
      const double toughness = interface.fracture_energy.value_or(lesser);
      const double height    = a.height() * toughness / a.fracture_energy();
      BondLaw      law(dim,
                  a.model(),
                  height,
                  a.peak_strain() * std::sqrt(height / a.height() * a.stiffness() / stiffness));

      double strength = HUGE_VAL;
      for (const BondLaw *const side : {&a, &b})
        if (side->is_cohesive())
          strength =
            std::min(strength, side->strength(0) * std::sqrt(std::min(toughness / lesser, 1.)));
      if (strength = interface.tensile_strength.value_or(strength); strength != HUGE_VAL)
        law.set_tensile_strength(strength);
      return law;
    }
  } // namespace

  const BondLaw &
  Mixture::of_bond(const int dim, const unsigned int i, const unsigned int j)
  {
    const std::size_t a = std::min(material_of(i), material_of(j)),
                      b = std::max(material_of(i), material_of(j));
    if (a == b)
      return laws[a];
    if (const auto known = joints.find({a, b}); known != joints.end())
      return known->second;
    const auto given = interfaces.find({a, b});
    return joints
      .emplace(
        std::pair(a, b),
        joint_law(dim, laws[a], laws[b], given != interfaces.end() ? given->second : Interface()))
      .first->second;
  }
} // namespace perideal::internal
