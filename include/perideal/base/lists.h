#pragma once

#include <vector>

namespace perideal::internal
{
  /// Lists of indices, one after the other.
  struct Lists
  {
    /// One of them.
    struct List
    {
      const unsigned int *first, *past;

      const unsigned int *
      begin() const
      {
        return first;
      }

      const unsigned int *
      end() const
      {
        return past;
      }

      unsigned int
      size() const
      {
        return past - first;
      }

      unsigned int
      operator[](const unsigned int k) const
      {
        return first[k];
      }
    };

    std::vector<unsigned int> starts{0}, items;

    unsigned int
    size() const
    {
      return starts.size() - 1;
    }

    List
    operator[](const unsigned int k) const
    {
      return {items.data() + starts[k], items.data() + starts[k + 1]};
    }

    void
    close_list()
    {
      starts.push_back(items.size());
    }
  };
} // namespace perideal::internal
