#include "base/communication.h"
#include "bonds/neighbor_search.h"

#include <numeric>

namespace perideal::internal
{
  namespace
  {
    struct RankBox
    {
      Box box;
      int rank;
    };

    /// Covers the reach of some points with 2^depth boxes at most, by median splits.
    void
    cover(const std::vector<Site>                  &sites,
          const HorizonOf                          &horizon,
          const std::vector<unsigned int>::iterator begin,
          const std::vector<unsigned int>::iterator end,
          const int                                 depth,
          std::vector<RankBox>                     &boxes)
    {
      Box box;
      for (auto i = begin; i != end; ++i)
        {
          const Box reach = reach_of(sites[*i].position, horizon(sites[*i]));
          box.add(reach.low).add(reach.high);
        }
      if (depth > 0 && end - begin > 16)
        {
          const auto middle = begin + (end - begin) / 2;
          std::nth_element(begin,
                           middle,
                           end,
                           [&, axis = box.longest_axis()](const unsigned int a,
                                                          const unsigned int b) {
                             return sites[a].position[axis] < sites[b].position[axis];
                           });
          cover(sites, horizon, begin, middle, depth - 1, boxes);
          cover(sites, horizon, middle, end, depth - 1, boxes);
        }
      else if (begin != end)
        boxes.push_back({box, 0});
    }

    /// Sends item(k), for k < n, to each other rank that has a box which meets box_of(k).
    template <typename BoxOf, typename Item>
    auto
    send_to_those_near(std::vector<RankBox> own_boxes,
                       const std::size_t    n,
                       const BoxOf         &box_of,
                       const Item          &item,
                       MPI_Comm             communicator)
    {
      const int me = this_rank(communicator);
      for (RankBox &own : own_boxes)
        own.rank = me;
      std::vector<Box> boxes;
      std::vector<int> ranks;
      for (const RankBox &other : gather_all(own_boxes, communicator))
        if (other.rank != me)
          {
            boxes.push_back(other.box);
            ranks.push_back(other.rank);
          }

      const BoxTree                               tree(boxes);
      std::vector<std::vector<decltype(item(0))>> outgoing(n_ranks(communicator));
      std::vector<unsigned int>                   found;
      std::vector<std::size_t>                    last_sent(outgoing.size(), n);
      for (std::size_t k = 0; k < n; ++k)
        {
          tree.find(box_of(k), found);
          for (const unsigned int b : found)
            if (std::exchange(last_sent[ranks[b]], k) != k)
              outgoing[ranks[b]].push_back(item(k));
        }
      return send_and_receive(outgoing, communicator);
    }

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

    std::vector<unsigned int> indices(owned.size());
    std::iota(indices.begin(), indices.end(), 0);
    std::vector<RankBox> boxes;
    cover(owned, horizon, indices.begin(), indices.end(), 6, boxes);

    const auto sites = send_to_those_near(
      boxes,
      owned.size(),
      [&](const std::size_t i) { return reach_of(owned[i].position, horizon(owned[i])); },
      [&](const std::size_t i) {
        return SentSite{owned[i], static_cast<unsigned int>(i)};
      },
      communicator);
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
    for (RankBox &own : boxes)
      own.box = own.box.widened(reach);
    for (const auto &faces : send_to_those_near(
           boxes,
           obstacles.size(),
           [&](const std::size_t k) { return obstacles[k].box(); },
           [&](const std::size_t k) { return obstacles[k]; },
           communicator))
      local.obstacles.insert(local.obstacles.end(), faces.begin(), faces.end());
    return local;
  }
} // namespace perideal::internal
