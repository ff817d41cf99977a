#include "bonds/outside.h"
#include "base/communication.h"

namespace perideal::internal
{
  namespace
  {
    /// Calls visit(face, way from it) for at least those faces that are within @p reach of a
    /// place. The visitor may shorten that.
    template <typename Visitor>
    void
    for_faces_near(const Vec                      &place,
                   const std::vector<SurfaceFace> &surface,
                   const double                   &reach,
                   const Visitor                  &visit)
    {
      for (const SurfaceFace &face : surface)
        {
          Box box;
          for (int k = 0; k < face.n_corners; ++k)
            box.add(face.corners[k]);
          if (box.meets(Box().add(place, 1.001 * reach)))
            for (const Simplex &part : face.simplices())
              visit(face, part.way_to(place));
        }
    }
  } // namespace

  std::vector<bool>
  are_outside(const std::vector<Vec>         &places,
              const std::vector<SurfaceFace> &surface,
              MPI_Comm                        communicator)
  {
    const std::size_t   n = places.size();
    std::vector<double> distances(n, 1e100);
    for (std::size_t k = 0; k < n; ++k)
      for_faces_near(places[k], surface, distances[k], [&](const SurfaceFace &, const Vec &way) {
        distances[k] = std::min(distances[k], norm(way));
      });
    global_min(distances, communicator);

    // The least and, negated, the greatest height above the nearest faces. Beside a slit, one lip
    // looks at the place and the other does not.
    std::vector<double> heights(2 * n, 1e100);
    for (std::size_t k = 0; k < n; ++k)
      for_faces_near(
        places[k], surface, distances[k], [&](const SurfaceFace &face, const Vec &way) {
          if (norm(way) > (1 + 1e-6) * distances[k])
            return;
          const double height = dot(face.normal, way);
          heights[k]          = std::min(heights[k], height + 1e-6 * distances[k]);
          heights[n + k] =
            std::min(heights[n + k], 1e-6 * norm(face.corners[1] - face.corners[0]) - height);
        });
    global_min(heights, communicator);
    std::vector<bool> outside(n);
    for (std::size_t k = 0; k < n; ++k)
      outside[k] = heights[k] >= 0 && -heights[n + k] > 0.3 * distances[k];
    return outside;
  }
} // namespace perideal::internal
