#include "mechanics/state_registry.h"

#include <deal.II/base/exceptions.h>

namespace perideal::internal
{
  const Field &
  Snapshot::operator[](const Field &field) const
  {
    for (const auto &block : fields)
      for (const auto &[address, copy] : block.second)
        if (address == &field)
          return copy;
    AssertThrow(false, dealii::ExcMessage("This field has not been declared as state."));
    return field;
  }

  std::vector<BondValues *>
  StateRegistry::bond_arrays() const
  {
    std::vector<BondValues *> arrays;
    for (const auto &block : blocks)
      arrays.insert(arrays.end(), block.second.on_bonds.begin(), block.second.on_bonds.end());
    return arrays;
  }

  Snapshot
  StateRegistry::save() const
  {
    Snapshot snapshot;
    for (const auto &[name, number] : numbers)
      snapshot.numbers[name] = snapshot.numbers_by_address[number.address] = number.get();
    for (const auto &[name, block] : blocks)
      for (const Field *const field : block.on_points)
        snapshot.fields[name].emplace_back(field, *field);

    const std::vector<BondValues *> arrays = bond_arrays();
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (table.is_damaged(i))
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (!table.is_broken(entry) && !has_values(arrays, entry))
            return;
          Snapshot::Bond &bond = snapshot.bonds.emplace_back();
          bond.point           = i;
          bond.neighbor        = j;
          bond.broken          = table.is_broken(entry);
          for (const BondValues *const array : arrays)
            snapshot.bond_values.push_back(static_cast<float>((*array)[entry]));
        });
    return snapshot;
  }

  void
  StateRegistry::restore(const Snapshot &snapshot) const
  {
    for (const auto &[name, number] : numbers)
      number.set(snapshot.numbers.at(name));
    for (const auto &[name, block] : blocks)
      for (std::size_t k = 0; k < block.on_points.size(); ++k)
        *block.on_points[k] = snapshot.fields.at(name).at(k).second;

    const std::vector<BondValues *> arrays = bond_arrays();
    AssertDimension(snapshot.bond_values.size(), arrays.size() * snapshot.bonds.size());
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (table.is_damaged(i))
        table.for_each_bond(i, [&](const std::size_t entry, unsigned int) {
          table.set_broken(i, entry, false);
          for (BondValues *const array : arrays)
            table.remember(*array, i, entry, 0);
        });
    auto value = snapshot.bond_values.begin();
    for (const auto &[i, j, broken] : snapshot.bonds)
      {
        const std::size_t entry = table.find(i, j).value();
        table.set_broken(i, entry, broken);
        for (BondValues *const array : arrays)
          table.remember(*array, i, entry, *value++);
      }
  }
} // namespace perideal::internal
