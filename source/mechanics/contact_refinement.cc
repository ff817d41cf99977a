#include "mechanics/contact_refinement.h"
#include "base/communication.h"
#include "mechanics/band_growth.h"

namespace perideal::internal
{
  std::vector<SizeSource>
  contact_refinement(const FixtureTerm::Contact &contact,
                     const BondData             &bonds,
                     const MaterialMap          &map,
                     const double                stored_energy,
                     const double                band_spacing)
  {
    const BondTable &table = bonds.table;
    if (!(contact.force > 0 && stored_energy > 0))
      return {};
    double           modulus = HUGE_VAL;
    std::vector<Vec> places;
    Box              extent;
    for (const unsigned int i : contact.points)
      {
        modulus = std::min(modulus, map.of_point(i).youngs_modulus());
        extent.add(places.emplace_back(table.position(i)));
      }
    Box all;
    for (const Box &part :
         gather_all(std::vector<Box>(places.empty() ? 0 : 1, extent), table.communicator))
      all.add(part.low).add(part.high);

    // For Hertz's cylinder this is about P^2 / (pi E): what is stored between any distance from it
    // and e times that.
    const double share = 0.6 * contact.force_times_pressure * contact.half_width /
                         (global_min(modulus, table.communicator) * stored_energy);
    const double n_spacings = (table.dim == 2 ? 32 : 6) * std::min(std::pow(share / 0.16, 2), 1.);
    // In 3D, a long line of contact would take too many points.
    const double least =
      n_spacings < (table.dim == 2 ? 6 : 1.5) ?
        band_spacing :
        std::max(1e-5 * bonds.diameter, table.dim == 3 ? norm(all.high - all.low) / 100 : 0);
    const double needed = std::max(contact.half_width / std::max(n_spacings, 1.), least);
    if (contact.spacing < 1.5 * needed)
      return {};

    // It reaches as far as the contact will at a few times the load.
    const double spacing = std::max(needed, contact.spacing / 8),
                 step    = std::max(spacing, contact.half_width / 4);
    std::vector<SizeSource> sources;
    for (const Vec &place : thinned(places, step, table.communicator))
      sources.push_back({{{{place}}, 1}, step + contact.half_width / 2, spacing, false});
    return sources;
  }
} // namespace perideal::internal
