#pragma once

#include <perideal/base/geometry.h>

#include "base/dense.h"

namespace perideal::internal
{
  /**
   * The unknowns of an aggregate of points that have @p m components each: the fields that stretch
   * none of its springs. Along a bond xi at the distance x from the centre, they are the monomials
   * of the components of xi and of x cross xi. Those of degree one are the rigid motions of a
   * displacement; those of degree three belong to the multipliers of the fit. Constants come first.
   */
  template <int m>
  struct Modes
  {
    static constexpr int dim = m == 2 || m == 4 ? 2 : 3, degree = m <= 3 ? 1 : 3;
    static constexpr int n_motions = dim * (dim + 1) / 2;
    static constexpr int size =
      degree == 1 ? n_motions : n_motions * (n_motions + 1) * (n_motions + 2) / 6;

    /**
     * Turns a force and its moments about a point into those about a centre, from which the point
     * is at @p arm. It does so for @p width forces at once, which are the columns of @p f.
     */
    template <int width = 1, typename Arm, typename Number>
    static void
    move_force(const Arm &arm, Number *const f)
    {
#pragma GCC unroll 84
      for (const Term &term : terms)
        {
          Number *__restrict const moment = f + term.moment * width;
          const Number *const first       = f + term.first * width, *const second =
                                                                f + term.second * width;
          const Number along_first = arm[term.first_axis], along_second = arm[term.second_axis];
          for (int k = 0; k < width; ++k)
            moment[k] += along_first * first[k] - along_second * second[k];
        }
    }

    /// The transpose: turns the motion of a centre into that of the point at @p arm.
    template <typename Arm, typename Number>
    static void
    move_motion(const Arm &arm, Number *const v)
    {
#pragma GCC unroll 84
      for (int k = terms.size() - 1; k >= 0; --k)
        {
          v[terms[k].first] += arm[terms[k].first_axis] * v[terms[k].moment];
          v[terms[k].second] -= arm[terms[k].second_axis] * v[terms[k].moment];
        }
    }

    /// Moves the motions that a matrix takes: its rows, as move_force() does its columns.
    static void
    move_rows(const Vec &arm, Square<size> &matrix)
    {
      transpose<size>(matrix);
      move_force<size>(arm, matrix.data());
      transpose<size>(matrix);
    }

  private:
    /// One component of a cross product.
    struct Term
    {
      int moment, first_axis, first, second_axis, second;
    };

    /// The place of the product of motion @p a with the motions b <= c, which degree one lacks.
    static constexpr int
    index(const int a, const int b, const int c)
    {
      const int low = std::min(a, b), high = std::max(a, c), middle = a + b + c - low - high;
      return degree == 1 ? a : low + middle * (middle + 1) / 2 + high * (high + 1) * (high + 2) / 6;
    }

    static constexpr auto
    make_terms()
    {
      // For one rotation after the other, a Taylor shift by Pascal's triangle.
      std::array<Term, degree == 1 ? size - m : dim == 2 ? 10 : 84> result{};
      int                                                           n = 0;
      for (int rotation = dim; rotation < n_motions; ++rotation)
        {
          const int axis = dim == 2 ? 2 : rotation - 3, p = (axis + 1) % 3, q = (axis + 2) % 3;
          for (int pass = 1; pass <= degree; ++pass)
            for (int power = degree; power >= pass; --power)
              for (int c = 0; c < (degree == 1 ? 1 : n_motions); ++c)
                for (int b = 0; b <= c; ++b)
                  if (1 + (b == rotation ? 1 : 0) + (c == rotation ? 1 : 0) == power)
                    result[n++] = {index(rotation, b, c), p, index(q, b, c), q, index(p, b, c)};
        }
      return result;
    }

    static constexpr auto terms = make_terms();
  };
} // namespace perideal::internal
