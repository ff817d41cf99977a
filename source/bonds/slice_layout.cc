#include "bonds/slice_layout.h"

#include <algorithm>
#include <iterator>

namespace perideal::internal
{
  namespace
  {
    std::size_t
    longest_row(const SliceRows &rows)
    {
      std::size_t longest = 0;
      for (const auto &row : rows)
        longest = std::max(longest, row.size());
      return longest;
    }
  } // namespace

  SliceColumns
  gathered_columns(const SliceRows &rows)
  {
    SliceColumns columns(longest_row(rows) * slice_width, no_neighbor);
    for (unsigned int lane = 0; lane < slice_width; ++lane)
      for (std::size_t k = 0; k < rows[lane].size(); ++k)
        columns[k * slice_width + lane] = rows[lane][k];
    return columns;
  }

  SliceColumns
  contiguous_columns(const SliceRows &rows)
  {
    std::vector<std::int32_t> starts, shifted, merged;
    for (unsigned int lane = 0; lane < slice_width; ++lane)
      {
        shifted = rows[lane];
        for (std::int32_t &j : shifted)
          j -= lane;
        merged.clear();
        std::set_union(
          starts.begin(), starts.end(), shifted.begin(), shifted.end(), std::back_inserter(merged));
        starts.swap(merged);
      }
    // A gathered column costs several contiguous ones, and more memory.
    if (starts.size() > 2 * longest_row(rows))
      return {};

    SliceColumns columns(starts.size() * slice_width, no_neighbor);
    for (unsigned int lane = 0; lane < slice_width; ++lane)
      {
        unsigned int column = 0;
        for (const std::int32_t j : rows[lane])
          {
            while (starts[column] != j - static_cast<std::int32_t>(lane))
              ++column;
            columns[column * slice_width + lane] = j;
          }
      }
    return columns;
  }
} // namespace perideal::internal
