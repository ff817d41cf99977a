#pragma once

#include "base/field.h"

#include <array>
#include <cstdint>
#include <limits>

namespace perideal::internal
{
  /// For each point of a slice, its neighbours in order.
  using SliceRows = std::array<std::vector<std::int32_t>, slice_width>;

  constexpr std::int32_t no_neighbor = std::numeric_limits<std::int32_t>::min();

  /// The neighbour in each lane of each column, or no_neighbor.
  using SliceColumns = std::vector<std::int32_t>;

  /// Each row fills the columns from the left.
  SliceColumns
  gathered_columns(const SliceRows &rows);

  /// The neighbours in a column are consecutive points. Empty if that leaves too many gaps.
  SliceColumns
  contiguous_columns(const SliceRows &rows);
} // namespace perideal::internal
