#include "solver/patch.h"
#include "base/communication.h"

namespace perideal::internal
{
  namespace
  {
    constexpr std::size_t most_balls = 64;

    /// The slices of @p parent within balls round the points that @p is_seed picks; none if those
    /// are scattered.
    template <typename Predicate>
    std::vector<unsigned int>
    slices_round(const BondTable &table, const Subdomain &parent, const Predicate &is_seed)
    {
      // Patches nest, each a fraction as wide as its parent, down to a few horizons.
      const double parent_radius =
        std::pow(parent.n_global_slices() * slice_width / unit_ball_volume(table.dim),
                 1. / table.dim);
      const double spacings = parent_radius / 3, horizons = 2;
      if (spacings < 5)
        return {};

      std::vector<Ball> balls;
      for (const unsigned int s : parent.slices())
        for (unsigned int i = s * slice_width;
             i < (s + 1) * slice_width && balls.size() <= most_balls;
             ++i)
          if (is_seed(i) && std::none_of(balls.begin(), balls.end(), [&](const Ball &ball) {
                return ball.holds(table.position(i), 0.4);
              }))
            balls.push_back(
              {table.position(i),
               std::max(spacings * table.spacings[0][i], horizons * table.horizons[0][i])});
      if (on_any_rank(balls.size() > most_balls, table.communicator))
        return {};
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
      return slices;
    }
  } // namespace

  std::optional<Subdomain>
  find_patch(const Energy      &energy,
             const Subdomain   &parent,
             const Field       &residual,
             const Field *const weights,
             const bool         in_place,
             const double       threshold)
  {
    const auto is_seed = [&](const unsigned int i) {
      double largest = 0;
      for (unsigned int c = 0; c < energy.n_components; ++c)
        largest = std::max(largest, std::abs(residual[c][i]));
      return largest * (weights != nullptr ? (*weights)[0][i] : 1.) >= threshold;
    };

    std::vector<unsigned int> slices;
    if (!in_place)
      slices = slices_round(energy.table, parent, is_seed);
    else
      for (const unsigned int s : parent.slices())
        for (unsigned int i = s * slice_width; i < (s + 1) * slice_width; ++i)
          if (is_seed(i) && (slices.empty() || slices.back() != s))
            slices.push_back(s);

    Subdomain patch(energy.table, std::move(slices));
    if (patch.n_global_slices() == 0 ||
        patch.n_global_slices() > (in_place ? 0.1 : 0.25) * parent.n_global_slices())
      return std::nullopt;
    return patch;
  }

  Subdomain
  with_fringe(const Energy &energy, const Subdomain &parent, const Subdomain &patch)
  {
    const BondTable  &table = energy.table;
    std::vector<bool> reached(table.n_local / slice_width + 1);
    TangentRow        row;
    for (const unsigned int s : patch.slices())
      for (unsigned int i = s * slice_width; i < std::min((s + 1) * slice_width, table.n_owned);
           ++i)
        {
          reached[s] = true;
          energy.row(i, row);
          row.for_each_neighbor(
            [&](const unsigned int j, bool) { reached[j / slice_width] = true; });
        }
    std::vector<unsigned int> slices;
    std::copy_if(parent.slices().begin(),
                 parent.slices().end(),
                 std::back_inserter(slices),
                 [&](const unsigned int s) { return reached[s] || table.slices[s].touches_halo; });
    return {table, std::move(slices)};
  }
} // namespace perideal::internal
