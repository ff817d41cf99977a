#pragma once

#include <perideal/mechanics/medium.h>

#include <deal.II/base/symmetric_tensor.h>

#include <vector>

namespace perideal::internal
{
  /**
   * The stress on the owned points: that of the uniform strain which best explains the forces in
   * each point's bonds. It is exact for a uniform strain on any mesh and at surfaces, where the
   * sum of force times arm is not, and it fades as bonds soften. A point with finite elements has
   * the mean of theirs.
   */
  template <int dim>
  std::vector<dealii::SymmetricTensor<2, dim>>
  point_stresses(const Medium &medium, const Field &u, const Field &swellings);
} // namespace perideal::internal
