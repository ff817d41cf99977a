#pragma once

#include <perideal/material/bond_law.h>
#include <perideal/mechanics/boundary_conditions.h>
#include <perideal/mechanics/mixture.h>

namespace perideal
{
  /**
   * The materials of a body. Each point has the last one that selects it, and so has each finite
   * element, by its centre.
   *
   * A bond between two materials has the harmonic mean of their stiffnesses, as two halves in
   * series do, and the lesser toughness. It is cohesive if either is, with the lesser strength.
   */
  template <int dim>
  class Materials
  {
  public:
    /// Material 0, which is wherever no other is.
    Materials(const BondLaw &law);

    /// Returns the index of the new material. All must have the same Model.
    std::size_t
    add(const Selector<dim> &selects, const BondLaw &law);

    /// Replaces the rule for the bonds between materials @p a and @p b.
    void
    set_interface(std::size_t a, std::size_t b, const Interface &interface);

    std::size_t
    size() const
    {
      return laws.size();
    }

    const BondLaw &
    law(const std::size_t material) const
    {
      return laws.at(material);
    }

    /// The index of the material at a place.
    std::size_t
    at(const Place<dim> &place) const;

    /// @cond INTERNAL
    /// Throws an InputError if a horizon is too large for a strength. Collective.
    internal::MaterialMap
    bind(const Bonds<dim> &bonds) const;

    /// About what the laws of a bond take in memory, in bytes. It is nothing if all are alike.
    double
    bytes_per_bond() const;
    /// @endcond

  private:
    std::vector<BondLaw>       laws;
    std::vector<Selector<dim>> selectors;
    internal::Interfaces       interfaces;
  };

  /// The horizon is too large for the tensile strength of a material.
  class HorizonTooLarge : public InputError
  {
  public:
    HorizonTooLarge(const std::size_t material, const std::string &message)
      : InputError(message)
      , material(material)
    {
    }

    std::size_t material;
  };
} // namespace perideal
