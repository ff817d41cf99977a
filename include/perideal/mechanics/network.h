#pragma once

#include <perideal/bonds/bond_table.h>
#include <perideal/material/bond_law.h>
#include <perideal/mechanics/medium.h>
#include <perideal/mechanics/region.h>
#include <perideal/mechanics/tether.h>

namespace perideal::internal
{
  /// A bond law as the kernels need it.
  struct SpringLaw
  {
    enum class Kind
    {
      exponential,
      polynomial,
      /// A potential of the user.
      tabulated,
      /// Not a material: G'(rho) = w, for the fit of the weights.
      weights
    };

    /**
     * Below this exponent, the fit goes on along the tangent of w = exp(rho), to negative weights.
     * So it has a solution even where no positive weights exist, and raising those weights
     * afterwards leaves an error that stays local.
     */
    double least_exponent = -9;

    Kind kind = Kind::weights;
    /// g''(0) and 1 / r_c.
    double stiffness = 1, inverse_peak = 1;
    bool   elastic_compression = false;
    /// Whether the force stays at its peak past rho = 1, and G and G' there.
    bool     hold = false;
    Response at_peak{};
    /// The rho past which a bond carries nothing.
    double cutoff = 1e300;

    /// For a tabulated potential, the six coefficients of each quintic piece of G, and of the
    /// constant that follows them.
    static constexpr int       n_pieces          = 1024;
    const std::vector<double> *pieces            = nullptr;
    double                     pieces_per_strain = 0;

    static SpringLaw
    of(const BondLaw &law);
  };

  /**
   * Bonds as springs, for the matrix-free solver. The energy of a field u on the points is
   *
   *     sum over intact bonds of  kappa g''(0) r_c^2 G(rho),   rho = scale t . (u_j - u_i) / r_c.
   *
   * For a displacement, t = xi. The multipliers that fit the weights are a network of the same
   * form, with the cubic monomials of xi for t, and so share the kernels and the solver. A Medium
   * adds laws that differ from bond to bond, a dilatation term and finite elements.
   */
  struct Network
  {
    Network(const BondTable &table, const SpringLaw &law, const Medium *medium = nullptr);

    /// Call when the table and the medium have been made anew. Collective.
    void
    update();

    /**
     * Sets the gradient of the energy on @p region, and keeps the tangent there. Returns the
     * energy of the bonds that touch the region. The tangent is moved a fraction @p blend of the
     * way to the secant. If the swellings do not converge, the energy is NaN, so that no line
     * search accepts the state.
     */
    double
    evaluate(const Region &region,
             Field        &u,
             Field        &gradient,
             double        blend          = 0,
             Field        *point_energies = nullptr);

    /// Makes `share` and `in_patch` those of the whole body.
    void
    leave_patch();

    /// out = tangent times v, on the free components. Returns v . out.
    double
    multiply(const Region &region, Field &v, Field &out) const;

    /// Adds the part of the last multiply() which joins points that share no bond or cell: that of
    /// the dilatation term and of the tether. Preconditioners do without it.
    double
    add_far_couplings(const Region &region, const Field &v, Field &out) const;

    bool
    dilates() const
    {
      return medium != nullptr && medium->dilates;
    }

    /// The largest rho among the intact bonds of each point, and of all. The swellings are those of
    /// the last evaluation.
    double
    largest_strains(const Region &region, Field &u, Field &strains) const;

    /// The length of @p step, in units of one that is too short to carry a bond over its peak
    /// unseen.
    double
    step_length(const Region &region,
                const Field  &u,
                Field        &step,
                const Field  *eigenstrain_step = nullptr) const;

    double
    tangent(const std::size_t entry) const
    {
      return tangent_unit * tangents[entry];
    }

    /// The same at rest.
    double
    rest_tangent(const std::size_t entry) const
    {
      return law.stiffness * std::abs(table.coefficients[entry] *
                                      (stiffnesses != nullptr ? stiffnesses[entry] : 1));
    }

    bool
    is_plain() const
    {
      return medium == nullptr || medium->is_plain();
    }

    Field
    make_field() const
    {
      return table.make_field(n_components);
    }

    const BondTable &table;
    SpringLaw        law;
    unsigned int     n_components;

    /// Each may be null. The last two are the medium's.
    const Medium   *medium;
    const Elements *elements    = nullptr;
    const float    *stiffnesses = nullptr;

    std::optional<Tether> tether;

    /// In the fit, if not null: for each local point, a SpringLaw::least_exponent of its bonds.
    const Field *least_exponents = nullptr;

    /// If the medium dilates. Outside a patch, swellings stay as they are and their change is zero.
    Field         swellings, swelling_compliance;
    mutable Field swelling_change;
    /// In the last evaluation.
    bool swellings_converged = true;
    /// For each entry, the tangent of its near and of its far half times their arms, in
    /// `tangent_unit`.
    std::array<AlignedVector<float>, 2> levers;

    /// For each entry, the second derivative of its energy by t . (u_j - u_i), in `tangent_unit`.
    /// Products are bound by memory, and single precision here costs Newton's method nothing.
    AlignedVector<float> tangents;
    double               tangent_unit = 1;

    /// 1 where a component is unknown, 0 where it is prescribed. On the halo too.
    Field free;

    /// 1/2 in the region, 1 outside: the part of a bond's energy that its other end counts.
    Field share;
    /// If not, all of `share` is 1/2.
    bool in_patch = false;

    /// The mean diagonal entry of each point's tangent at rest, and its inverse.
    Field rest_stiffness, rest_compliance;

    /// A step with no component above this has a step_length() below 1.
    double harmless_step = 0;

    /// The tangent gets this multiple of the rest stiffness on its diagonal, which keeps it
    /// regular.
    double shift = 1e-12;
  };

  /**
   * The stiffness that preconditioners use for a bond. A softening bond counts with a share of the
   * size of its tangent: that is positive, and still tells how far the bond can move.
   */
  constexpr double softening_share = 0.25;

  inline double
  stabilized(const double tangent)
  {
    return std::max(tangent, -softening_share * tangent);
  }

  constexpr unsigned int
  n_cubic_monomials(const int dim)
  {
    return dim == 2 ? 4 : 10;
  }

  /// The axes whose product is each cubic monomial. The first four are those of 2D.
  constexpr std::array<std::array<int, 3>, 10> cubic_monomials = {{{0, 0, 0},
                                                                   {0, 0, 1},
                                                                   {0, 1, 1},
                                                                   {1, 1, 1},
                                                                   {0, 0, 2},
                                                                   {0, 1, 2},
                                                                   {1, 1, 2},
                                                                   {0, 2, 2},
                                                                   {1, 2, 2},
                                                                   {2, 2, 2}}};

  inline double
  monomial(const Vec &xi, const unsigned int index)
  {
    return xi[cubic_monomials[index][0]] * xi[cubic_monomials[index][1]] *
           xi[cubic_monomials[index][2]];
  }
} // namespace perideal::internal
