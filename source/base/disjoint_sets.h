#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace perideal::internal
{
  /// Sets of the numbers below n, which can be joined. Each is known by its least member.
  class DisjointSets
  {
  public:
    explicit DisjointSets(const std::size_t n)
      : parent(n)
    {
      std::iota(parent.begin(), parent.end(), 0);
    }

    unsigned int
    of(unsigned int member)
    {
      while (parent[member] != member)
        member = parent[member] = parent[parent[member]];
      return member;
    }

    /// Returns the joint set.
    unsigned int
    join(const unsigned int a, const unsigned int b)
    {
      const unsigned int first = of(a), second = of(b);
      return parent[std::max(first, second)] = std::min(first, second);
    }

  private:
    std::vector<unsigned int> parent;
  };
} // namespace perideal::internal
