#pragma once

#include <perideal/mechanics/network.h>

namespace perideal::internal
{
  /**
   * The unknowns of an aggregate of points that have @p m components each: the fields that stretch
   * none of its springs, constants first. For a displacement they are the rigid motions. For the
   * multipliers of the fit they are products of three rigid motions along a bond: all ten in 2D,
   * and in 3D the 25 with one rotation at most.
   */
  template <int m>
  struct Modes
  {
    static constexpr int size = m == 2 ? 3 : m == 3 ? 6 : m == 4 ? 10 : 25;

    /// Turns a force and its moments about a point into those about a centre, from which it is at
    /// @p arm.
    static void
    move_force(const Vec &arm, double *const f, const int stride = 1)
    {
#pragma GCC unroll 16
      for (const Term &term : terms)
        f[term.moment * stride] += arm[term.first_axis] * f[term.first * stride] -
                                   arm[term.second_axis] * f[term.second * stride];
    }

    /// The transpose: turns the motion of a centre into that of the point at @p arm.
    static void
    move_motion(const Vec &arm, double *const v)
    {
#pragma GCC unroll 16
      for (int k = terms.size() - 1; k >= 0; --k)
        {
          v[terms[k].first] += arm[terms[k].first_axis] * v[terms[k].moment];
          v[terms[k].second] -= arm[terms[k].second_axis] * v[terms[k].moment];
        }
    }

  private:
    /// One component of a cross product.
    struct Term
    {
      int moment, first_axis, first, second_axis, second;
    };

    static constexpr int
    monomial(const int a, const int b, const int c)
    {
      int index = 0;
      for (const auto &axes : cubic_monomials)
        if ((1 << 2 * axes[0]) + (1 << 2 * axes[1]) + (1 << 2 * axes[2]) ==
            (1 << 2 * a) + (1 << 2 * b) + (1 << 2 * c))
          break;
        else
          ++index;
      return index;
    }

    static constexpr auto
    make_terms()
    {
      std::array<Term, m == 4 ? 10 : size - m> result{};
      int                                      n = 0;
      if (m == 4)
        {
          // The moments of order k start at first[k]. Three passes build the binomial coefficients.
          constexpr std::array<int, 4> first = {{0, 4, 7, 9}};
          for (int pass = 1; pass <= 3; ++pass)
            for (int k = 3; k >= pass; --k)
              for (int q = 0; q < 4 - k; ++q)
                result[n++] = {first[k] + q, 0, first[k - 1] + q + 1, 1, first[k - 1] + q};
          return result;
        }
      for (int axis = m == 2 ? 2 : 0; axis < 3; ++axis)
        {
          const int b = (axis + 1) % 3, c = (axis + 2) % 3;
          // The rotation about z times the translation in z follows from the other two.
          const int n_factors = m <= 3 ? 1 : axis == 2 ? 2 : 3;
          for (int p = 0; p < n_factors; ++p)
            for (int q = 0; q <= p; ++q, ++n)
              result[n] = {
                m + n, b, m <= 3 ? c : monomial(c, p, q), c, m <= 3 ? b : monomial(b, p, q)};
        }
      return result;
    }

    static constexpr auto terms = make_terms();
  };
} // namespace perideal::internal
