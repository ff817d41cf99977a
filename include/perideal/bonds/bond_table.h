#pragma once

#include <perideal/base/field.h>
#include <perideal/base/geometry.h>
#include <perideal/base/halo.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace perideal::internal
{
  /**
   * The bonds of the owned points, laid out for SIMD. A bond appears twice, once from each end, so
   * that a thread or rank writes only to its own points.
   *
   * The points of a slice share columns; an entry is one lane of a column, and entries without a
   * bond have a zero coefficient. On a grid, a column holds the bonds of one offset, whose far
   * ends are consecutive points: such a contiguous slice needs no indices and no gathers.
   *
   * Local points are numbered: owned ones, padding to a whole slice, then the halo.
   */
  struct BondTable
  {
    struct Slice
    {
      std::size_t first_column = 0;
      /// Into `far_ends`: one index a column if contiguous, else one an entry.
      std::size_t first_index = 0;
      /// Into `offsets` if contiguous, else into `separations`.
      std::size_t  first_separation = 0;
      unsigned int n_columns        = 0;
      bool         contiguous       = true;
      bool         touches_halo     = false;
    };

    int          dim          = 0;
    MPI_Comm     communicator = MPI_COMM_SELF;
    unsigned int n_owned = 0, first_halo = 0, n_local = 0;
    Halo         halo;

    /// On local points.
    Field positions, horizons, spacings;

    std::vector<Slice>          slices;
    AlignedVector<std::int32_t> far_ends;

    /// xi of gathered slices, by column, then component, then lane. It saves half of the gathers.
    AlignedVector<float> separations;
    /// xi of contiguous slices, by column, then component.
    AlignedVector<double> offsets;

    /// For each entry kappa / |xi|^3, negated once the bond is broken.
    AlignedVector<double> coefficients;

    /// For each entry |xi|^(-3/2), so that r = scale xi . (u_j - u_i). An unbreakable bond has it
    /// multiplied by `unbreakable`, and so never leaves the linear start of its law. A bond at
    /// finite elements may have a negative weight; that is kept as the sign of its scale.
    AlignedVector<double>   scales;
    static constexpr double unbreakable = 1e-30;

    /// Whether any bond differs from its nodal, intact form.
    bool is_modified = false;

    /// For each owned point.
    std::vector<unsigned int> n_bonds, n_broken;

    /// The memory of the cohesive law; empty without it. For each entry, the largest rho above 1
    /// that the near half has reached, and with a dilatation term the far half; else 0.
    std::array<AlignedVector<float>, 2> reached;
    /// With it, for each owned point the sum of the shares of their strength that its intact
    /// bonds have lost.
    std::vector<double> wear;

    Field
    make_field(const unsigned int n_components) const
    {
      return {n_components, n_local};
    }

    Vec
    position(const unsigned int point) const
    {
      return {{positions[0][point], positions[1][point], dim == 3 ? positions[2][point] : 0.}};
    }

    /// Calls visit(entry, far end) for the bonds of an owned point, broken ones included.
    template <typename Visitor>
    void
    for_each_bond(const unsigned int point, const Visitor &visit) const
    {
      const Slice              &slice = slices[point / slice_width];
      const unsigned int        lane  = point % slice_width;
      const std::int32_t *const ends  = far_ends.data() + slice.first_index;
      for (unsigned int c = 0; c < slice.n_columns; ++c)
        if (const std::size_t entry = (slice.first_column + c) * slice_width + lane;
            coefficients[entry] != 0)
          visit(entry,
                static_cast<unsigned int>(slice.contiguous ? ends[c] + lane :
                                                             ends[c * slice_width + lane]));
    }

    /// The entry of the bond from an owned point to @p neighbor, if there is one.
    std::optional<std::size_t>
    find(const unsigned int point, const unsigned int neighbor) const
    {
      std::optional<std::size_t> found;
      for_each_bond(point, [&](const std::size_t entry, const unsigned int j) {
        if (j == neighbor)
          found = entry;
      });
      return found;
    }

    /// Breaks an intact bond, or restores a broken one, as seen from @p point.
    void
    toggle(const unsigned int point, const std::size_t entry)
    {
      is_modified = true;
      n_broken[point] += coefficients[entry] > 0 ? 1 : -1;
      coefficients[entry] = -coefficients[entry];
    }
  };
} // namespace perideal::internal
