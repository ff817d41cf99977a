#include <perideal/base/errors.h>
#include <perideal/bonds/bonds.h>
#include <perideal/material/bond_law.h>
#include <perideal/material/influence.h>

#include "base/communication.h"
#include "base/dense.h"
#include "base/text.h"
#include "bonds/bond_data.h"
#include "bonds/neighbor_search.h"
#include "bonds/slit_lips.h"
#include "bonds/visibility.h"

#include <deal.II/base/index_set.h>

namespace perideal
{
  using namespace internal;

  namespace
  {
    std::size_t
    count_bonds(const std::vector<unsigned int> &per_point, MPI_Comm communicator)
    {
      return static_cast<std::size_t>(
        global_sum(std::accumulate(per_point.begin(), per_point.end(), 0.), communicator) / 2);
    }

    template <int dim>
    dealii::IndexSet
    dofs_below(const Bonds<dim> &bonds, const unsigned int end)
    {
      std::vector<dealii::types::global_dof_index> indices;
      bonds.table().for_each_local_point([&](const unsigned int i) {
        for (unsigned int d = 0; d < dim && i < end; ++d)
          indices.push_back(bonds.dof(i, d));
      });
      std::sort(indices.begin(), indices.end());
      dealii::IndexSet set(bonds.points().n_global_dofs());
      set.add_indices(indices.begin(), indices.end());
      set.compress();
      return set;
    }
  } // namespace

  template <int dim>
  Bonds<dim>::Bonds(const PointCloud<dim> &points,
                    const Horizon         &horizon,
                    const std::string     &influence)
    : Bonds(points, horizon, nullptr, influence)
  {
  }

  template <int dim>
  Bonds<dim>::Bonds(const PointCloud<dim> &points,
                    const Horizon         &horizon,
                    const BondRegion<dim> &region,
                    const std::string     &influence)
    : Bonds(points, horizon, &region, influence)
  {
  }

  template <int dim>
  Bonds<dim>::Bonds(const PointCloud<dim>       &points,
                    const Horizon               &horizon,
                    const BondRegion<dim> *const region,
                    const std::string           &influence)
    : cloud(&points)
    , reach(horizon)
    , influence_name(influence)
    , content(std::make_shared<BondData>())
  {
    if (region != nullptr)
      content->bond_share = region->bond_share;
    const Surroundings local = surroundings_of(points.sites(), region != nullptr);
    BondData          &data  = *content;
    data.table               = empty_table(local);
    data.thickness           = points.thickness();
    data.diameter            = norm(points.bounding_box().high - points.bounding_box().low);
    data.unbreakable.resize(points.size());
    data.dofs.reserve(local.sites.size());
    for (const Site &site : local.sites)
      data.dofs.push_back(site.dofs);
    for (unsigned int i = local.first_halo; i < local.sites.size(); ++i)
      data.halo_inward.push_back(local.sites[i].inward);

    if (region != nullptr)
      {
        if (!on_any_rank(points.cells().size() > 0, points.communicator()))
          throw InputError(
            "points without cells cannot be finite elements. Use a mesh, or no region.");
        data.is_adaptive = region->is_adaptive();
        data.may_widen   = region->may_widen;
        Field selected   = data.table.make_field(1);
        fail_together(points.communicator(), [&] {
          data.coupling.emplace(data.table, local_cells(), points.lifts());
          for (unsigned int i = 0; i < points.size(); ++i)
            selected[0][i] = !region->holds(points.position(i)) ? 0 :
                             data.bond_share ? data.bond_share(points.sites()[i].position) :
                                               1;
        });
        data.coupling.value().select(data.table, std::move(selected));
      }
    connect(local);
  }

  template <int dim>
  Bonds<dim>::Bonds(const Bonds &other, std::shared_ptr<BondData> content)
    : cloud(other.cloud)
    , reach(other.reach)
    , influence_name(other.influence_name)
    , content(std::move(content))
    , cuts(other.cuts)
    , spared(other.spared)
  {
  }

  template <int dim>
  Bonds<dim>::Bonds(const Bonds &other)
    : Bonds(other, std::make_shared<BondData>(*other.content))
  {
  }

