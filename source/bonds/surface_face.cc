#include <perideal/bonds/point_cloud.h>

namespace perideal::internal
{
  Vec
  SurfaceFace::area_vector() const
  {
    const auto &x = corners;
    return n_corners == 2 ? cross(x[1] - x[0], {{0, 0, 1}}) :
                            0.5 * cross(x[2] - x[0], x[n_corners == 4 ? 3 : 0] - x[1]);
  }

  SurfaceFace::QuadraturePoint
  SurfaceFace::quadrature_point(const int q) const
  {
    const auto     &x    = corners;
    const double    near = 0.5 + 0.5 / std::sqrt(3.);
    QuadraturePoint point{};
    double          area = 0;
    if (n_corners < 4)
      {
        point.weights.fill(n_corners == 2 ? 1 - near : 1. / 6);
        point.weights[q] = n_corners == 2 ? near : 2. / 3;
        area             = norm(area_vector()) / n_corners;
      }
    else
      {
        const double s = q % 2 == 0 ? near : 1 - near, t = q < 2 ? near : 1 - near;
        point.weights = {{(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t}};
        area          = norm(cross((1 - t) * (x[1] - x[0]) + t * (x[2] - x[3]),
                          (1 - s) * (x[3] - x[0]) + s * (x[2] - x[1]))) /
               4;
      }
    for (int k = 0; k < n_corners; ++k)
      {
        point.position = point.position + point.weights[k] * x[k];
        point.weights[k] *= area;
      }
    return point;
  }
} // namespace perideal::internal
