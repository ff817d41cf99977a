#pragma once

#include <perideal/base/geometry.h>

/// The products of three coordinates, in which the conditions of fitted weights are written.
namespace perideal::internal
{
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
