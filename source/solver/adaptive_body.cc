#include "base/communication.h"
#include "base/text.h"
#include "mechanics/fixtures.h"
#include "solver/discretization.h"
#include "solver/resolution.h"

namespace perideal
{
  using namespace internal;

  template <int dim>
  AdaptiveBody<dim>::AdaptiveBody(std::unique_ptr<Mesher<dim>> its_mesher,
                                  Materials<dim>               its_materials,
                                  Setup                        its_setup)
    : materials(std::move(its_materials))
    , mesher(std::move(its_mesher))
    , setup(std::move(its_setup))
  {
    if (!(setup.spacing.value_or(1) > 0 && setup.horizon_ratio.value_or(3) >= 2.5))
      throw InputError(
        "a band of bonds needs a positive spacing, and a horizon of at least 2.5 times that.");

    const auto            given = mesher->mesh({}, HUGE_VAL);
    const PointCloud<dim> points(*given, setup.thickness, setup.first_component);
    Bonds<dim>            elements(points, Horizon::ratio(3), BondRegion<dim>::adaptive());
    const Vec             size = points.bounding_box().high - points.bounding_box().low;
    least_spacing              = std::min(points.finest_spacing() / 8,
                             *std::min_element(size.x.begin(), size.x.begin() + dim) / 32);
    const BoundaryConditions<dim> conditions(elements, setup.boundaries, setup.tools);
    for (const unsigned int i : conditions.concentrated_points())
      singular_places.push_back({points.sites()[i].position, 2 * points.spacing(i)});
    singular_places = gather_all(singular_places, points.communicator());

    fronts =
      find_crack_fronts(points, given.get(), setup.notches, conditions.fixtures()->symmetries);
    const Resolution chosen = choose_resolution(points, fronts, materials, setup, *mesher, doubts);
    const Band       band{chosen.spacing, chosen.horizon};
    std::vector<SizeSource> sources;
    for (const Notch<dim> &notch : setup.notches)
      for (const Simplex &part : notch.simplices())
        sources.push_back(band.round_notch(part));
    for (const CrackFront &front : fronts)
      sources.push_back(band.round_tip(front.position));
    // So that a point is where each tool lands. How fine the contact must be, only a load can tell.
    for (const Fixture &tool : conditions.fixtures()->bodies)
      if (tool.surface && tool.surface->radius > 0 && tool.approach.is_concentrated)
        {
          const double spacing = std::min(chosen.spacing, tool.surface->radius / 4);
          for (const Vec &place : thinned(tool.approach.landing, spacing, points.communicator()))
            sources.push_back({{{{place}}, 1}, spacing, spacing, false});
        }
    current = discretize(chosen, std::move(sources));
  }

  template <int dim>
  AdaptiveBody<dim>::~AdaptiveBody() = default;

  template <int dim>
  void
  AdaptiveBody<dim>::cut_notches(Bonds<dim> &bonds, const double horizon) const
  {
    std::vector<double> extensions;
    for (std::size_t m = 0; m < materials.size(); ++m)
      extensions.push_back(materials.law(m).crack_extension(horizon));
    std::vector<std::pair<Simplex, double>> spared;
    std::vector<Box>                        boxes;
    fail_together(bonds.points().communicator(), [&] {
      for (const CrackFront &front : fronts)
        if (front.of_notch.n_corners > 0)
          {
            const double extension =
              extensions[materials.at({from_vec<dealii::Point<dim>>(front.position), {}, 0})];
            spared.emplace_back(front.of_notch, front.drawn_back_by(extension));
            boxes.push_back(front.of_notch.box().widened(extension));
          }
    });
    bonds.cut_unless(setup.notches, [spared, tree = BoxTree(boxes)](const Vec &place) {
      return tree.any_of(Box().add(place), [&](const unsigned int k) {
        return spared[k].first.distance(place) < spared[k].second;
      });
    });
  }

  template <int dim>
  std::shared_ptr<Discretization<dim>>
  AdaptiveBody<dim>::discretize(const Resolution &resolution, std::vector<SizeSource> sources)
  {
    auto next         = std::make_shared<Discretization<dim>>();
    next->resolution  = resolution;
    next->band        = {resolution.spacing, resolution.horizon};
    next->sizes       = SizeField(dim, std::move(sources));
    next->dof_handler = mesher->mesh(next->sizes, setup.max_points);
    next->points =
      std::make_unique<PointCloud<dim>>(*next->dof_handler, setup.thickness, setup.first_component);

    // Only the cells of the band stay the same from mesh to mesh, so no others may get bonds.
    BondRegion<dim> region =
      BondRegion<dim>::adaptive([&sizes = next->sizes](const dealii::Point<dim> &x) {
        return sizes.has_bonds(to_vec<dim>(x));
      });
    region.may_widen  = false;
    region.bond_share = [&sizes = next->sizes, width = next->band.blend()](const Vec &x) {
      return sizes.depth_in_band(x, width) / width;
    };
    // Where the given cells are much finer than the band, its horizon would make too many bonds.
    const Horizon horizon =
      Horizon::at_most(next->band.horizon,
                       (dim == 2 ? 2 : 1.7) * resolution.horizon / resolution.spacing);
    const auto require_room = [&](const double n_bonds) {
      if (n_bonds + (current ? current->bonds->n_global_bonds() : 0) > setup.max_bonds)
        throw MeshTooLarge(concat("the band round the cracks would have about ",
                                  rounded(n_bonds, 2),
                                  " bonds, which do not fit into memory."));
    };
    // The estimate is low on simplices, but most of the memory is taken after the second check.
    require_room(estimate_bonds(*next->points, horizon, region));
    next->bonds = std::make_unique<Bonds<dim>>(*next->points,
                                               horizon,
                                               region,
                                               materials.law(0).model().influence);
    require_room(next->bonds->n_global_bonds());
    next->fit = fit_weights(*next->bonds);
    cut_notches(*next->bonds, resolution.horizon);
    next->conditions =
      std::make_unique<BoundaryConditions<dim>>(*next->bonds, setup.boundaries, setup.tools);
    return next;
  }

  template <int dim>
  const dealii::DoFHandler<dim, dim> &
  AdaptiveBody<dim>::dof_handler() const
  {
    return *current->dof_handler;
  }

  template <int dim>
  const Bonds<dim> &
  AdaptiveBody<dim>::bonds() const
  {
    return *current->bonds;
  }

  template <int dim>
  const BoundaryConditions<dim> &
  AdaptiveBody<dim>::conditions() const
  {
    return *current->conditions;
  }

  template <int dim>
  const Resolution &
  AdaptiveBody<dim>::resolution() const
  {
    return current->resolution;
  }

  template class AdaptiveBody<2>;
  template class AdaptiveBody<3>;
} // namespace perideal