  template <int dim>
  Bonds<dim> &
  Bonds<dim>::operator=(const Bonds &other)
  {
    if (this != &other)
      *this = Bonds(other);
    return *this;
  }

  template <int dim>
  BondTable &
  Bonds<dim>::table() const
  {
    return content->table;
  }

  template <int dim>
  double
  Bonds<dim>::horizon(const unsigned int local_point) const
  {
    AssertIndexRange(local_point, table().n_local);
    return table().horizons[0][local_point];
  }

  template <int dim>
  dealii::types::global_dof_index
  Bonds<dim>::dof(const unsigned int local_point, const unsigned int component) const
  {
    AssertIndexRange(local_point, table().n_local);
    AssertIndexRange(component, dim);
    return content->dofs[local_point][component];
  }

  template <int dim>
  Vec
  Bonds<dim>::inward(const unsigned int local_point) const
  {
    return local_point < cloud->size() ? cloud->sites()[local_point].inward :
                                         content->halo_inward[local_point - table().first_halo];
  }

  template <int dim>
  std::vector<Bond<dim>>
  Bonds<dim>::bonds_of(const unsigned int point) const
  {
    AssertIndexRange(point, cloud->size());
    const BondTable       &data = table();
    std::vector<Bond<dim>> bonds;
    bonds.reserve(data.n_bonds[point]);
    data.for_each_bond(point, [&](const std::size_t entry, const unsigned int j) {
      const auto   xi   = from_vec<dealii::Tensor<1, dim>>(data.position(j) - data.position(point));
      const double cube = xi.norm_square() * xi.norm();
      bonds.push_back({j,
                       xi,
                       std::copysign(data.coefficients[entry], data.scales[entry]) * cube,
                       data.is_broken(entry),
                       data.scales[entry] * data.scales[entry] * cube < BondTable::unbreakable});
    });
    return bonds;
  }

  template <int dim>
  Surroundings
  Bonds<dim>::surroundings_of(const std::vector<Site> &sites, const bool with_cells) const
  {
    Surroundings local = gather_surroundings(
      sites,
      find_obstacles(cloud->surface(), cloud->bounding_box(), dim),
      [&](const Site &site) {
        return std::max(reach.at_spacing(site.spacing), with_cells ? site.extent : 0);
      },
      cloud->communicator());
    // A bond's nodal weight has the volumes of both its ends.
    for (std::size_t i = 0; i < local.sites.size() && content->bond_share; ++i)
      local.sites[i].volume *=
        std::sqrt(std::max(content->bond_share(local.sites[i].position), 0.1));
    return local;
  }

  template <int dim>
  BondTable
  Bonds<dim>::empty_table(const Surroundings &local) const
  {
    return make_table(
      dim,
      local,
      [&](const Site &site) { return reach.at_spacing(site.spacing); },
      cloud->communicator());
  }

  template <int dim>
  void
  Bonds<dim>::fill(BondTable &table, const Surroundings &local, const Field *const chosen) const
  {
    // A bond on the horizon may have J = 0. It still counts, and a zero would mean "no bond".
    const auto kappa = [&function = influence_function(influence_name),
                        factor    = 2 / (unit_ball_volume(dim) * cloud->thickness())](
                         const Site &a, const Site &b, const double length, const double eps) {
      return factor * (a.volume * b.volume) *
             std::max(function(std::min(length / eps, 1.)), 1e-30) /
             (eps * eps * eps * (dim == 3 ? eps : 1));
    };
    fail_together(table.communicator, [&] { find_bonds(table, local, kappa, chosen); });
  }

  template <int dim>
  void
  Bonds<dim>::connect(const Surroundings &local)
  {
    BondTable  &data     = table();
    const auto &coupling = content->coupling;
    fill(data, local, coupling ? &coupling->has_bonds : nullptr);
    for (unsigned int i = 0; coupling && i < data.n_owned && data.n_local > data.first_halo; ++i)
      for (const unsigned int cell : coupling->cells_of[i])
        for (const unsigned int j : coupling->corners[cell])
          if (j >= data.first_halo)
            data.slices[i / slice_width].touches_halo = true;
    check_connectivity();
    content->slit_lips = find_slit_lips(data, local, cloud->surface(), coupling.has_value());
    for (const FaceLinks::Link &link : content->slit_lips.links)
      if (link.neighbor >= data.first_halo)
        data.slices[link.point / slice_width].touches_halo = true;
  }

