#pragma once

#include "mechanics/crack_onset.h"
#include "mechanics/damage.h"
#include "mechanics/fixtures.h"
#include "mechanics/ground_springs.h"

namespace perideal::internal
{
  /**
   * Planes of symmetry. Each of their points is held in the plane by a stiff spring until the
   * traction reaches the strength. It then lifts off as one face of a cohesive crack, whose opening
   * is twice its own motion and which costs this half of the body half of the fracture energy.
   * Bonds cannot stand for that crack: one beside the plane would have a mirror image, and so cost
   * twice as much.
   *
   * A material without a tensile strength has that of its potential, softens linearly, and has no
   * memory until it has broken. Only points with breakable bonds lift off.
   */
  class MirrorTerm final : public GroundSprings
  {
  public:
    /// All must outlive this.
    MirrorTerm(const Fixtures    &fixtures,
               BondData          &bonds,
               const MaterialMap &map,
               const Field       &rest_stiffness);

    double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) override;

    double
    step_length(const Chunk &chunk, const Change &change) const override;

    double
    harmless_step() const override
    {
      return shortest_opening;
    }

    void
    declare_state(StateRegistry &state) override;

    /// Call when the state has been set.
    void
    follow_state();

    /// Gives the points that have not softened the strength that the surface has for their stress.
    void
    follow(const CrackOnset &onset);

    /// As update_damage(), with a point for a bond; and adds to the softening_direction(), unless
    /// that is null. Collective.
    Damage
    commit(const Field &u, Field *softening);

    /// Breaks the points that pass a @p test.
    void
    release(const std::function<bool(const Vec &)> &test);

    /// The traction over the strength, and above 1 for a point that softens. Collective.
    double
    largest_stretch(const Field &u) const;

    /// What a crack has done to an owned point of a plane, beyond what it had at first.
    struct Cracked
    {
      Vec position;
      /// Its area, times the share of its fracture energy that it has spent.
      double area;
      bool   is_broken, has_memory;
      double horizon;
    };

    /// The points that have softened, or do so at @p u.
    std::vector<Cracked>
    cracked(const Field &u) const;

    /// The force and the moment of a mirror on the body, in the last evaluation. Collective.
    std::array<Vec, 2>
    reaction(std::size_t mirror) const;

  private:
    /// The crack of one spring.
    struct Cohesive
    {
      double area, strength, fracture_energy;
      /// Null if it cannot open.
      const SofteningCurve *curve;
      bool                  has_memory;
    };

    /// For the spring with this index: the force at which it softens, how far its point has then
    /// moved, and the further motion for a unit of the curve's opening.
    struct Scales
    {
      double peak, start, unit;
    };

    Scales
    scales_of(std::size_t k) const;

    /// At the @p lift of its point. The @p memory is the largest opening so far, in the curve's
    /// units.
    Response
    response(std::size_t k, double lift, double memory) const;

    /// In the curve's units; it is negative before the peak.
    double
    opening_of(std::size_t k, const Field &u) const;

    double
    memory_of(const std::size_t k) const
    {
      return history[2 * springs[k].owner][springs[k].point];
    }

    bool
    is_broken(std::size_t k) const;

    /// A point hardly moves until it has softened, so no path can be followed by its own lift. This
    /// spreads the @p weights of each mirror's points over their neighbours in the body.
    void
    add_softening(Field weights, Field &softening) const;

    const Fixtures       &fixtures;
    BondData             &bonds;
    const bool            has_contact;
    const SofteningCurve  linear{"linear"};
    std::vector<Cohesive> cracks;
    /// For each mirror, the memory, and the strength over the tensile one, less 1.
    Field  history;
    double shortest_opening = HUGE_VAL;
  };
} // namespace perideal::internal
