#pragma once

#include <perideal/bonds/bonds.h>
#include <perideal/solver/crack_tip.h>

#include "mechanics/domain_integrals.h"
#include "solver/equilibrium.h"

namespace perideal::internal
{
  /**
   * Measures the cracks of a body on one mesh: their area, and the fields at their tips.
   *
   * The sharp crack that a notch acts as ends a little behind or ahead of it, above all if it has
   * been drawn back. So K is carried from there to the notch's own front, along its slope dK / da
   * under the same force. That slope comes from one linear solve with all notches a horizon longer.
   * All functions are collective.
   */
  template <int dim>
  class TipMeter
  {
  public:
    /// @p bonds must outlive this. The @p fronts are those that exist before any load.
    TipMeter(const Bonds<dim> &bonds, std::vector<CrackFront> fronts);

    void
    declare_state(StateRegistry &state);

    /// See Step::crack_area.
    double
    crack_area(const Equilibrium &equilibrium) const;

    /// The last evaluation of the energy must have been at the state, and is so again afterwards.
    /// The slopes are found anew for each @p stage of the loading.
    std::vector<CrackTip<dim>>
    measure(Equilibrium &equilibrium, double stage);

  private:
    /// Of an owned point: whether more of its bonds are broken than cross a notch.
    bool
    has_grown(unsigned int point) const
    {
      return bonds.table().n_broken[point] > (n_notched.empty() ? 0 : n_notched[point]);
    }

    bool
    is_behind_front(const Vec &place) const;

    /// Null if there are none.
    const Coupling *
    cells();

    std::vector<Station>
    first_stations() const;

    std::vector<Station>
    stations_of(const Equilibrium &equilibrium) const;

    std::vector<std::optional<TipField>>
    fields_at(const std::vector<Station> &stations, Equilibrium &equilibrium);

    void
    find_slopes(const std::vector<Station>                 &stations,
                const std::vector<std::optional<TipField>> &fields,
                Equilibrium                                &equilibrium);

    /// Breaks what lies in the way of each front, up to an @p advance ahead of it.
    void
    lengthen_notches(DiscreteBody &body, double horizon, double advance) const;

    const Bonds<dim>             &bonds;
    const std::vector<CrackFront> fronts;
    std::vector<unsigned int>     n_notched;
    /// Of a body that has no region.
    std::optional<Coupling> own_cells;
    bool                    has_sought_cells = false;

    /// For each front that is a station, the slope of ln K; and the stage that they are of.
    std::vector<double> slopes;
    double              slope_stage = 0;
    bool                has_slopes  = false;

    /// The stations before any load, the present ones, and the dissipated energy that those are of.
    std::vector<Station> first, known;
    double               known_at = NAN;
  };
} // namespace perideal::internal
