#pragma once

#include "mechanics/fixtures.h"
#include "mechanics/ground_springs.h"

namespace perideal::internal
{
  /**
   * Rigid boundaries and tools, by penalty springs. A point of a rigid boundary has one along each
   * axis. A point of the surface has one for each tool, along the tool's normal, which only pushes.
   *
   * The free coordinates of the fixtures are no unknowns of Newton's method: each evaluation moves
   * them to where their springs balance their loads. So the near part of the tangent is that of
   * held fixtures, and the far part lets them go. All of the energy is an OuterEnergy.
   */
  class FixtureTerm final : public GroundSprings
  {
  public:
    /// All must outlive this. Points that are 1 in @p loose, which may be empty, touch no tool.
    FixtureTerm(const Fixtures &fixtures,
                const BondData &bonds,
                const Field    &rest_stiffness,
                const Field    &loose);

    double
    prepare(const Subdomain &domain, Evaluation &evaluation) override;

    double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) override;

    void
    add_far_product(const Subdomain &domain, const Field &v, Field &out) const override;

    Reach
    reach() const override
    {
      return unknowns.empty() ? Reach::neighbors : Reach::everywhere;
    }

    void
    deflect(const Subdomain &domain, const Field &free, Field &step) const override;

    std::vector<Field>
    released_motions() const override;

    bool
    has_changed_much() override;

    void
    forget() override
    {
      n_known = n_active;
    }

    void
    declare_state(StateRegistry &state) override;

    /// Does what an evaluation at @p u would. Returns whether all loads are balanced. Collective.
    bool
    follow(const Field &u);

    enum class Seating
    {
      /// The tools that touch it hold it, or nothing loads it.
      held,
      moved,
      /// Its loads take it away from all tools.
      lost
    };

    /// If the springs at @p u leave a rigid motion free, this moves the body until tools stop it.
    /// Collective.
    Seating
    seat(Field &u, const Field &applied);

    /// Adds @p factor times the forces on the points, as the last evaluation has them.
    void
    add_nodal_forces(double factor, Field &out) const;

    /// Adds the whole tangent times @p v. Collective.
    void
    add_whole_product(const Subdomain &body, const Field &v, Field &out) const;

    /// Adds to @p motion what would take a change of the nodal @p forces off the springs again.
    void
    relieve(const Field &forces, const Field &free, Field &motion) const;

    /// Where a tool presses.
    struct Contact
    {
      double area = 0, force = 0, largest_pressure = 0;
      /// Across its narrowest way, if the pressure is Hertz's.
      double half_width = 0;
      /// The largest of its points; and the sum of their forces times their pressures.
      double spacing = 0, force_times_pressure = 0;
      /// Those of this rank.
      std::vector<unsigned int> points;
    };

    /// In the last evaluation. Collective.
    Contact
    contact_of(std::size_t body) const;

    /// Adds that of all tools.
    void
    add_pressures(std::vector<double> &of_points) const;

    bool
    is_free(const std::size_t coordinate) const
    {
      return fixtures.bodies[coordinate / Fixture::n_coordinates]
        .coordinates[coordinate % Fixture::n_coordinates]
        .is_free;
    }

    /// Whether each tool pressed in the last evaluation.
    bool
    do_all_press() const;

    const Fixtures &fixtures;
    /// For each coordinate: its load, and in the last evaluation its motion and the force on the
    /// body.
    std::vector<double> loads, motions, forces;
    /// For each fixture, how many springs had a stiffness then.
    std::vector<double> n_active;
    /// While this is set, evaluations leave the springs as they are.
    bool is_frozen = false;

  private:
    /// Sets the `watched` springs for the present motions.
    void
    stretch(const Field &u);

    /// How much a unit change of each coordinate of its fixture shortens a spring.
    std::array<double, Fixture::n_coordinates>
    lever_of(const Spring &spring) const;

    /// The same for the `unknowns`, and then for @p n_floating of the floating motions.
    void
    row_of(const Spring &spring, std::size_t n_floating, std::vector<double> &row) const;

    /// Newton's method for the unknowns; with @p moved, which is u, for the floating motions too.
    Seating
    balance(const Field &u, Field *moved, const Field *applied);

    /// The share of a @p step that presses no new spring much deeper than a @p force would.
    double
    share_until_touch(const std::vector<double> &step, double force) const;

    /// How each coordinate follows a @p change of the displacement. Collective.
    std::vector<double>
    following(const Field &change) const;

    /// How far such a @p change of the coordinates shortens a spring.
    double
    shortening(const Spring &spring, const std::vector<double> &change) const;

    /// Sets `forces` and `n_active`. Returns the energy of the springs.
    double
    sum_up();

    /// 1 for a translation, and for a rotation the size of the body.
    double
    unit_of(const std::size_t coordinate) const
    {
      return coordinate % Fixture::n_coordinates < 3 ? 1 : diameter;
    }

    double
    pressure_of(const Spring &spring) const;

    const BondTable &table;
    const Field     &loose;
    const double     diameter;
    double           largest_stiffness = 0;
    /// The free coordinates, and the factors of their stiffness.
    std::vector<std::size_t> unknowns;
    std::vector<double>      factors;
    /// For each spring, its change of length; for one of a tool, that is the gap.
    std::vector<double> stretches;
    /// The springs that an evaluation looks at. On a patch, those far from their tool are left out.
    std::vector<unsigned int> watched;
    /// `n_active` when has_changed_much() last said so.
    std::vector<double> n_known;
  };
} // namespace perideal::internal
