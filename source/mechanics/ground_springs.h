#pragma once

#include "mechanics/energy_term.h"

namespace perideal::internal
{
  /// A term whose springs each join one point to something outside the body, along a direction.
  class GroundSprings : public EnergyTerm
  {
  public:
    /// Of the springs that stand for something rigid, over the stiffness of their point. What they
    /// give is a thousandth of what one cell does.
    static constexpr double rigid_penalty = 1e3;

    struct Spring
    {
      unsigned int point;
      /// The fixture or mirror, and the place among its points.
      unsigned int owner, index;
      double       stiffness;
      Vec          direction;
      /// Of the last evaluation: the first two derivatives of the energy along the direction.
      double tension = 0, tangent = 0;
      /// How far the point can go against the direction before it meets the full stiffness; else 0.
      double clearance = 0;
    };

    void
    add_product(const Chunk &chunk, const Field &v, Field &out, bool) const override;

    void
    add_diagonal(const Chunk &chunk, Stiffness which, Field &blocks) const override;

    void
    add_row(unsigned int point, TangentRow &row) const override;

    void
    deflect(const Subdomain &domain, const Field &free, Field &step) const override;

    bool
    holds_from_outside() const override
    {
      return true;
    }

    std::array<double, 2>
    outer_force(double size) const override;

    /// Sets @p marks to 1 on the points whose spring has a stiffness or a force.
    void
    mark_held(Field &marks) const;

  protected:
    /// @p rest_stiffness must outlive this.
    explicit GroundSprings(const Field &rest_stiffness)
      : rest_stiffness(rest_stiffness)
    {
    }

    /// For a spring: how far its obstacle moves toward its point in a step, and the most that the
    /// point is to sink in.
    using Obstacle = std::function<std::array<double, 2>(const Spring &)>;

    void
    deflect_at(const Obstacle  &obstacle,
               const Subdomain &domain,
               const Field     &free,
               Field           &step) const;

    /// Call when all have been added.
    void
    sort_springs(unsigned int n_points);

    /// The range in `springs` of those of some points.
    std::pair<std::size_t, std::size_t>
    range_of(const unsigned int first_point, const unsigned int end_point) const
    {
      return {starts[first_point], starts[end_point]};
    }

    const Field        &rest_stiffness;
    std::vector<Spring> springs;

  private:
    std::vector<unsigned int> starts;
  };
} // namespace perideal::internal
