#include "base/nearby_ranks.h"
#include "bonds/neighbor_search.h"

namespace perideal::internal
{
  namespace
  {
    struct SentSite
    {
      Site         site;
      unsigned int index;
    };
  } // namespace

  Surroundings
  gather_surroundings(const std::vector<Site>    &owned,
                      const std::vector<Simplex> &obstacles,
                      const HorizonOf            &horizon,
                      MPI_Comm                    communicator)
  {
    Surroundings local;
    local.n_owned    = owned.size();
    local.first_halo = (local.n_owned + slice_width - 1) / slice_width * slice_width;
    local.sites      = owned;
    local.sites.resize(local.first_halo);
    local.obstacles = obstacles;
    if (n_ranks(communicator) == 1)
      return local;

    const auto reach_of_owned = [&](const std::size_t i) {
      return reach_of(owned[i].position, horizon(owned[i]));
    };
    std::vector<Box> boxes = cover(owned.size(), reach_of_owned);
    const auto       sites =
      NearbyRanks(boxes, false, communicator)
        .send<SentSite>(owned.size(), reach_of_owned, [&](const std::size_t i, auto &items) {
          items.push_back({owned[i], static_cast<unsigned int>(i)});
        });
    // The few boxes of a rank may span gaps, so keep only what an owned point reaches.
    std::vector<Box> reaches;
    for (const auto &from_rank : sites)
      for (const SentSite &sent : from_rank)
        reaches.push_back(reach_of(sent.site.position, horizon(sent.site)));
    const BoxTree             tree(reaches);
    std::vector<bool>         reached(reaches.size());
    std::vector<unsigned int> found;
    for (const Site &site : owned)
      {
        tree.find(reach_of(site.position, horizon(site)), found);
        for (const unsigned int k : found)
          reached[k] = true;
      }
    for (unsigned int rank = 0, k = 0; rank < sites.size(); ++rank)
      for (const SentSite &sent : sites[rank])
        if (reached[k++])
          {
            local.sites.push_back(sent.site);
            local.halo_sources.push_back({static_cast<int>(rank), sent.index});
          }

    // The boxes hold the near half of every bond; the far half is at most this long.
    double reach = 0;
    for (const Site &site : local.sites)
      reach = std::max(reach, 0.51 * horizon(site));
    for (Box &box : boxes)
      box = box.widened(reach);
    for (const auto &faces :
         NearbyRanks(boxes, false, communicator)
           .send<Simplex>(
             obstacles.size(),
             [&](const std::size_t k) { return obstacles[k].box(); },
             [&](const std::size_t k, auto &items) { items.push_back(obstacles[k]); }))
      local.obstacles.insert(local.obstacles.end(), faces.begin(), faces.end());
    return local;
  }
} // namespace perideal::internal