  template <int dim>
  void
  Bonds<dim>::check_connectivity() const
  {
    // A point needs bonds in dim directions; a solid needs diagonals too, or it cannot carry shear.
    const BondTable &data     = table();
    const auto      &coupling = content->coupling;
    double           n_braced = 0, total = 0;
    fail_together(data.communicator, [&] {
      for (unsigned int i = 0; i < data.n_owned; ++i)
        {
          if (coupling && coupling->has_elements[0][i] != 0)
            continue;
          ++total;
          const double negligible = 1e-12 * std::pow(cloud->volume(i), 2) /
                                    (cloud->thickness() * std::pow(horizon(i), dim + 4));
          Square<dim>  directions{};
          unsigned int n_bearing = 0;
          data.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (data.coefficients[entry] < negligible)
              return;
            ++n_bearing;
            const Vec xi = data.position(j) - data.position(i);
            for (int k = 0; k < dim * dim; ++k)
              directions[k] += xi[k / dim] * xi[k % dim];
          });
          n_braced += n_bearing > 2 * dim ? 1 : 0;
          for (int d = 0; d < dim;
               ++d) // so that rounding along an axis does not count as a direction
            directions[d * dim + d] += 1e-14 * horizon(i) * horizon(i);
          if (extreme_eigenvalues<dim>(directions)[0] < 1e-7 * horizon(i) * horizon(i))
            throw InputError(concat("The horizon of ",
                                    horizon(i),
                                    " is too small to connect the points: the point at ",
                                    describe(data.position(i), dim),
                                    " has ",
                                    n_bearing,
                                    " bonds that bear load, where the spacing is ",
                                    cloud->spacing(i),
                                    ". Choose a horizon of about 3 times the spacing."));
        }
    });
    total = global_sum(total, data.communicator);
    if (total > 30 && global_sum(n_braced, data.communicator) < 0.1 * total)
      throw InputError(
        "The horizon is too small to connect the points: bonds reach only the nearest ones, so the "
        "body cannot carry shear. Choose a horizon of about 3 times the spacing.");
  }

  template <int dim>
  std::size_t
  Bonds<dim>::cut(const Notch<dim> &notch)
  {
    return cut(std::vector<Notch<dim>>{notch});
  }

  template <int dim>
  std::size_t
  Bonds<dim>::cut(const std::vector<Notch<dim>> &pieces)
  {
    return cut_unless(pieces, nullptr);
  }

  template <int dim>
  std::size_t
  Bonds<dim>::cut_unless(const std::vector<Notch<dim>>          &pieces,
                         const std::function<bool(const Vec &)> &is_spared)
  {
    BondTable &data = table();
    if (content->coupling)
      check_elements_are_whole(pieces);
    if (content->notch_normals.empty())
      content->notch_normals = data.make_field(dim);
    cuts.insert(cuts.end(), pieces.begin(), pieces.end());
    spared = is_spared;
    return for_each_crossing(pieces, [&](const Crossing &bond) {
      const Vec xi = data.position(bond.neighbor) - data.position(bond.point);
      add_at(content->notch_normals,
             bond.point,
             std::copysign(data.coefficients[bond.entry], dot(bond.normal, xi)) * bond.normal);
      if (!this->is_spared(bond.place))
        data.set_broken(bond.point, bond.entry, true);
    });
  }

  template <int dim>
  BoxTree
  Bonds<dim>::tree_of(const std::vector<Notch<dim>> &pieces)
  {
    std::vector<Box> boxes(pieces.size());
    std::transform(pieces.begin(), pieces.end(), boxes.begin(), [](const Notch<dim> &piece) {
      return piece.bounding_box();
    });
    return BoxTree(boxes);
  }

  template <int dim>
  std::size_t
  Bonds<dim>::for_each_crossing(const std::vector<Notch<dim>>               &pieces,
                                const std::function<void(const Crossing &)> &visit) const
  {
    const BondTable &data    = table();
    double           longest = 0, n_crossing = 0;
    for (unsigned int i = 0; i < data.n_local; ++i)
      longest = std::max(longest, horizon(i));
    const BoxTree             tree = tree_of(pieces);
    std::vector<unsigned int> near;
    for (unsigned int i = 0; i < data.n_owned; ++i)
      if (tree.find(Box().add(data.position(i), 0.51 * (horizon(i) + longest)), near);
          !near.empty())
        data.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const auto far_end = from_vec<dealii::Point<dim>>(data.position(j));
          bool       crosses = false;
          for (const unsigned int k : near)
            if (const std::optional<Vec> place = pieces[k].crossing(cloud->position(i), far_end))
              {
                crosses = true;
                visit({i, j, entry, *place, pieces[k].normal_at(*place)});
              }
          n_crossing += crosses ? 1 : 0;
        });
    return static_cast<std::size_t>(global_sum(n_crossing, data.communicator) / 2);
  }

  template <int dim>
  double
  Bonds<dim>::longest_horizon() const
  {
    return reach.at_spacing(content->diameter);
  }

  template <int dim>
  void
  Bonds<dim>::make_unbreakable(const std::vector<bool> &selected)
  {
    Assert(selected.size() >= cloud->size(),
           dealii::ExcMessage("Give a flag for each owned point."));
    BondTable         &data        = table();
    std::vector<bool> &unbreakable = content->unbreakable;
    data.is_modified               = true;
    Field flags                    = data.make_field(1);
    for (unsigned int i = 0; i < data.n_owned; ++i)
      flags[0][i] = (unbreakable[i] = unbreakable[i] || selected[i]) ? 1 : 0;
    data.halo.update(flags);
    for (unsigned int i = 0; i < data.n_owned; ++i)
      data.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        if (flags[0][i] + flags[0][j] > 0)
          data.scales[entry] = std::copysign(BondTable::unbreakable, data.scales[entry]) *
                               std::pow(norm(data.position(j) - data.position(i)), -1.5);
      });
  }

  template <int dim>
  std::size_t
  Bonds<dim>::n_global_bonds() const
  {
    return count_bonds(table().n_bonds, cloud->communicator());
  }

  template <int dim>
  std::size_t
  Bonds<dim>::n_global_broken() const
  {
    return count_bonds(table().n_broken, cloud->communicator());
  }

  template <int dim>
  double
  Bonds<dim>::damage(const unsigned int point) const
  {
    AssertIndexRange(point, cloud->size());
    const BondTable &data = table();
    // Half of the bonds of a point on a plane of symmetry would cross that plane.
    return std::max((data.n_broken[point] + std::max(data.strength_loss[0][point], 0.)) /
                      std::max(data.n_bonds[point], 1U),
                    content->mirror_damage.empty() ? 0 : content->mirror_damage[0][point] / 2);
  }

  template <int dim>
  dealii::IndexSet
  Bonds<dim>::owned_dofs() const
  {
    return dofs_below(*this, table().n_owned);
  }

  template <int dim>
  dealii::IndexSet
  Bonds<dim>::relevant_dofs() const
  {
    return dofs_below(*this, table().n_local);
  }

  template <int dim>
  double
  estimate_bonds(const PointCloud<dim> &points,
                 const Horizon         &horizon,
                 const BondRegion<dim> &region)
  {
    const Vec size = points.bounding_box().high - points.bounding_box().low;
    double    sum  = 0;
    fail_together(points.communicator(), [&] {
      for (unsigned int i = 0; i < points.size(); ++i)
        {
          if (!region.holds(points.position(i)))
            continue;
          // The points in a ball, or in as much of it as the body's box has room for.
          const double h = points.spacing(i), eps = horizon.at_spacing(h);
          double       in_box = 1;
          for (int d = 0; d < dim; ++d)
            in_box *= (std::min(2 * eps, size[d]) + h) / h;
          sum += std::min({unit_ball_volume(dim) * std::pow(eps / h, dim),
                           in_box,
                           double(points.n_global_points())});
        }
    });
    return global_sum(sum, points.communicator()) / 2;
  }

  template class Bonds<2>;
  template class Bonds<3>;
  template double
  estimate_bonds(const PointCloud<2> &, const Horizon &, const BondRegion<2> &);
  template double
  estimate_bonds(const PointCloud<3> &, const Horizon &, const BondRegion<3> &);
} // namespace perideal
