#pragma once

#include <perideal/mesh/size_field.h>

#include "mechanics/fixture_term.h"
#include "mechanics/material_map.h"

namespace perideal::internal
{
  /**
   * The finer cells that a contact needs, if any. The more of the body's @p stored_energy lies
   * under it, the more spacings it gets across its width. One that hardly counts gets none below
   * the @p band_spacing. Collective.
   */
  std::vector<SizeSource>
  contact_refinement(const FixtureTerm::Contact &contact,
                     const BondData             &bonds,
                     const MaterialMap          &map,
                     double                      stored_energy,
                     double                      band_spacing);
} // namespace perideal::internal
