#pragma once

#include <perideal/material/cohesion.h>
#include <perideal/mechanics/elements.h>

namespace perideal
{
  template <int dim>
  class Bonds;
} // namespace perideal

namespace perideal::internal
{
  /**
   * What a body is made of, bond by bond and cell by cell. This is the scalar form of the model;
   * the kernels read its arrays.
   *
   * With the opening o = xi . (u_j - u_i), less |xi|^2 times the mean eigenstrain of the ends, a
   * bond has the energy stiffness G(factor o) / factor^2. If its stiffness is negative, the factor
   * has the sign of o: it softens both ways, or it would run away once the bonds round it had
   * broken.
   *
   * For a Poisson's ratio of its own, each point has a *swelling* p, and a bond is two halves side
   * by side, one for each end, with the openings o - arm p. The point adds bulk p^2 / 2, and p
   * makes its energy stationary. That is a volumetric spring in series with the bonds: whatever
   * the ratio, they carry the stress as they would alone, and where they are broken nothing does.
   */
  class Medium
  {
  public:
    /// The law and the state of a bond, as seen from one end. Side 0 is the near half.
    struct Spring
    {
      double                stiffness, factor, opening;
      std::array<double, 2> arms;
      /// Zero unless it is cohesive.
      double                span;
      std::array<double, 2> reached;
      bool                  broken;
    };

    /// @p bonds must outlive this. Collective.
    template <int dim>
    Medium(const Bonds<dim> &bonds, Mixture mixture);

    Medium(const Medium &) = delete;
    Medium &
    operator=(const Medium &) = delete;

    /// Call when the bonds have been made anew. Collective.
    void
    update();

    /// From the strain that the owned points would have without stress. Collective.
    void
    set_eigenstrain(const Field &strain);

    /// Turns such a strain into the one that `eigenstrain` would be. Collective.
    void
    to_plane(Field &strain) const;

    Spring
    spring(std::size_t entry, unsigned int i, unsigned int j, const Field &u) const;

    /// The energy of a spring whose halves are both like that of @p side, and its derivatives by
    /// the opening.
    Response
    respond(const Spring &spring, int side, double swelling) const;

    /// On the local points; zero without a dilatation term. Collective.
    Field
    swellings(const Field &u) const;

    /// The law that the arrays are relative to.
    const BondLaw &
    law() const
    {
      return mixture.laws[0];
    }

    unsigned int
    n_sides() const
    {
      return dilates ? 2 : 1;
    }

    /// Whether it is nothing but bonds of one potential.
    bool
    is_plain() const
    {
      return stiffnesses.empty() && !has_eigenstrain();
    }

    bool
    has_eigenstrain() const
    {
      return eigenstrain.n_components() > 0;
    }

    /// Gives a table the arrays for the memory of this medium, if it needs them.
    void
    allocate_memory(BondTable &bonds) const;

    const BondTable      &table;
    const Coupling *const coupling;
    const double          thickness;
    Mixture               mixture;
    const Cohesion        cohesion;
    bool                  dilates = false, is_cohesive = false;

    /// For each entry, or empty: the stiffness and the factor over those of law(), the span of the
    /// cohesive law, and see find_skews().
    AlignedVector<float> stiffnesses, sensitivities, spans, skews;

    /// Of the owned points, if it dilates.
    Field bulk;

    /// On the local points, or empty. In plane strain it includes what the third direction adds.
    Field eigenstrain;
    /// See Elements::eigenstrain_load().
    Field eigenstrain_load;

    std::optional<Elements> elements;

    /// Of the iteration for a swelling, here and in the kernels.
    int max_swelling_iterations = 100;

    /// What may make results wrong, in words.
    std::vector<std::string> warnings;

  private:
    void
    set_bond_laws();

    void
    set_bulk();

    double
    swelling_of(unsigned int point, const Field &u) const;

    const bool   is_fitted;
    const double rest_stiffness, inverse_peak;
  };
} // namespace perideal::internal
