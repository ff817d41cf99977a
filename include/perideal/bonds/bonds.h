#pragma once

#include <perideal/bonds/bond_region.h>
#include <perideal/bonds/bond_table.h>
#include <perideal/bonds/coupling.h>
#include <perideal/bonds/neighbor_search.h>
#include <perideal/bonds/notch.h>
#include <perideal/bonds/point_cloud.h>
#include <perideal/bonds/surface_shares.h>

#include <optional>
#include <string>
#include <vector>

namespace dealii
{
  class IndexSet;
} // namespace dealii

namespace perideal
{
  /// How far bonds reach. Between two points it is the harmonic mean of their horizons.
  class Horizon
  {
  public:
    /// The same length everywhere.
    Horizon(const double length)
      : length(length)
    {
    }

    /// A multiple of the local spacing of the points.
    static Horizon
    ratio(const double multiple)
    {
      Horizon horizon(0);
      horizon.multiple = multiple;
      return horizon;
    }

    double
    at_spacing(const double spacing) const
    {
      return length + multiple * spacing;
    }

  private:
    double length, multiple = 0;
  };

  /// A bond, seen from one of its ends.
  template <int dim>
  struct Bond
  {
    /// The local index of the far end.
    unsigned int neighbor;
    /// From this end to the far one.
    dealii::Tensor<1, dim> xi;
    /// 2 V_i V_j w_ij J(|xi| / eps) / (eps^(n+1) omega_n): the energy is kappa g(r). It is
    /// positive, but
    /// for a few bonds at finite elements.
    double kappa;
    bool   broken, unbreakable;
  };

  /**
   * The bonds of the owned points. Their far ends are owned too, or in a halo of copies from other
   * ranks, as wide as the horizon. Local indices below PointCloud::size() are the owned points.
   * No bond crosses a hole, a re-entrant corner or a slit of the mesh.
   *
   * The weights start as those of nodal quadrature; see fit_weights(). All functions that change
   * or count bonds are collective.
   */
  template <int dim>
  class Bonds
  {
  public:
    /// @p points must outlive this. Throws an InputError if the horizon does not connect them.
    Bonds(const PointCloud<dim> &points,
          const Horizon         &horizon,
          const std::string     &influence = "linear");

    /// The same with bonds in a region only. fit_weights() then joins them to the finite elements
    /// of the other cells without ghost forces.
    Bonds(const PointCloud<dim> &points,
          const Horizon         &horizon,
          const BondRegion<dim> &region,
          const std::string     &influence = "linear");

    /// Breaks the bonds that cross @p notch, and returns how many cross it. Throws an InputError if
    /// it crosses a finite element.
    std::size_t
    cut(const Notch<dim> &notch);

    /// The same for the pieces of one notch.
    std::size_t
    cut(const std::vector<Notch<dim>> &pieces);

    /// Keeps every bond of the owned points flagged in @p selected elastic.
    void
    make_unbreakable(const std::vector<bool> &selected);

    /// Calls visit(const Bond<dim> &) for each bond of an owned point.
    template <typename Visitor>
    void
    for_each(const unsigned int point, const Visitor &visit) const
    {
      data.for_each_bond(point, [&](const std::size_t entry, const unsigned int j) {
        const auto xi =
          internal::from_vec<dealii::Tensor<1, dim>>(data.position(j) - data.position(point));
        const double cube = xi.norm_square() * xi.norm(), coefficient = data.coefficients[entry];
        visit(Bond<dim>{j,
                        xi,
                        std::copysign(coefficient, data.scales[entry]) * cube,
                        coefficient < 0,
                        data.scales[entry] * data.scales[entry] * cube < 1e-30});
      });
    }

    std::size_t
    n_global_bonds() const;

    /// Notched bonds count as broken.
    std::size_t
    n_global_broken() const;

    /// The share of an owned point's bonds that is broken. A cohesive bond counts with the share of
    /// its strength that it has lost.
    double
    damage(unsigned int point) const;

