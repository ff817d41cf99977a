#pragma once

#include <perideal/base/geometry.h>

#include "base/field.h"
#include "base/halo.h"

#include <cstdint>
#include <optional>
#include <vector>

namespace perideal::internal
{
  /// A number for each entry of a BondTable. It takes no memory while all are the same.
  class BondValues
  {
  public:
    explicit BondValues(const double common = 0)
      : common(common)
    {
    }

    double
    operator[](const std::size_t entry) const
    {
      return values.empty() ? common : values[entry];
    }

    /// In single precision.
    void
    set(const std::size_t entry, const double value, const std::size_t n_entries)
    {
      if (values.empty() && value != common)
        values.assign(n_entries, static_cast<float>(common));
      if (!values.empty())
        values[entry] = static_cast<float>(value);
    }

    /// For the kernels. It is null while all are the same.
    const float *
    array() const
    {
      return values.empty() ? nullptr : values.data();
    }

  private:
    double               common;
    AlignedVector<float> values;
  };

  /// The value at a point of a field with two or three components.
  inline Vec
  vector_at(const Field &field, const unsigned int point)
  {
    return {{field[0][point], field[1][point], field.n_components() == 3 ? field[2][point] : 0.}};
  }

  inline void
  add_at(Field &field, const unsigned int point, const Vec &vector)
  {
    for (unsigned int d = 0; d < field.n_components(); ++d)
      field[d][point] += vector[d];
  }

  /// That of a bond is the harmonic mean of its ends': a point among fine cells gets few bonds from
  /// coarse ones, however near.
  inline double
  bond_horizon(const double a, const double b)
  {
    return a == b ? a : 2 * (a * b) / (a + b);
  }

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

    /// For each entry |kappa| / |xi|^3. To save the kernels' bandwidth, its sign is is_broken().
    AlignedVector<double> coefficients;

    /// For each entry |xi|^(-3/2), so that r = scale xi . (u_j - u_i). An unbreakable bond has it
    /// multiplied by `unbreakable`, and so never leaves the linear start of its law. Its sign is
    /// is_negative().
    AlignedVector<double>   scales;
    static constexpr double unbreakable = 1e-30;

    /// Whether any bond differs from its nodal, intact form.
    bool is_modified = false;

    /// For each owned point.
    std::vector<unsigned int> n_bonds, n_broken;

    /// The memory of a law, for the near half of each bond and, with a dilatation, the far half:
    /// the largest rho so far once either is above 1; see has_memory().
    std::array<BondValues, 2> max_stretch;
    /// For each owned point, whether any of its bonds has ever had a memory.
    std::vector<bool> remembers;
    /// For each owned point, the sum of the shares of their strength that its intact bonds have
    /// lost.
    Field strength_loss;
    /// The state of a CrackOnset, once there has been one. In 2D, the last component of the stress
    /// is that across the plane.
    Field onset_stress, crack_planes;

    std::size_t
    n_entries() const
    {
      return coefficients.size();
    }

    bool
    is_broken(const std::size_t entry) const
    {
      return coefficients[entry] < 0;
    }

    /// Whether its weight is negative, as that of a bond at finite elements may be.
    bool
    is_negative(const std::size_t entry) const
    {
      return scales[entry] < 0;
    }

    /// It keeps that when it breaks.
    bool
    has_memory(const std::size_t entry) const
    {
      return max_stretch[0][entry] != 0;
    }

    /// Whether any bond of an owned point may be broken or have a memory.
    bool
    is_damaged(const unsigned int point) const
    {
      return n_broken[point] > 0 || remembers[point];
    }

    Field
    make_field(const unsigned int n_components) const
    {
      return {n_components, n_local};
    }

    Vec
    position(const unsigned int point) const
    {
      return vector_at(positions, point);
    }

    /// Calls visit(local index) for the owned points and the halo.
    template <typename Visitor>
    void
    for_each_local_point(const Visitor &visit) const
    {
      for (unsigned int i = 0; i < n_local; ++i)
        if (i < n_owned || i >= first_halo)
          visit(i);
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

    /// Breaks or restores a bond, as seen from @p point.
    void
    set_broken(const unsigned int point, const std::size_t entry, const bool broken)
    {
      if (broken == is_broken(entry))
        return;
      is_modified = true;
      n_broken[point] += broken ? 1 : -1;
      coefficients[entry] = -coefficients[entry];
    }

    /// Sets one entry of `max_stretch`, or of another array of a bond's state.
    void
    remember(BondValues        &array,
             const unsigned int point,
             const std::size_t  entry,
             const double       value)
    {
      array.set(entry, value, n_entries());
      remembers[point] = remembers[point] || value != 0;
    }
  };
} // namespace perideal::internal
