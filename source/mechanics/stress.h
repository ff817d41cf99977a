#pragma once

#include "base/dense.h"
#include "mechanics/bond_materials.h"
#include "mechanics/local_gradient.h"
#include "mechanics/subdomain.h"

namespace perideal::internal
{
  /**
   * The stress at each point of a chunk: that of the uniform strain which best explains the forces
   * in its bonds. It is exact for a uniform strain on any mesh and at surfaces, where the sum of
   * force times arm is not, and it fades as bonds soften. Where a crack @p is_shut, its broken
   * bonds say nothing.
   */
  std::vector<Square<3>>
  bond_stresses(const BondMaterials                     &materials,
                const Chunk                             &chunk,
                const Deformation                       &state,
                const std::function<bool(unsigned int)> &is_shut);

  /// For each point of a chunk, the sums over its intact bonds, weighted by their coefficients.
  void
  sum_over_bonds(const BondTable &table, const Chunk &chunk, const Field &u, GradientSums *sums);
} // namespace perideal::internal
