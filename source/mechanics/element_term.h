#pragma once

#include "mechanics/element_matrix.h"
#include "mechanics/energy_term.h"

namespace perideal::internal
{
  /// The energy of the cells that are linear finite elements.
  class ElementTerm : public EnergyTerm
  {
  public:
    /// For the best instruction set that the processor has. @p matrix must outlive it.
    static std::shared_ptr<ElementTerm>
    make(const ElementMatrix &matrix);

    /// Sets about the largest stretch that bonds would have in the place of each point's elements,
    /// for a displacement, an eigenstrain that may be null, and each point's BondLaw::relief().
    /// Compression counts if it @p softens them.
    virtual void
    largest_stretches(const Chunk &chunk,
                      const Field &u,
                      const Field *eigenstrain,
                      const Field &reliefs,
                      bool         softens,
                      Field       &out) const = 0;
  };
} // namespace perideal::internal
