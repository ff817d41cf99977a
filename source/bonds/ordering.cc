#include "bonds/ordering.h"

#include <algorithm>
#include <numeric>

namespace perideal::internal
{
  std::vector<unsigned int>
  order_for_locality(const std::vector<Site> &sites, const int dim)
  {
    Box    box;
    double finest = Box::far;
    for (const Site &site : sites)
      {
        box.add(site.position);
        finest = std::min(finest, site.spacing);
      }

    // Number the planes of points along each axis. A grid has about as many crossings as points.
    std::vector<std::pair<std::uint64_t, unsigned int>> keys(sites.size());
    std::vector<std::pair<double, unsigned int>>        coordinates(sites.size());
    double                                              n_crossings    = 1;
    const double                                        most_crossings = 8. * sites.size();
    for (int d = 0; d < dim && n_crossings <= most_crossings; ++d)
      {
        for (unsigned int i = 0; i < sites.size(); ++i)
          coordinates[i] = {sites[i].position[d], i};
        std::sort(coordinates.begin(), coordinates.end());
        std::uint64_t plane = 0;
        for (unsigned int k = 0; k < sites.size(); ++k)
          {
            if (k > 0 && coordinates[k].first - coordinates[k - 1].first > 1e-6 * finest)
              ++plane;
            keys[coordinates[k].second].first += plane * static_cast<std::uint64_t>(n_crossings);
          }
        n_crossings *= plane + 1.;
      }
    for (unsigned int i = 0; i < sites.size(); ++i)
      keys[i] = {n_crossings <= most_crossings ? keys[i].first :
                                                 curve_index(sites[i].position, box),
                 i};

    std::sort(keys.begin(), keys.end());
    std::vector<unsigned int> order(sites.size());
    std::transform(keys.begin(), keys.end(), order.begin(), [](const auto &key) {
      return key.second;
    });
    return order;
  }
} // namespace perideal::internal
