#pragma once

#include <perideal/bonds/bond_region.h>
#include <perideal/bonds/notch.h>
#include <perideal/bonds/point_cloud.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace dealii
{
  class IndexSet;
} // namespace dealii

namespace perideal
{
  namespace internal
  {
    struct BondData;
    struct BondTable;
    class Field;
    struct Surroundings;
  } // namespace internal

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

    /// The same length everywhere, but no more than a @p multiple of the local spacing.
    static Horizon
    at_most(const double length, const double multiple)
    {
      Horizon horizon = ratio(multiple);
      horizon.longest = length;
      return horizon;
    }

    double
    at_spacing(const double spacing) const
    {
      return std::min(length + multiple * spacing, longest);
    }

  private:
    double length, multiple = 0, longest = HUGE_VAL;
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
    /// positive, but for a few bonds at finite elements.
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

    Bonds(const Bonds &other);
    Bonds(Bonds &&) noexcept = default;
    Bonds &
    operator=(const Bonds &other);
    Bonds &
    operator=(Bonds &&) noexcept = default;
    ~Bonds()                     = default;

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
      for (const Bond<dim> &bond : bonds_of(point))
        visit(bond);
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
    horizon(unsigned int local_point) const;

    dealii::types::global_dof_index
    dof(unsigned int local_point, unsigned int component) const;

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
    /// It stays where it is when this object is moved.
    const std::shared_ptr<internal::BondData> &
    data() const
    {
      return content;
    }

    internal::BondTable &
    table() const;

    /// As cut(), but it leaves the bonds that cross at a place which @p is_spared. It keeps a copy
    /// of that function.
    std::size_t
    cut_unless(const std::vector<Notch<dim>>                    &pieces,
               const std::function<bool(const internal::Vec &)> &is_spared);

    /// A bond of an owned point that crosses a notch, where it does, and the normal there.
    struct Crossing
    {
      unsigned int  point, neighbor;
      std::size_t   entry;
      internal::Vec place, normal;
    };

    /// Returns how many bonds cross on all ranks. It visits a bond once for each piece.
    std::size_t
    for_each_crossing(const std::vector<Notch<dim>>               &pieces,
                      const std::function<void(const Crossing &)> &visit) const;

    /// All that have been cut, and whether a place on one has been spared.
    const std::vector<Notch<dim>> &
    notches() const
    {
      return cuts;
    }

    bool
    is_spared(const internal::Vec &place) const
    {
      return spared && spared(place);
    }

    /// The horizon that points of any spacing are held to, if there is one; else more than the
    /// body.
    double
    longest_horizon() const;

    /// The corners of the cells, as local points. Without a region, that throws std::out_of_range
    /// if a cell reaches beyond the halo.
    internal::Lists
    local_cells() const;

    /// The bonds again, with nodal weights, in a table that has no points but those with bonds.
    internal::BondTable
    compact_table() const;

    /// Nodal, intact and breakable bonds on the same points, for another Coupling::selected.
    Bonds
    in_region(internal::Field selected) const;

    /// See Site::inward.
    internal::Vec
    inward(unsigned int local_point) const;
    /// @endcond

  private:
    Bonds(const PointCloud<dim> &points,
          const Horizon         &horizon,
          const BondRegion<dim> *region,
          const std::string     &influence);

    Bonds(const Bonds &other, std::shared_ptr<internal::BondData> content);

    std::vector<Bond<dim>>
    bonds_of(unsigned int point) const;

    /// All that is within reach of some owned @p sites, by their bonds or @p with_cells too.
    internal::Surroundings
    surroundings_of(const std::vector<internal::Site> &sites, bool with_cells) const;

    /// A table for @p local, without bonds.
    internal::BondTable
    empty_table(const internal::Surroundings &local) const;

    /// Fills @p table with nodal bonds, between the points that are not zero in @p chosen if given.
    void
    fill(internal::BondTable          &table,
         const internal::Surroundings &local,
         const internal::Field        *chosen) const;

    /// Fills the table, in the region if there is one.
    void
    connect(const internal::Surroundings &local);

    void
    check_connectivity() const;

    void
    check_elements_are_whole(const std::vector<Notch<dim>> &pieces) const;

    static internal::BoxTree
    tree_of(const std::vector<Notch<dim>> &pieces);

    const PointCloud<dim>                     *cloud;
    Horizon                                    reach;
    std::string                                influence_name;
    std::shared_ptr<internal::BondData>        content;
    std::vector<Notch<dim>>                    cuts;
    std::function<bool(const internal::Vec &)> spared;
  };

  /// About how many bonds a horizon would make in a @p region, without finding them. Collective.
  template <int dim>
  double
  estimate_bonds(const PointCloud<dim> &points,
                 const Horizon         &horizon,
                 const BondRegion<dim> &region = BondRegion<dim>([](const auto &) {
                   return true;
                 }));
} // namespace perideal
