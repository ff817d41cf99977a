#pragma once

#include "bonds/crack_fronts.h"

namespace perideal::internal
{
  /// A place where a crack has broken the body, and the horizon there.
  struct CrackSample
  {
    Vec    position;
    double horizon;
  };

  /// A place on a front at which the integrals are taken.
  struct Station : CrackFront
  {
    double horizon = 0;
    /// How far ahead of it the body has softened, and how far behind it its notch is still uncut.
    double zone = 0, setback = 0;
    /// In 3D: the length of front on each side that it averages over, and how far that is ahead of
    /// it in the mean.
    double half_width = 0, bulge = 0;
    /// Its place among the first stations, unless its crack has grown.
    std::optional<std::size_t> first = std::nullopt;
  };

  /// The stations on the @p fronts that exist before any load: all in 2D, and in 3D some that are a
  /// few horizons apart.
  std::vector<std::size_t>
  choose_stations(const std::vector<CrackFront> &fronts, double least_distance, int dim);

  /**
   * The stations of a body as it is now. @p first has those of its first @p fronts, which stay
   * until a crack grows from them. The @p broken and the @p softened places are this rank's. All
   * ranks get all stations. Collective.
   */
  template <int dim>
  std::vector<Station>
  survey_cracks(const PointCloud<dim>            &points,
                const std::vector<SymmetryPlane> &planes,
                const std::vector<CrackFront>    &fronts,
                const std::vector<Station>       &first,
                const std::vector<CrackSample>   &broken,
                const std::vector<Vec>           &softened);
} // namespace perideal::internal
