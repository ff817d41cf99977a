#include "solver/resolution.h"
#include "base/text.h"

namespace perideal::internal
{
  namespace
  {
    /// In ascending order.
    template <int dim>
    std::array<double, dim>
    sides_of(const Box &box)
    {
      std::array<double, dim> sides;
      std::copy_n((box.high - box.low).x.begin(), dim, sides.begin());
      std::sort(sides.begin(), sides.end());
      return sides;
    }

    /// A wanted spacing, and why.
    using Choice = std::pair<double, std::string>;

    /// The horizon then fits into the wall. One spacing across it gives no usable weights.
    constexpr int spacings_across_wall = 4;

    /// For a body without a notch.
    template <int dim>
    Choice
    for_plain_body(const PointCloud<dim> &points, const bool is_cohesive)
    {
      const double thinnest = sides_of<dim>(points.bounding_box())[0];
      if (const int n = is_cohesive ? 12 : spacings_across_wall;
          thinnest < n * points.finest_spacing())
        return {thinnest / n, concat("for ", n, " spacings across the body")};
      return {points.finest_spacing(), "as in the finest cells, since there is no notch"};
    }

    /// The spacing at which the band of a crack through the whole body has about @p n_points. It is
    /// some tens of points wide, with the graded cells beside it.
    template <int dim>
    double
    spacing_for_points(const Box &body, const double ratio, const double n_points)
    {
      const auto sides = sides_of<dim>(body);
      return std::pow(20 * ratio * sides[1] * (dim == 2 ? 1 : sides[0]) / n_points, 1. / (dim - 1));
    }

    /// Where 10 would take hours, it is fewer, and the run says what that costs in accuracy.
    int
    horizons_in_3d(const CrackFront &front, const Box &body, const double ratio)
    {
      return static_cast<int>(
        std::clamp(front.scale() / (ratio * spacing_for_points<3>(body, ratio, 1e5)), 4., 10.));
    }

    /// @p zone is the length of the process zone if all materials are cohesive, and else 0.
    Choice
    for_crack(const CrackFront &front,
              const Box        &body,
              const int         dim,
              const double      ratio,
              const double      zone)
    {
      const bool is_cohesive = zone > 0;
      // A slit cannot be drawn back as a notch is, so only a short horizon keeps its error small.
      const int n = dim == 3                     ? horizons_in_3d(front, body, ratio) :
                    is_cohesive                  ? 8 :
                    front.of_notch.n_corners > 0 ? 12 :
                                                   64;
      // A crack that is short against its process zone hardly matters.
      const double scale =
                     std::max(front.scale(), std::min({zone, front.ligament, n * front.length})),
                   spacing = scale / (n * ratio);
      // Finer cells would have a shorter horizon, and so be stronger than the band round them.
      if (1.5 * front.spacing < spacing)
        return {std::max(1.5 * front.spacing, spacing / 4),
                "to match the fine cells at " + describe(front.position, dim)};
      return {spacing,
              concat("for about ",
                     n,
                     " horizons along the ",
                     scale > front.scale() ? "process zone" :
                     scale < front.length  ? "ligament" :
                                             "crack",
                     " of ",
                     rounded(scale, 3),
                     " at ",
                     describe(front.position, dim))};
    }

    /// Of the load at which a crack runs, as a share; doc/resolution.md has the cases behind it.
    double
    likely_error(const CrackFront &front, const BondLaw &law, const double horizon)
    {
      const double share = law.crack_extension(horizon) / front.scale();
      return front.of_notch.n_corners > 0 ? 0.3 * share : share;
    }
  } // namespace

  template <int dim>
  Resolution
  choose_resolution(const PointCloud<dim>                   &points,
                    const std::vector<CrackFront>           &fronts,
                    const Materials<dim>                    &materials,
                    const typename AdaptiveBody<dim>::Setup &setup,
                    Mesher<dim>                             &mesher,
                    std::vector<std::string>                &warnings)
  {
    const std::optional<CrackFront> front = deciding_front(fronts, dim);
    // With 3, the points hold a crack back between them, which raises its load by 1 to 4 %.
    const double ratio = setup.horizon_ratio.value_or(dim == 2 && front && !setup.spacing ? 4 : 3);
    bool         is_cohesive = true;
    double       largest     = HUGE_VAL;
    for (std::size_t m = 0; m < materials.size(); ++m)
      {
        is_cohesive = is_cohesive && materials.law(m).is_cohesive();
        largest     = std::min(largest, materials.law(m).largest_horizon() / ratio);
      }
    Choice choice = setup.spacing ? Choice(*setup.spacing, "as it was given") :
                    front         ? for_crack(*front,
                                      points.bounding_box(),
                                      dim,
                                      ratio,
                                      is_cohesive ? largest * ratio / 2 : 0) :
                                    for_plain_body(points, is_cohesive);

    if (front && choice.first > front->thickness / spacings_across_wall)
      choice = {front->thickness / spacings_across_wall,
                concat("for ",
                       spacings_across_wall,
                       " spacings across the wall at ",
                       describe(front->position, dim))};
    // The mesher may round it up by a fifth.
    const double most  = largest / (setup.spacing ? 1.25 : 2),
                 least = std::min(
                   most, spacing_for_points<dim>(points.bounding_box(), ratio, setup.max_points));
    if (choice.first < least)
      {
        warnings.push_back(concat("The memory allows a spacing of about ",
                                  rounded(least, 2),
                                  " round the cracks, and not ",
                                  rounded(choice.first, 2),
                                  ". Use more memory, or more machines."));
        choice = {least, "which is the finest that fits into memory"};
      }
    if (choice.first > most)
      choice = {most, "so that the horizon is small against E G_c / f_t^2"};
    const double spacing = mesher.spacing_for(choice.first);

    double error = 0;
    for (std::size_t m = 0; m < materials.size() && front; ++m)
      error = std::max(error, likely_error(*front, materials.law(m), ratio * spacing));
    if (front && error > (dim == 2 ? 0.03 : 0.05))
      warnings.push_back(concat("The crack or ligament at ",
                                describe(front->position, dim),
                                " is only ",
                                rounded(front->scale() / spacing, 2),
                                " spacings long, so the load at which it runs may be about ",
                                std::lround(100 * error),
                                " % off. A smaller Mesh/Resolution",
                                dim == 2 ? ", with a Model/Horizon ratio of 4," : "",
                                " lessens that, and --convergence measures it."));
    return {spacing, ratio * spacing, choice.second};
  }

  template Resolution
  choose_resolution(const PointCloud<2> &,
                    const std::vector<CrackFront> &,
                    const Materials<2> &,
                    const AdaptiveBody<2>::Setup &,
                    Mesher<2> &,
                    std::vector<std::string> &);
  template Resolution
  choose_resolution(const PointCloud<3> &,
                    const std::vector<CrackFront> &,
                    const Materials<3> &,
                    const AdaptiveBody<3>::Setup &,
                    Mesher<3> &,
                    std::vector<std::string> &);
} // namespace perideal::internal
