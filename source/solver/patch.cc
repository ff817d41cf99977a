#include <perideal/base/communication.h>
#include <perideal/base/tune.h>
#include <perideal/solver/patch.h>

namespace perideal::internal
{
  namespace
  {
    struct Ball
    {
      Vec    center;
      double radius;

      bool
      holds(const Vec &point, const double share_of_radius) const
      {
        return dot(point - center, point - center) <=
               share_of_radius * share_of_radius * radius * radius;
      }
    };
  } // namespace

  std::optional<Region>
  find_patch(const Network     &network,
             const Region      &parent,
             const Field       &residual,
             const Field *const weights,
             const double       threshold)
  {
    const BondTable &table = network.table;
    // Patches nest, each a fraction as wide as its parent, down to a few horizons.
    const double parent_radius =
      std::pow(parent.n_global_slices() * slice_width / unit_ball_volume(table.dim),
               1. / table.dim);
    const double          spacings = parent_radius / TUNE("NEST", 4), horizons = TUNE("LEAF", 2);
    constexpr std::size_t most_balls = 64;

    std::vector<Ball> balls;
    for (const unsigned int s : parent.slices())
      for (unsigned int i = s * slice_width;
           i < (s + 1) * slice_width && balls.size() <= most_balls;
           ++i)
        {
          double largest = 0;
          for (unsigned int c = 0; c < network.n_components; ++c)
            largest = std::max(largest, std::abs(residual[c][i]));
          if (largest * (weights != nullptr ? (*weights)[0][i] : 1.) >= threshold &&
              std::none_of(balls.begin(), balls.end(), [&](const Ball &ball) {
                return ball.holds(table.position(i), 0.4);
              }))
            balls.push_back(
              {table.position(i),
               std::max(spacings * table.spacings[0][i], horizons * table.horizons[0][i])});
        }
    if (on_any_rank(balls.size() > most_balls, table.communicator))
      return std::nullopt;
    balls = gather_all(balls, table.communicator);

    std::vector<unsigned int> slices;
    for (const unsigned int s : parent.slices())
      {
        const Vec first = table.position(s * slice_width),
                  last  = table.position(std::min((s + 1) * slice_width, table.n_owned) - 1);
        if (std::any_of(balls.begin(), balls.end(), [&](const Ball &ball) {
              return ball.holds(first, 1) || ball.holds(last, 1);
            }))
          slices.push_back(s);
      }
    Region patch(table, std::move(slices));
    if (patch.n_global_slices() == 0 ||
        patch.n_global_slices() > TUNE("SHARE", 0.25) * parent.n_global_slices() ||
        spacings < TUNE("MINSP", 4))
      return std::nullopt;
    return patch;
  }
} // namespace perideal::internal
