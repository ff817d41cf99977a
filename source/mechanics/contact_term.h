#pragma once

#include "bonds/face_links.h"
#include "mechanics/energy_term.h"

namespace perideal::internal
{
  /**
   * Contact without friction between faces: each point whose gap g is negative has the energy
   * stiffness g^2 / 2; see FaceLinks.
   *
   * That joins all points which one sees. The near part of the tangent is a bound of it from above,
   * with one spring along the normal for each link, and the far part is the difference.
   */
  class ContactTerm final : public EnergyTerm
  {
  public:
    /// Unless the links are @p along_bonds, each row lists them all, so that its pattern never
    /// changes.
    ContactTerm(const BondTable &table, bool along_bonds);

    void
    set_faces(FaceLinks faces);

    /// Whether an owned point was pressed in the last evaluation.
    bool
    is_pressed(const unsigned int point) const
    {
      return !presses.empty() && presses[1][point] > 0;
    }

    double
    prepare(const Subdomain &domain, Evaluation &evaluation) override;

    double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) override;

    void
    add_product(const Chunk &chunk, const Field &v, Field &out, bool) const override;

    void
    add_far_product(const Subdomain &domain, const Field &v, Field &out) const override;

    void
    add_diagonal(const Chunk &chunk, Stiffness which, Field &blocks) const override;

    void
    add_row(unsigned int point, TangentRow &row) const override;

    Reach
    reach() const override
    {
      return has_touched ? Reach::second_neighbors : Reach::neighbors;
    }

    void
    set_eigenstrain(const Field &strain) override
    {
      eigenstrain = strain.empty() ? nullptr : &strain;
    }

    void
    forget() override
    {
      has_touched = is_touching;
    }

    using Link = FaceLinks::Link;

    /// The matrix of the near part that a link has; see TangentRow::Block.
    Square<3>
    block_of(const Link &link) const;

    FaceLinks faces;
    /// Whether any point on any rank was pressed in the last evaluation.
    bool is_touching = false;

  private:
    /// Calls visit(link) for those of @p links that belong to the points from @p begin to @p end.
    template <typename Visitor>
    static void
    for_links(const std::vector<Link> &links,
              unsigned int             begin,
              unsigned int             end,
              const Visitor           &visit);

    /// Sets `watched` for a domain.
    void
    watch(const Subdomain &domain);

    /// Adds the gradient that goes with the first component of @p forces.
    void
    add_forces(const Chunk &chunk, const Field &forces, Field &out) const;

    /// Adds @p sign times the near part times @p v.
    void
    add_near_product(const Chunk &chunk, double sign, const Field &v, Field &out) const;

    const BondTable &table;
    const bool       along_bonds;
    const Field     *eigenstrain = nullptr;
    bool             has_touched = false;

    /// For each local point: its force, which is negative, and its stiffness if it is pressed.
    Field presses;
    /// The change of the first in a product.
    mutable Field changes;
    /// The links that have a pressed end.
    std::vector<Link> pressed;

    /// The ranges in `faces.links` of the points whose gap can change with the last domain.
    std::vector<std::pair<std::size_t, std::size_t>> watched;
    std::optional<std::vector<unsigned int>>         watched_slices;
  };
} // namespace perideal::internal
