#pragma once

#include "bonds/bond_table.h"

#include <functional>
#include <map>
#include <string>

namespace perideal::internal
{
  /**
   * The list of all that has a history. Whoever owns a number or an array declares it here, once,
   * and taking a step back, changing the discretization and checkpoints all walk this list. It
   * holds references, so make it anew for each use.
   */
  class StateRegistry
  {
  public:
    struct Number
    {
      const void                 *address;
      std::function<double()>     get;
      std::function<void(double)> set;
    };

    /// Arrays that a checkpoint holds together, in one record for each point.
    struct Block
    {
      std::vector<Field *> on_points;
      /// Whether the records list the broken bonds, or else the bonds with these values.
      bool                      lists_broken_bonds = false;
      std::vector<BondValues *> on_bonds;

      bool
      lists_bonds() const
      {
        return lists_broken_bonds || !on_bonds.empty();
      }
    };

    /// A copy of the state. It has only the damaged bonds, and knows them by their ends.
    class Snapshot
    {
    public:
      /// What a field or a number was, if it is still where it was declared.
      const Field &
      operator[](const Field &field) const;

      std::vector<double>
      operator[](std::vector<double> const &list) const
      {
        std::vector<double> values(list.size());
        for (std::size_t k = 0; k < list.size(); ++k)
          values[k] = (*this)[list[k]];
        return values;
      }

      template <typename Value>
      Value
      operator[](const Value &number) const
      {
        return static_cast<Value>(numbers_by_address.at(&number));
      }

    private:
      friend class StateRegistry;

      struct Bond
      {
        unsigned int point, neighbor;
        bool         broken;
      };

      std::map<std::string, double>                                       numbers;
      std::map<const void *, double>                                      numbers_by_address;
      std::map<std::string, std::vector<std::pair<const Field *, Field>>> fields;
      std::vector<Bond>                                                   bonds;
      /// For each of `bonds`, its value in each of the arrays.
      std::vector<float> bond_values;
    };

    /// The block of what a checkpoint does without, since it follows from the load.
    static constexpr const char *unsaved = "";

    explicit StateRegistry(BondTable &table)
      : table(table)
    {
    }

    /// Also a flag, a count or an enumeration.
    template <typename Value>
    void
    add(const std::string &name, Value &number)
    {
      using Plain   = std::conditional_t<std::is_enum_v<Value>, int, Value>;
      numbers[name] = {&number,
                       [&number] { return static_cast<double>(static_cast<Plain>(number)); },
                       [&number](const double value) {
                         number = static_cast<Value>(static_cast<Plain>(value));
                       }};
    }

    /// Numbers that stay as many as they are, and where they are.
    void
    add(const std::string &name, std::vector<double> &list)
    {
      for (std::size_t k = 0; k < list.size(); ++k)
        add(name + '_' + std::to_string(k), list[k]);
    }

    /// A block keeps its arrays in the order of these calls, which is part of the checkpoints'
    /// format.
    void
    add(const std::string &block, Field &on_points)
    {
      blocks[block].on_points.push_back(&on_points);
    }

    void
    add(const std::string &block, BondValues &on_bonds)
    {
      blocks[block].on_bonds.push_back(&on_bonds);
    }

    Snapshot
    save() const;

    /// Sets all that is declared here. The snapshot may hold more numbers and blocks, and may be
    /// from another table on the same points, as long as this one has its damaged bonds.
    void
    restore(const Snapshot &snapshot) const;

    BondTable                    &table;
    std::map<std::string, Number> numbers;
    std::map<std::string, Block>  blocks;

  private:
    std::vector<BondValues *>
    bond_arrays() const;
  };

  /// Whether an entry is not zero in any of some arrays.
  inline bool
  has_values(const std::vector<BondValues *> &arrays, const std::size_t entry)
  {
    return std::any_of(arrays.begin(), arrays.end(), [&](const BondValues *const array) {
      return (*array)[entry] != 0;
    });
  }

  using Snapshot = StateRegistry::Snapshot;
} // namespace perideal::internal
