#include "base/nearby_ranks.h"

namespace perideal::internal
{
  namespace
  {
    using Iterator = std::vector<Box>::iterator;

    /// With 2^depth boxes at most, by median splits.
    void
    cover_range(const Iterator begin, const Iterator end, const int depth, std::vector<Box> &result)
    {
      Box all;
      for (auto box = begin; box != end; ++box)
        all.add(box->low).add(box->high);
      if (depth > 0 && end - begin > 16)
        {
          const auto middle = begin + (end - begin) / 2;
          std::nth_element(begin,
                           middle,
                           end,
                           [d = all.longest_axis()](const Box &a, const Box &b) {
                             return a.low[d] + a.high[d] < b.low[d] + b.high[d];
                           });
          cover_range(begin, middle, depth - 1, result);
          cover_range(middle, end, depth - 1, result);
        }
      else if (begin != end)
        result.push_back(all);
    }
  } // namespace

  std::vector<Box>
  cover(const std::size_t n, const std::function<Box(std::size_t)> &box_of)
  {
    std::vector<Box> boxes(n), result;
    for (std::size_t k = 0; k < n; ++k)
      boxes[k] = box_of(k);
    cover_range(boxes.begin(), boxes.end(), 6, result);
    return result;
  }

  NearbyRanks::NearbyRanks(const std::vector<Box> &own_part,
                           const bool              with_self,
                           MPI_Comm                communicator)
    : communicator(communicator)
  {
    const int              me     = this_rank(communicator);
    const std::vector<Box> all    = gather_all(own_part, communicator);
    const std::vector<int> owners = gather_all(std::vector<int>(own_part.size(), me), communicator);
    std::vector<Box>       boxes;
    for (std::size_t k = 0; k < all.size(); ++k)
      if (with_self || owners[k] != me)
        {
          boxes.push_back(all[k]);
          ranks.push_back(owners[k]);
        }
    tree = BoxTree(boxes);
  }
} // namespace perideal::internal
