// The members of Bonds that only a region needs.
#include <perideal/base/communication.h>
#include <perideal/base/errors.h>
#include <perideal/base/text.h>
#include <perideal/bonds/bonds.h>

#include <map>
#include <utility>

namespace perideal
{
  using namespace internal;

  template <int dim>
  Lists
  Bonds<dim>::local_cells() const
  {
    std::map<dealii::types::global_dof_index, unsigned int> halo_point;
    for (unsigned int i = data.first_halo; i < data.n_local; ++i)
      halo_point[dof(i, 0)] = i;
    Lists cells = cloud->cells();
    for (unsigned int &corner : cells.items)
      if (corner >= data.n_owned)
        {
          const auto found = halo_point.find(cloud->foreign_corners()[corner - data.n_owned]);
          if (found == halo_point.end())
            throw InputError(
              "on several ranks, the horizon must be as long as the finite elements. "
              "Give it as a multiple of the spacing.");
          corner = found->second;
        }
    return cells;
  }

  template <int dim>
  BondTable
  Bonds<dim>::compact_table() const
  {
    std::vector<Site> sites;
    for (unsigned int i = 0; i < data.n_owned; ++i)
      if (data.n_bonds[i] > 0)
        sites.push_back(cloud->sites()[i]);
    const Surroundings local = surroundings_of(sites);
    BondTable          table = empty_table(local);
    fail_together(table.communicator, [&] { find_bonds(table, local, nodal_kappa()); });
    return table;
  }

  template <int dim>
  void
  Bonds<dim>::reselect(Field selected)
  {
    const Surroundings local = surroundings_of(cloud->sites());
    data                     = empty_table(local);
    coupling.value().select(data, std::move(selected));
    connect(local);
  }

  template <int dim>
  void
  Bonds<dim>::change_region(Field selected, const std::function<void()> &fit)
  {
    Coupling   earlier_coupling = coupling.value();
    AreaShifts earlier_shifts   = area_shifts;
    BondTable  earlier          = std::exchange(data, {});
    try
      {
        reselect(std::move(selected));
        fit();
        inherit(earlier);
      }
    catch (...)
      {
        data        = std::move(earlier);
        coupling    = std::move(earlier_coupling);
        area_shifts = std::move(earlier_shifts);
        throw;
      }
  }

  template <int dim>
  void
  Bonds<dim>::inherit(const BondTable &earlier)
  {
    data.wear = earlier.wear;
    for (int side = 0; side < 2; ++side)
      data.reached[side].resize(earlier.reached[side].empty() ? 0 : data.coefficients.size() + 1);
    for (unsigned int i = 0; i < data.n_owned; ++i)
      if (earlier.n_broken[i] > 0 || (!earlier.wear.empty() && earlier.wear[i] != 0))
        earlier.for_each_bond(i, [&](const std::size_t old, const unsigned int j) {
          if (earlier.coefficients[old] > 0 &&
              (earlier.wear.empty() || earlier.reached[0][old] == 0))
            return;
          const std::size_t entry = data.find(i, j).value();
          if (earlier.coefficients[old] < 0)
            data.toggle(i, entry);
          for (int side = 0; side < 2 && !earlier.reached[side].empty(); ++side)
            data.reached[side][entry] = earlier.reached[side][old];
        });
    if (on_any_rank(!unbreakable.empty(), data.communicator))
      make_unbreakable(std::vector<bool>(unbreakable));
  }

  template <int dim>
  void
  Bonds<dim>::check_elements_are_whole(const std::vector<Notch<dim>> &pieces,
                                       const BoxTree                 &tree) const
  {
    const Coupling &cells    = coupling.value();
    const auto      position = [&](const unsigned int i) {
      return from_vec<dealii::Point<dim>>(data.position(i));
    };
    fail_together(data.communicator, [&] {
      std::vector<unsigned int> near;
      for (unsigned int cell = 0; cell < cells.corners.size(); ++cell)
        {
          const Lists::List corners = cells.corners[cell];
          if (cells.bonded[cell])
            continue;
          Box box;
          for (const unsigned int i : corners)
            box.add(data.position(i), 1e-3 * data.spacings[0][i]);
          tree.find(box, near);
          for (const unsigned int k : near)
            for (const unsigned int i : corners)
              if (i != corners[0] && pieces[k].separates(position(corners[0]), position(i)))
                throw InputError(concat("The notch crosses a finite element at ",
                                        describe(data.position(i), dim),
                                        ". Let the region of the bonds surround it."));
        }
    });
  }

  template Lists
  Bonds<2>::local_cells() const;
  template BondTable
                Bonds<2>::compact_table() const;
  template void Bonds<2>::reselect(Field);
  template void
  Bonds<2>::change_region(Field, const std::function<void()> &);
  template void
  Bonds<2>::check_elements_are_whole(const std::vector<Notch<2>> &, const BoxTree &) const;
  template Lists
  Bonds<3>::local_cells() const;
  template BondTable
                Bonds<3>::compact_table() const;
  template void Bonds<3>::reselect(Field);
  template void
  Bonds<3>::change_region(Field, const std::function<void()> &);
  template void
  Bonds<3>::check_elements_are_whole(const std::vector<Notch<3>> &, const BoxTree &) const;
} // namespace perideal