    double
    horizon(const unsigned int local_point) const
    {
      return data.horizons[0][local_point];
    }

    dealii::types::global_dof_index
    dof(const unsigned int local_point, const unsigned int component) const
    {
      return dofs[local_point][component];
    }

    /// The displacement's degrees of freedom on the owned points.
    dealii::IndexSet
    owned_dofs() const;

    /// The same with the halo: what vectors and constraints must be able to read.
    dealii::IndexSet
    relevant_dofs() const;

    const PointCloud<dim> &
    points() const
    {
      return *cloud;
    }

    const std::string &
    influence() const
    {
      return influence_name;
    }

    /// @cond INTERNAL
    const internal::BondTable &
    table() const
    {
      return data;
    }

    internal::BondTable &
    table()
    {
      return data;
    }

    /// Set by fit_weights(); empty before.
    internal::AreaShifts area_shifts;
    bool                 is_fitted = false;

    /// Only with a region.
    std::optional<internal::Coupling> coupling;
    bool                              is_adaptive = false, may_widen = false;

    /// The bonds again, with nodal weights, in a table that has no points but those with bonds.
    internal::BondTable
    compact_table() const;

    /// Makes nodal, intact bonds for another region.
    void
    reselect(internal::Field selected);

    /// The same, but calls @p fit for their weights, and gives them the damage that they had. If
    /// anything throws, the bonds stay as they were.
    void
    change_region(internal::Field selected, const std::function<void()> &fit);

    /// Whether make_unbreakable() has selected an owned point.
    bool
    is_unbreakable(const unsigned int point) const
    {
      return !unbreakable.empty() && unbreakable[point];
    }

    /// See Site::inward.
    internal::Vec
    inward(const unsigned int local_point) const
    {
      return local_point < data.n_owned ? cloud->sites()[local_point].inward :
                                          halo_inward[local_point - data.first_halo];
    }

    /// Calls visit(local index) for the owned points and the halo.
    template <typename Visitor>
    void
    for_each_local_point(const Visitor &visit) const
    {
      for (unsigned int i = 0; i < data.n_local; ++i)
        if (i < data.n_owned || i >= data.first_halo)
          visit(i);
    }
    /// @endcond

  private:
    Bonds(const PointCloud<dim> &points,
          const Horizon         &horizon,
          const BondRegion<dim> *region,
          const std::string     &influence);

    /// All that is within reach of some owned @p sites.
    internal::Surroundings
    surroundings_of(const std::vector<internal::Site> &sites) const;

    /// A table for @p local, without bonds.
    internal::BondTable
    empty_table(const internal::Surroundings &local) const;

    internal::Kappa
    nodal_kappa() const;

    /// The corners of the cells, as local points.
    internal::Lists
    local_cells() const;

    /// Fills the table, in the region if there is one.
    void
    connect(const internal::Surroundings &local);

    /// Gives the bonds the damage that they had in an earlier table.
    void
    inherit(const internal::BondTable &earlier);

    void
    check_connectivity() const;

    void
    check_elements_are_whole(const std::vector<Notch<dim>> &pieces,
                             const internal::BoxTree       &tree) const;


    const PointCloud<dim>                                      *cloud;
    Horizon                                                     reach;
    std::string                                                 influence_name;
    internal::BondTable                                         data;
    std::vector<std::array<dealii::types::global_dof_index, 3>> dofs;
    std::vector<internal::Vec>                                  halo_inward;
    /// Of the owned points, if any bond is unbreakable.
    std::vector<bool> unbreakable;
  };

  /// About how many bonds a horizon would make, without finding them. Collective.
  template <int dim>
  double
  estimate_bonds(const PointCloud<dim> &points, const Horizon &horizon);

  namespace internal
  {
    /// "(x, y)" or "(x, y, z)", for a message.
    std::string
    describe(const Vec &point, int dim);
  } // namespace internal
} // namespace perideal
