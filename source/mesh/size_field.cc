#include <perideal/mesh/size_field.h>

namespace perideal
{
  using namespace internal;

  // In 2D, a quarter of this slope changes the load at which a crack runs by less than 0.5 %.
  SizeField::SizeField(const int dim, std::vector<SizeSource> sources)
    : slope(dim == 2 ? 0.4 : 0.5)
    , all(std::move(sources))
  {
    std::vector<Box> boxes;
    for (const SizeSource &source : all)
      {
        boxes.push_back(source.core.box().widened(source.radius));
        finest = std::min(finest, source.spacing);
      }
    tree = BoxTree(boxes);
  }

  bool
  SizeField::is_below(const double spacing, const Vec &center, const double reach) const
  {
    return spacing > finest &&
           tree.any_of(Box().add(center, reach + (spacing - finest) / slope),
                       [&](const unsigned int k) {
                         const SizeSource &source = all[k];
                         return spacing > source.spacing &&
                                source.core.distance(center) <
                                  reach + source.radius + (spacing - source.spacing) / slope;
                       });
  }

  bool
  SizeField::has_bonds(const Vec &place) const
  {
    return tree.any_of(Box().add(place), [&](const unsigned int k) {
      return all[k].has_bonds && all[k].core.distance(place) <= all[k].radius;
    });
  }

  double
  SizeField::depth_in_band(const Vec &place, const double limit) const
  {
    double depth = 0;
    tree.any_of(Box().add(place), [&](const unsigned int k) {
      if (all[k].has_bonds)
        depth = std::max(depth, all[k].radius - all[k].core.distance(place));
      return depth >= limit;
    });
    return std::min(depth, limit);
  }
} // namespace perideal
