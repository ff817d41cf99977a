#include "mechanics/dilatation.h"
#include "base/threads.h"

namespace perideal::internal
{
  Dilatation::Dilatation(const BondTable                          &table,
                         std::shared_ptr<const IsotropyCorrection> isotropy,
                         const BondValues                         &stiffnesses,
                         const MaterialMap                        &map)
    : correction(std::move(isotropy))
    , bulk(table.make_field(1))
  {
    // Under a uniform strain, p is the relief times the mean normal strain.
    std::fill_n(bulk[0], table.first_halo, 1.);
    parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
      double weight = 0, own = 0, size = 0;
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const Vec    xi = table.position(j) - table.position(i);
        const double k =
          stiffnesses[entry] * std::abs(table.coefficients[entry]) * dot(xi, xi) * dot(xi, xi) / 2;
        const double arm = 1 + correction->values[entry];
        weight += k * arm;
        own += k * arm * arm;
        size += std::abs(k) * arm * arm;
      });
      // Only at sharp corners do large corrections come near the bounds, which keep the point
      // stable.
      const double relief = map.of_point(i).relief();
      if (size > 0)
        bulk[0][i] = relief == 0 ? 1e30 * size :
                     relief > 0  ? std::max(weight / relief, 1.05 * size) - own :
                                   std::min(weight / relief - own, -0.02 * size - std::max(own, 0.));
    });
  }
} // namespace perideal::internal
