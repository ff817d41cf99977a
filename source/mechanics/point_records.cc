#include <perideal/base/errors.h>

#include "base/communication.h"
#include "base/text.h"
#include "mechanics/point_records.h"

namespace perideal::internal
{
  template <int dim>
  PointRecords<dim>::PointRecords(std::string path, const Bonds<dim> &bonds)
    : path(std::move(path))
    , bonds(bonds)
    , tolerance(1e-5 * bonds.points().finest_spacing())
    , found(bonds.points().size())
  {
  }

  template <int dim>
  void
  PointRecords<dim>::append_place(const unsigned int i, std::vector<double> &numbers) const
  {
    for (const Vec &vector : {bonds.table().position(i), bonds.inward(i)})
      numbers.insert(numbers.end(), vector.x.begin(), vector.x.begin() + dim);
  }

  template <int dim>
  bool
  PointRecords<dim>::is_at(const unsigned int i, const double *const place) const
  {
    return norm(bonds.table().position(i) - to_vec<dim>(place)) <= tolerance &&
           dot(bonds.inward(i), to_vec<dim>(place + dim)) >= 0;
  }

  template <int dim>
  std::vector<double>
  PointRecords<dim>::pack(const StateRegistry::Block &block,
                          const unsigned int          begin,
                          const unsigned int          end) const
  {
    const BondTable    &table = bonds.table();
    std::vector<double> numbers;
    for (unsigned int i = begin; i < end; ++i)
      {
        const std::size_t start = numbers.size();
        append_place(i, numbers);
        for (const Field *const field : block.on_points)
          for (unsigned int c = 0; c < field->n_components(); ++c)
            numbers.push_back((*field)[c][i]);
        const std::size_t count = numbers.size();
        if (block.lists_bonds())
          numbers.push_back(0);
        if (block.lists_bonds() && table.is_damaged(i))
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (block.lists_broken_bonds ? !table.is_broken(entry) :
                                           !has_values(block.on_bonds, entry))
              return;
            ++numbers[count];
            append_place(j, numbers);
            for (const BondValues *const array : block.on_bonds)
              numbers.push_back((*array)[entry]);
          });
        // The block of the broken bonds has every point.
        if (!block.lists_broken_bonds && std::all_of(numbers.begin() + start + 2 * dim,
                                                     numbers.end(),
                                                     [](const double x) { return x == 0; }))
          numbers.resize(start);
      }
    return numbers;
  }

  template <int dim>
  void
  PointRecords<dim>::read_bond(const StateRegistry::Block &block,
                               const unsigned int          i,
                               const double *const         numbers) const
  {
    BondTable &table = bonds.table();
    table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
      if (!is_at(j, numbers))
        return;
      if (block.lists_broken_bonds)
        table.set_broken(i, entry, true);
      for (std::size_t k = 0; k < block.on_bonds.size(); ++k)
        table.remember(*block.on_bonds[k], i, entry, numbers[2 * dim + k]);
    });
  }

  template <int dim>
  std::vector<std::size_t>
  PointRecords<dim>::starts_of(const StateRegistry::Block &block,
                               const std::vector<double>  &numbers) const
  {
    const std::size_t per_bond = block.lists_bonds() ? 2 * dim + block.on_bonds.size() : 0;
    std::size_t       head     = 2 * dim + (block.lists_bonds() ? 1 : 0);
    for (const Field *const field : block.on_points)
      head += field->n_components();
    std::vector<std::size_t> starts = {0};
    for (std::size_t at = 0; at < numbers.size(); starts.push_back(at))
      {
        const double n_listed = at + head > numbers.size() ? -1 :
                                per_bond > 0               ? numbers[at + head - 1] :
                                                             0;
        if (!(n_listed >= 0 && at + head + n_listed * per_bond <= numbers.size()))
          throw InputError(
            path +
            ": the checkpoint is for another dimension. Resume with the parameters of its run.");
        at += head + static_cast<std::size_t>(n_listed) * per_bond;
      }
    return starts;
  }

  template <int dim>
  void
  PointRecords<dim>::read(const StateRegistry::Block &block,
                          const double *const         record,
                          const double *const         end)
  {
    const bool                once = block.lists_broken_bonds;
    std::vector<unsigned int> near;
    tree.value().find(Box().add(to_vec<dim>(record)), near);
    const auto i = std::find_if(near.begin(), near.end(), [&](const unsigned int k) {
      return !(once && found[k]) && is_at(k, record);
    });
    if (i == near.end())
      return;

    found[*i]          = found[*i] || once;
    const double *next = record + 2 * dim;
    for (Field *const field : block.on_points)
      for (unsigned int c = 0; c < field->n_components(); ++c)
        (*field)[c][*i] = *next++;
    if (block.lists_bonds())
      for (++next; next < end; next += 2 * dim + block.on_bonds.size())
        read_bond(block, *i, next);
  }

  template <int dim>
  void
  PointRecords<dim>::deliver(const StateRegistry::Block &block, const std::vector<double> &numbers)
  {
    MPI_Comm communicator = bonds.points().communicator();
    if (!owners)
      {
        std::vector<Box> boxes;
        for (const Site &site : bonds.points().sites())
          boxes.push_back(Box().add(site.position, tolerance));
        tree.emplace(boxes);
        owners.emplace(cover(boxes.size(), [&](const std::size_t i) { return boxes[i]; }),
                       true,
                       communicator);
      }
    std::vector<std::size_t> starts;
    fail_together(communicator, [&] { starts = starts_of(block, numbers); });
    for (const std::vector<double> &own : owners->template send<double>(
           starts.size() - 1,
           [&](const std::size_t k) { return Box().add(to_vec<dim>(&numbers[starts[k]])); },
           [&](const std::size_t k, std::vector<double> &items) {
             items.insert(items.end(), numbers.data() + starts[k], numbers.data() + starts[k + 1]);
           }))
      {
        const std::vector<std::size_t> places = starts_of(block, own);
        for (std::size_t k = 0; k + 1 < places.size(); ++k)
          read(block, own.data() + places[k], own.data() + places[k + 1]);
      }
  }

  template <int dim>
  void
  PointRecords<dim>::check_complete() const
  {
    if (const auto missing = std::find(found.begin(), found.end(), false); missing != found.end())
      throw InputError(concat(path,
                              ": the mesh has changed: the checkpoint has no point at ",
                              describe(bonds.table().position(missing - found.begin()), dim),
                              ". Resume with the mesh of its run."));
  }

  template class PointRecords<2>;
  template class PointRecords<3>;
} // namespace perideal::internal
