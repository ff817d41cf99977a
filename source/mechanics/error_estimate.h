#pragma once

#include <perideal/mesh/size_field.h>

#include "mechanics/element_matrix.h"

namespace perideal::internal
{
  /**
   * The error of the finite elements, by the method of Zienkiewicz and Zhu: the difference between
   * their strain and its mean at the vertices, in the norm of the energy. Its square, over twice
   * the stored energy, is the share by which the body is too stiff.
   */
  class ErrorEstimate
  {
  public:
    /// About the share of a cell's energy that is wrong because the border of a material or of a
    /// support runs through it.
    using Misplaced = std::function<double(const CellCorners &)>;

    /// No mesh converges at a point support, so the cells in the @p singular balls do not count.
    /// Collective.
    ErrorEstimate(const BondData          &bonds,
                  const MaterialMap       &map,
                  Field                    u,
                  double                   stored_energy,
                  const std::vector<Ball> &singular,
                  const Misplaced         &misplaced);

    /// The share by which the elements make the body too stiff.
    double stiffness_error = 0;

    /**
     * The spacings, not below @p least, that would bring that under @p tolerance with the fewest
     * cells, and make the largest stresses in materials with a strength right to a few percent.
     * There are none if both are so already. Collective.
     */
    std::vector<SizeSource>
    refinement(double tolerance, double least) const;

  private:
    struct Cell
    {
      Vec    center;
      double spacing;
      /// Squares of norms.
      double error, strain;
      /// Of the stress, over the tensile strength; 0 where that has no say.
      double utilization;
    };

    const BondTable  &table;
    double            twice_energy = 0;
    std::vector<Cell> cells;
  };
} // namespace perideal::internal
