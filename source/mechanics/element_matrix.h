#pragma once

#include "base/dense.h"
#include "bonds/bond_data.h"
#include "mechanics/material_map.h"

#include <unordered_map>

namespace perideal::internal
{
  /// The stiffness of a linear finite element: a 3 x 3 block for each pair of nodes.
  using CellMatrix = std::array<std::array<Square<3>, max_nodes>, max_nodes>;

  /// Sets the rows of the corners whose bit is set in @p rows.
  void
  cell_stiffness(int                dim,
                 const CellCorners &corners,
                 double             lambda,
                 double             mu,
                 CellMatrix        &matrix,
                 unsigned int       rows = ~0U);

  /**
   * The stiffness matrix of the cells that are finite elements, in slices like a BondTable. A row
   * acts on the differences u_j - u_i, so it needs no diagonal. Slices with equal values share
   * them, which keeps the whole matrix of a grid in the cache.
   */
  class ElementMatrix
  {
  public:
    struct Slice
    {
      /// Into `far_ends`, as in a BondTable.
      std::size_t first_index = 0;
      /// Into `values`: for each lane the factor that its diagonal needs for Jacobi steps to
      /// converge as on springs, then the blocks by column, row, column of the
      /// block, and lane.
      std::size_t  first_value = 0;
      unsigned int n_columns   = 0;
      bool         contiguous  = true;
    };

    /// @p bonds and @p map must outlive this. Rows that are as in an @p earlier matrix on the same
    /// cells are copied from it.
    ElementMatrix(const BondData &bonds, const MaterialMap &map, const ElementMatrix *earlier);

    /// Where the values of an owned point start; see Slice::first_value.
    const double *
    jacobi_factors(const unsigned int point) const
    {
      return values.data() + slices[point / slice_width].first_value + point % slice_width;
    }

    /// On the owned points: the force of an eigenstrain, and last the energy that it has at u = 0.
    Field
    eigenstrain_load(const Field &eigenstrain) const;

    struct PointState
    {
      Square<3> stress{};
      /// The point's share of its elements'.
      double energy = 0;
    };

    /// The mean of the elements round each of a range of owned points. @p eigenstrain may be empty.
    std::vector<PointState>
    states_of(unsigned int begin, unsigned int end, const Field &u, const Field &eigenstrain) const;

    const BondTable            &table;
    const Coupling             &coupling;
    std::vector<Slice>          slices;
    AlignedVector<std::int32_t> far_ends;
    AlignedVector<double>       values;

  private:
    struct Rows;

    Rows
    rows_of(unsigned int slice) const;

    void
    store(unsigned int slice, const Rows &rows);

    const MaterialMap &map;
    const double       thickness;
    /// Coupling::element_share.
    const std::vector<double> &shares;
    /// Where values with a given hash start.
    std::unordered_map<std::size_t, std::size_t> known;
  };

  /// From the @p gradients of the shape functions of a cell's nodes.
  Square<3>
  strain_of(int                               dim,
            const Lists::List                &nodes,
            const std::array<Vec, max_nodes> &gradients,
            const Field                      &u);

  /// Hooke's law. In 2D, this is the stress in the plane.
  inline Square<3>
  stress_of(const int dim, const double lambda, const double mu, const Square<3> &strain)
  {
    Square<3> stress{};
    add_to(stress, strain, 2 * mu);
    const double pressure = lambda * (strain[0] + strain[4] + strain[8]);
    for (int a = 0; a < dim; ++a)
      stress[4 * a] += pressure;
    return stress;
  }

  inline Square<3>
  stress_of(const int dim, const BondLaw &law, const Square<3> &strain)
  {
    return stress_of(dim, law.lambda(), law.shear_modulus(), strain);
  }

  /// The mean of a field on the corners of a cell.
  double
  mean_on_cell(const Lists::List &corners, const Field &field);
} // namespace perideal::internal
