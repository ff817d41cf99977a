#pragma once

#include <perideal/bonds/bond_table.h>
#include <perideal/material/bond_law.h>

#include <deal.II/base/symmetric_tensor.h>

#include <vector>

namespace perideal::internal
{
  /**
   * The stress on the owned points: that of the uniform strain which best explains the forces in
   * each point's bonds. It is exact for a uniform strain on any mesh and at surfaces, where the
   * sum of force times arm is not, and it fades as bonds soften.
   */
  template <int dim>
  std::vector<dealii::SymmetricTensor<2, dim>>
  point_stresses(const BondTable &table, const BondLaw &law, const Field &u);
} // namespace perideal::internal
