// The members of Bonds that only a region needs.
#include <perideal/base/errors.h>
#include <perideal/bonds/bonds.h>

#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_data.h"
#include "bonds/neighbor_search.h"

#include <map>
#include <utility>

namespace perideal
{
  using namespace internal;

  template <int dim>
  Lists
  Bonds<dim>::local_cells() const
  {
    const BondTable                                        &data = table();
    std::map<dealii::types::global_dof_index, unsigned int> halo_point;
    for (unsigned int i = data.first_halo; i < data.n_local; ++i)
      halo_point[dof(i, 0)] = i;
    Lists cells = cloud->cells();
    for (unsigned int &corner : cells.items)
      if (corner >= data.n_owned)
        corner = halo_point.at(cloud->foreign_corners()[corner - data.n_owned]);
    return cells;
  }

  template <int dim>
  BondTable
  Bonds<dim>::compact_table() const
  {
    std::vector<Site> sites;
    for (unsigned int i = 0; i < cloud->size(); ++i)
      if (table().n_bonds[i] > 0)
        sites.push_back(cloud->sites()[i]);
    const Surroundings local   = surroundings_of(sites, false);
    BondTable          compact = empty_table(local);
    fill(compact, local, nullptr);
    return compact;
  }

  template <int dim>
  Bonds<dim>
  Bonds<dim>::in_region(Field selected) const
  {
    const Surroundings local = surroundings_of(cloud->sites(), true);
    const BondData    &old   = *content;
    Bonds              next(*this, std::make_shared<BondData>());
    *next.content               = {empty_table(local),
                                   old.coupling,
                                   old.is_adaptive,
                                   old.may_widen,
                                   old.thickness,
                                   old.diameter,
                                   old.dofs,
                                   old.halo_inward,
                                   std::vector<bool>(cloud->size()),
                                   false,
                                   {},
                                   nullptr};
    next.content->notch_normals = old.notch_normals;
    next.content->coupling.value().select(next.table(), std::move(selected));
    next.connect(local);
    return next;
  }

  template <int dim>
  void
  Bonds<dim>::check_elements_are_whole(const std::vector<Notch<dim>> &pieces) const
  {
    const BoxTree    tree     = tree_of(pieces);
    const BondTable &data     = table();
    const Coupling  &cells    = content->coupling.value();
    const auto       position = [&](const unsigned int i) {
      return from_vec<dealii::Point<dim>>(data.position(i));
    };
    fail_together(data.communicator, [&] {
      std::vector<unsigned int> near;
      for (unsigned int cell = 0; cell < cells.corners.size(); ++cell)
        {
          const Lists::List corners = cells.corners[cell];
          if (!cells.has_element[cell])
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
  template Bonds<2> Bonds<2>::in_region(Field) const;
  template void
  Bonds<2>::check_elements_are_whole(const std::vector<Notch<2>> &) const;
  template Lists
  Bonds<3>::local_cells() const;
  template BondTable
                    Bonds<3>::compact_table() const;
  template Bonds<3> Bonds<3>::in_region(Field) const;
  template void
  Bonds<3>::check_elements_are_whole(const std::vector<Notch<3>> &) const;
} // namespace perideal
