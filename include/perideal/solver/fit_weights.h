#pragma once

#include <perideal/bonds/bonds.h>

namespace perideal
{
  /// How well the weights meet their conditions.
  struct FitReport
  {
    /// The largest force error at a point under a uniform strain, as a share of its bonds' forces.
    double           largest_error = 0;
    dealii::Point<3> worst_point;
    /// Points with an error above 1e-3, for which no positive weights exist.
    std::size_t  n_unmet_points  = 0;
    double       smallest_weight = 1, largest_weight = 1;
    unsigned int iterations = 0, linear_iterations = 0;
    /// The largest error at a point that has no finite element to carry it.
    double largest_inner_error = 0;
    double seconds             = 0;
  };

  /**
   * Gives the bonds positive, symmetric weights w_ij near 1, such that under every uniform strain
   * their force on each point is that of linear finite elements with lambda = mu:
   *
   *     sum_j kappa_ij g''(0) e x e x e = -mu (delta_ab N_c + delta_ac N_b + delta_bc N_a),
   *
   * where N_i is the integral of the gradient of point i's shape function. That removes the soft
   * surface and the noise of irregular meshes. Where no such weights exist it takes the nearest.
   * With a BondRegion, N_i is that of its cells, and bonds at the interface may get negative
   * weights. The weights do not depend on the material. Call this once, before notches are cut.
   * Collective.
   */
  template <int dim>
  FitReport
  fit_weights(Bonds<dim> &bonds);

  namespace internal
  {
    /// The same for nodal, intact bonds, whose region may be widened so many times.
    template <int dim>
    FitReport
    fit_in_rounds(Bonds<dim> &bonds, int n_widenings);
  } // namespace internal
} // namespace perideal
