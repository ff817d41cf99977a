#pragma once

#include "mechanics/energy_term.h"

#include <memory>

namespace perideal::internal
{
  /**
   * A sum of EnergyTerm objects, as a function of a field on the points. It is all that Newton's
   * method and the preconditioners see. Functions that take a Subdomain are collective.
   */
  class Energy
  {
  public:
    using Terms = std::vector<std::shared_ptr<EnergyTerm>>;

    /// The unknown field has @p n_components. Collective.
    Energy(const BondTable &table, unsigned int n_components, Terms terms);

    /// Sets the gradient on @p domain, and keeps the tangent there. Returns the energy of all that
    /// touches the domain, without `outer`; or NaN, which no line search accepts, and then sets
    /// `failure`.
    double
    evaluate(const Subdomain &domain, Field &u, Field &gradient, double blend = 0);

    /// out = tangent times v, on the free components. Returns v . out.
    double
    multiply(const Subdomain &domain, Field &v, Field &out) const;

    /// out = the near part of the tangent times v, on all components.
    void
    multiply_near(const Chunk &chunk, const Field &v, Field &out, bool far_follows = false) const;

    /// Adds the far part, and keeps the free components. Returns v . out.
    double
    finish_product(const Subdomain &domain, const Field &v, Field &out) const;

    /// These are the sums of the terms' own. They leave out the shift.
    void
    diagonal(const Chunk &chunk, Stiffness which, Field &blocks) const;

    void
    row(unsigned int point, TangentRow &row) const;

    /// The largest of any term.
    Reach
    reach() const;

    double
    step_length(const Subdomain &domain,
                const Field     &u,
                Field           &step,
                const Field     *eigenstrain_step = nullptr) const;

    double
    harmless_step() const;

    /// Whether any term passes a test.
    template <typename Test>
    bool
    any_term(const Test &test) const
    {
      return std::any_of(terms.begin(), terms.end(), [&](const auto &term) { return test(*term); });
    }

    /// Until the next call, evaluations on @p part count all the energy that it shares with the
    /// rest of @p parent. With part and parent the same, that is as it was before. Collective.
    void
    confine(const Subdomain &parent, const Subdomain &part);

    /// Whether a local point is in the part that evaluations are confined to.
    bool
    is_inside(const unsigned int point) const
    {
      return shares[0][point] < 1;
    }

    Field
    make_field() const
    {
      return table.make_field(n_components);
    }

    /// For diagonal().
    Field
    make_blocks() const
    {
      return table.make_field(n_components * (n_components + 1) / 2);
    }

    const BondTable   &table;
    const unsigned int n_components;
    const Subdomain    whole;
    Terms              terms;

    /// 1 where a component is unknown, 0 where it is prescribed. On the halo too.
    Field free;

    /// The mean diagonal entry of each point's Stiffness::rest, and its inverse.
    Field rest_stiffness, rest_compliance;

    /// The tangent gets this multiple of the rest stiffness on its diagonal, which keeps it
    /// regular.
    double shift = 1e-12;

    /// See Evaluation::failure.
    const char *failure = nullptr;
    /// Of the last evaluation. The gradient is that of the sum of the energy and the springs, less
    /// the work.
    OuterEnergy outer;

    /// Counts the evaluations; and whether the last was of the whole body, with its own tangent
    /// to a millionth.
    std::size_t n_evaluations = 0;
    bool        was_complete  = false;

  private:
    /// See Evaluation::shares.
    Field shares;
    bool  is_confined = false;
  };
} // namespace perideal::internal
