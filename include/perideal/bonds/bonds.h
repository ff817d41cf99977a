#pragma once

#include <perideal/bonds/bond_table.h>
#include <perideal/bonds/notch.h>
#include <perideal/bonds/point_cloud.h>
#include <perideal/bonds/surface_shares.h>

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
    /// 2 V_i V_j w_ij J(|xi| / eps) / (eps^(n+1) omega_n): the energy is kappa g(r).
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

    /// Breaks the bonds that cross @p notch, and returns how many cross it.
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
                        std::abs(coefficient) * cube,
                        coefficient < 0,
                        data.scales[entry] * data.scales[entry] * cube < 1e-30});
      });
    }

    std::size_t
    n_global_bonds() const;

    /// Notched bonds count as broken.
    std::size_t
    n_global_broken() const;

    /// The share of an owned point's bonds that is broken.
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
    void
    check_connectivity() const;

    const PointCloud<dim>                                      *cloud;
    std::string                                                 influence_name;
    internal::BondTable                                         data;
    std::vector<std::array<dealii::types::global_dof_index, 3>> dofs;
    std::vector<internal::Vec>                                  halo_inward;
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
