#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

/// Small symmetric matrices, stored by rows. LAPACK's call overhead would exceed their work.
namespace perideal::internal
{
  /**
   * Overwrites the lower triangle of a positive semidefinite matrix with L of L D L^T, and the
   * diagonal with 1/D. A pivot that is lost in rounding gets 1/D = 0, which leaves its direction
   * out of solutions. Returns the rank.
   */
  inline int
  factorize(double *const a, const int n, const double tolerance = 1e-13)
  {
    int rank = 0;
    for (int i = 0; i < n; ++i)
      {
        double *const row = a + i * n;
        for (int j = 1; j < i; ++j)
          {
            double sum = 0;
            for (int k = 0; k < j; ++k)
              sum += row[k] * a[j * n + k];
            row[j] -= sum;
          }
        double pivot = row[i];
        for (int j = 0; j < i; ++j)
          {
            const double factor = row[j] * a[j * n + j];
            pivot -= factor * row[j];
            row[j] = factor;
          }
        const bool kept = pivot > tolerance * row[i] && pivot > 1e-290;
        row[i]          = kept ? 1 / pivot : 0;
        rank += kept ? 1 : 0;
      }
    return rank;
  }

  /// Solves in place with the result of factorize().
  inline void
  solve_factorized(const double *const a, const int n, double *const x)
  {
    for (int i = 0; i < n; ++i)
      {
        double sum = 0;
        for (int k = 0; k < i; ++k)
          sum += a[i * n + k] * x[k];
        x[i] -= sum;
      }
    for (int i = 0; i < n; ++i)
      x[i] *= a[i * n + i];
    for (int i = n - 1; i > 0; --i)
      for (int k = 0; k < i; ++k)
        x[k] -= a[i * n + k] * x[i];
  }

  template <int n>
  using Square = std::array<double, n * n>;

  template <int n>
  void
  transpose(Square<n> &a)
  {
    for (int r = 1; r < n; ++r)
      for (int c = 0; c < r; ++c)
        std::swap(a[r * n + c], a[c * n + r]);
  }

  /// sum += factor a
  template <std::size_t n>
  void
  add_to(std::array<double, n> &sum, const std::array<double, n> &a, const double factor = 1)
  {
    for (std::size_t k = 0; k < n; ++k)
      sum[k] += factor * a[k];
  }

  /// The inverse on the directions that factorize() keeps.
  template <int n>
  Square<n>
  pseudo_inverse(Square<n> a, const double tolerance)
  {
    factorize(a.data(), n, tolerance);
    Square<n> inverse{};
    for (int i = 0; i < n; ++i)
      {
        inverse[i * n + i] = 1;
        solve_factorized(a.data(), n, &inverse[i * n]);
      }
    return inverse;
  }

  /// The sum of the squares of the entries.
  inline double
  squared_norm(const Square<3> &a)
  {
    return std::inner_product(a.begin(), a.end(), a.begin(), 0.);
  }

  /// The smallest and the largest eigenvalue of a symmetric 2 x 2 or 3 x 3 matrix.
  template <int n>
  std::array<double, 2>
  extreme_eigenvalues(Square<n> a)
  {
    if constexpr (n == 2)
      {
        const double mean = (a[0] + a[3]) / 2, half = (a[0] - a[3]) / 2;
        const double radius = std::sqrt(half * half + a[1] * a[1]);
        return {{mean - radius, mean + radius}};
      }
    else
      {
        // The trigonometric solution of the deviator's characteristic cubic.
        const double mean = (a[0] + a[4] + a[8]) / 3;
        for (const int diagonal : {0, 4, 8})
          a[diagonal] -= mean;
        double squares = 0;
        for (const double entry : a)
          squares += entry * entry;
        const double size = std::sqrt(squares / 6);
        if (size == 0)
          return {{mean, mean}};
        for (double &entry : a)
          entry /= size;
        const double determinant = a[0] * (a[4] * a[8] - a[5] * a[5]) -
                                   a[1] * (a[1] * a[8] - a[5] * a[2]) +
                                   a[2] * (a[1] * a[5] - a[4] * a[2]);
        const double angle = std::acos(std::clamp(determinant / 2, -1., 1.)) / 3;
        return {
          {mean + 2 * size * std::cos(angle + 2 * M_PI / 3), mean + 2 * size * std::cos(angle)}};
      }
  }
} // namespace perideal::internal
