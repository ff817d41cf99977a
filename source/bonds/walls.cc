#include "bonds/walls.h"
#include "base/nearby_ranks.h"

namespace perideal::internal
{
  void
  find_walls(const std::vector<SurfaceFace>                      &faces,
             const std::vector<Sounding>                         &soundings,
             MPI_Comm                                             communicator,
             const std::function<void(const Sounding &, double)> &found)
  {
    std::vector<Box> boxes(faces.size());
    for (std::size_t f = 0; f < faces.size(); ++f)
      for (int k = 0; k < faces[f].n_corners; ++k)
        boxes[f].add(faces[f].corners[k]);
    const auto box_of = [](const Sounding &line) {
      return Box().add(line.start).add(line.start + line.length * line.direction);
    };
    const NearbyRanks ranks(cover(boxes.size(), [&](const std::size_t f) { return boxes[f]; }),
                            true,
                            communicator);
    const BoxTree     tree(boxes);

    std::vector<unsigned int> near;
    for (const std::vector<Sounding> &received : ranks.send<Sounding>(
           soundings.size(),
           [&](const std::size_t k) { return box_of(soundings[k]); },
           [&](const std::size_t k, auto &items) { items.push_back(soundings[k]); }))
      for (const Sounding &line : received)
        {
          tree.find(box_of(line), near);
          for (const unsigned int f : near)
            if (const double cosine = dot(faces[f].normal, line.direction); cosine > 0.9)
              {
                const double depth =
                  dot(faces[f].normal, faces[f].corners[0] - line.start) / cosine;
                for (const Simplex &part : faces[f].simplices())
                  if (depth > 1e-6 * line.length && depth < line.length &&
                      part.distance(line.start + depth * line.direction) < 0.01 * depth)
                    found(line, depth);
              }
        }
  }
} // namespace perideal::internal
