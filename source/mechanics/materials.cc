#include <perideal/mechanics/materials.h>

#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_data.h"
#include "material/laws.h"
#include "mechanics/material_map.h"

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// To three digits, and not above @p value.
    std::string
    rounded_down(const double value)
    {
      const double step = std::pow(10., std::floor(std::log10(value)) - 2);
      return rounded(std::floor(value / step) * step, 3);
    }

    template <int dim>
    const BondLaw &
    of_dimension(const BondLaw &law)
    {
      if (law.dimension() != dim)
        throw InputError(
          concat("The law is calibrated for ",
                 law.dimension(),
                 "D, but the body is in ",
                 dim,
                 "D, where it would give another stiffness and toughness. Make it with calibrate<",
                 dim,
                 ">()."));
      return law;
    }

    template <int dim>
    void
    check_horizons(const Bonds<dim> &bonds, const MaterialMap &map)
    {
      std::vector<double> longest(map.laws.size());
      for (unsigned int i = 0; i < bonds.points().size(); ++i)
        if (bonds.data()->may_break(i))
          longest[map.material_of(i)] = std::max(longest[map.material_of(i)], bonds.horizon(i));
      for (std::size_t m = 0; m < longest.size(); ++m)
        if (const double horizon = global_max(longest[m], bonds.points().communicator());
            horizon > map.laws[m].largest_horizon())
          throw HorizonTooLarge(
            m,
            concat("the horizon of ",
                   rounded(horizon),
                   " is too large for a tensile strength of ",
                   map.laws[m].strength(0),
                   ": bonds would store most of the fracture energy before they reach it. The "
                   "largest horizon that works is ",
                   rounded_down(map.laws[m].largest_horizon()),
                   ". Refine the mesh, or leave the strength out: for a crack of many horizons, "
                   "the fracture energy alone decides."));
    }
  } // namespace

  template <int dim>
  Materials<dim>::Materials(const BondLaw &law)
    : laws{of_dimension<dim>(law)}
  {
  }

  template <int dim>
  std::size_t
  Materials<dim>::add(const Selector<dim> &selects, const BondLaw &law)
  {
    const auto choices = [](const Model &model) {
      return std::tie(model.potential,
                      model.influence,
                      model.compression,
                      model.breaking,
                      model.cohesive_law,
                      model.crack_faces);
    };
    if (choices(law.model()) != choices(laws[0].model()))
      throw InputError("The materials of a body must have the same model. Calibrate all with one.");
    if (laws.size() > std::numeric_limits<std::uint16_t>::max())
      throw InputError("A body can have 65536 materials at most. Join some that are alike.");
    laws.push_back(of_dimension<dim>(law));
    selectors.push_back(selects);
    return laws.size() - 1;
  }

  template <int dim>
  void
  Materials<dim>::set_interface(const std::size_t a,
                                const std::size_t b,
                                const Interface  &interface)
  {
    if (a == b || std::max(a, b) >= laws.size())
      throw InputError("An interface is between two different materials of the body.");
    // Making the law checks the values.
    joint_law(laws[a], laws[b], interface.fracture_energy, interface.tensile_strength);
    interfaces[std::minmax(a, b)] = interface;
  }

  template <int dim>
  std::size_t
  Materials<dim>::at(const Place<dim> &place) const
  {
    std::size_t material = selectors.size();
    while (material > 0 && !selectors[material - 1](place))
      --material;
    return material;
  }

  template <int dim>
  MaterialMap
  Materials<dim>::bind(const Bonds<dim> &bonds) const
  {
    if (bonds.influence() != laws[0].model().influence)
      throw InputError(concat("The bonds have the influence function ",
                              quote(bonds.influence()),
                              ", but the law is calibrated for ",
                              quote(laws[0].model().influence),
                              ". Use the same for both."));
    const BondTable &table = bonds.table();
    MaterialMap      map{laws, interfaces};
    const auto       material_at = [&](const Vec &position, const Vec &inward) {
      return at({from_vec<dealii::Point<dim>>(position),
                 from_vec<dealii::Tensor<1, dim>>(inward),
                 1e-3 * bonds.points().finest_spacing()});
    };
    if (laws.size() > 1)
      fail_together(table.communicator, [&] {
        map.of_points.resize(table.n_local);
        table.for_each_local_point([&](const unsigned int i) {
          map.of_points[i] = material_at(table.position(i), bonds.inward(i));
        });
        for (unsigned int cell = 0;
             bonds.data()->coupling && cell < bonds.data()->coupling->corners.size();
             ++cell)
          map.of_cells.push_back(
            material_at(bonds.data()->coupling->geometry(table, cell).center(), {}));
      });
    check_horizons(bonds, map);
    return map;
  }

  template <int dim>
  double
  Materials<dim>::bytes_per_bond() const
  {
    if (std::any_of(laws.begin(), laws.end(), [](const BondLaw &law) { return law.is_cohesive(); }))
      return 104;
    return laws.size() > 1 || laws[0].relief() != 0 ? 64 : 0;
  }

  template class Materials<2>;
  template class Materials<3>;
} // namespace perideal
