#include <perideal/mechanics/boundary_conditions.h>

#include "base/communication.h"
#include "base/compat.h"
#include "base/text.h"
#include "bonds/bond_data.h"
#include "mechanics/fixtures.h"

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// Those of a rigid boundary are of its centre, and not of its points.
    template <int dim>
    LoadFunction<dim>
    on_points(const Boundary<dim> &boundary, const LoadFunction<dim> &function)
    {
      return boundary.rigid ? nullptr : function;
    }
  } // namespace

  template <int dim>
  Selector<dim>
  select_box(const dealii::Point<dim> &low, const dealii::Point<dim> &high)
  {
    const Box box = Box().add(to_vec<dim>(low)).add(to_vec<dim>(high));
    return [box](const Place<dim> &place) {
      return box.meets(Box().add(to_vec<dim>(place.position), place.tolerance));
    };
  }

  template <int dim>
  BoundaryConditions<dim>::BoundaryConditions(Bonds<dim>                &bonds,
                                              std::vector<Boundary<dim>> boundaries,
                                              std::vector<Tool<dim>>     tools)
    : bonds(bonds)
    , definitions(std::move(boundaries))
    , all_tools(std::move(tools))
    , n_supports(bonds.table().n_local)
    , owned_dofs(std::make_shared<dealii::IndexSet>(bonds.owned_dofs()))
    , relevant_dofs(std::make_shared<dealii::IndexSet>(bonds.relevant_dofs()))
  {
    for (std::size_t b = 0; b < definitions.size(); ++b)
      {
        selections.push_back(select(b));
        std::vector<bool> selected(bonds.table().n_local);
        for (const unsigned int i : selections[b].points)
          {
            selected[i] = true;
            for (unsigned int d = 0; d < dim; ++d)
              n_supports[i][d] += definitions[b].displacement[d] && !definitions[b].rigid ? 1 : 0;
          }
        if (definitions[b].unbreakable)
          bonds.make_unbreakable(selected);
      }

    Fixtures fixtures;
    for (std::size_t b = 0; b < definitions.size(); ++b)
      if (definitions[b].symmetry)
        bind_mirror(bonds, b, fixtures);
    for (std::size_t b = 0; b < definitions.size(); ++b)
      bind_rigid(b, fixtures);
    for (std::size_t k = 0; k < all_tools.size(); ++k)
      bind_tool(bonds, k, fixtures);
    bind_supports(fixtures);
    bound = std::make_shared<Fixtures>(std::move(fixtures));
  }

  template <int dim>
  void
  BoundaryConditions<dim>::together(const std::size_t            boundary,
                                    const std::string           &subject,
                                    const std::function<void()> &work) const
  {
    try
      {
        fail_together(bonds.points().communicator(), work);
      }
    catch (const InputError &error)
      {
        throw BoundaryError(boundary, subject, error.what());
      }
  }

  template <int dim>
  typename BoundaryConditions<dim>::Selection
  BoundaryConditions<dim>::select(const std::size_t b) const
  {
    const Boundary<dim>   &boundary  = definitions[b];
    const PointCloud<dim> &points    = bonds.points();
    const double           tolerance = 1e-3 * points.finest_spacing();
    const auto             selects   = [&](const Vec &position, const Vec &inward) {
      return boundary.selects({from_vec<dealii::Point<dim>>(position),
                               from_vec<dealii::Tensor<1, dim>>(inward),
                               tolerance});
    };

    Selection         selection;
    std::vector<bool> has_area(points.size());
    together(b, "", [&] {
      bonds.table().for_each_local_point([&](const unsigned int i) {
        if (!selects(bonds.table().position(i), bonds.inward(i)))
          return;
        selection.points.push_back(i);
        if (i < points.size())
          selection.volume.push_back({i, points.position(i), points.volume(i)});
      });
      for (std::size_t f = 0; f < points.surface().size(); ++f)
        {
          const SurfaceFace &face = points.surface()[f];
          if (!std::all_of(face.corners.begin(),
                           face.corners.begin() + face.n_corners,
                           [&](const Vec &x) { return selects(x, -1. * face.normal); }))
            continue;
          const auto add = [&](const Vec &position, const std::array<double, 4> &weights) {
            for (int k = 0; k < face.n_corners; ++k)
              if (const int i = face.points[k]; i >= 0)
                {
                  selection.area.push_back({static_cast<unsigned int>(i),
                                            from_vec<dealii::Point<dim>>(position),
                                            weights[k] * points.thickness(),
                                            from_vec<dealii::Tensor<1, dim>>(face.normal)});
                  has_area[i] = true;
                }
          };
          for (int q = 0; q < face.n_corners; ++q)
            {
              const SurfaceFace::QuadraturePoint point = face.quadrature_point(q);
              add(point.position, point.weights);
            }
          if (!bonds.data()->area_shifts.empty())
            add((1. / face.n_corners) * std::accumulate(face.corners.begin(),
                                                        face.corners.begin() + face.n_corners,
                                                        Vec()),
                bonds.data()->area_shifts[f]);
        }
    });

    MPI_Comm communicator = points.communicator();
    if (!on_any_rank(!selection.volume.empty(), communicator))
      throw BoundaryError(b,
                          "",
                          concat("boundary ",
                                 quote(boundary.name),
                                 " selects no point. The mesh reaches from ",
                                 describe(points.bounding_box().low, dim),
                                 " to ",
                                 describe(points.bounding_box().high, dim),
                                 ". Are the selection and the mesh in the same unit?"));
    if ((any(boundary.traction) || boundary.pressure) &&
        !on_any_rank(!selection.area.empty(), communicator))
      throw BoundaryError(b,
                          "",
                          concat("boundary ",
                                 quote(boundary.name),
                                 " has a traction, but selects no whole face of the mesh's "
                                 "surface. Select a part of the surface, or give a force."));

    const bool inside = std::any_of(selection.volume.begin(),
                                    selection.volume.end(),
                                    [&](const Share &share) { return !has_area[share.point]; });
    selection.spread  = on_any_rank(inside, communicator) ? selection.volume : selection.area;
    double total      = 0;
    for (const Share &share : selection.spread)
      total += share.weight;
    total = global_sum(total, communicator);
    for (Share &share : selection.spread)
      {
        share.weight /= total;
        selection.centroid =
          selection.centroid + share.weight * bonds.table().position(share.point);
      }
    global_sum(selection.centroid.x.data(), 3, communicator);
    selection.center = boundary.center ? to_vec<dim>(*boundary.center) : selection.centroid;
    return selection;
  }

  template <int dim>
  Vec
  BoundaryConditions<dim>::centroid(const std::size_t boundary) const
  {
    return selections.at(boundary).centroid;
  }

  template <int dim>
  std::size_t
  BoundaryConditions<dim>::n_points(const std::size_t boundary) const
  {
    return static_cast<std::size_t>(
      global_sum(selections.at(boundary).volume.size(), bonds.points().communicator()));
  }

  template <int dim>
  double
  BoundaryConditions<dim>::evaluate(const std::size_t         b,
                                    const LoadFunction<dim>  &function,
                                    const dealii::Point<dim> &position,
                                    const double              t) const
  {
    const double value = function(position, t);
    if (!std::isfinite(value))
      throw InputError(
        concat("boundary ",
               quote(definitions[b].name),
               " gives ",
               std::isnan(value) ? "NaN" : "infinity",
               " at ",
               describe(to_vec<dim>(position), dim),
               " for t = ",
               t,
               ". Look for a division by zero, or the root or logarithm of a negative number."));
    return value;
  }

  template <int dim>
  void
  BoundaryConditions<dim>::make_constraints(const double                       t,
                                            dealii::AffineConstraints<double> &constraints) const
  {
    if (!bound->bodies.empty() || !bound->mirrors.empty())
      throw InputError(
        "Tools, rigid boundaries and planes of symmetry are no constraints, so only an "
        "Evolution can apply them. In your own solver, prescribe displacements.");
    prescribe_displacements(t, constraints);
  }

  template <int dim>
  void
  BoundaryConditions<dim>::prescribe_displacements(
    const double                       t,
    dealii::AffineConstraints<double> &constraints) const
  {
    reinit(constraints, *owned_dofs, *relevant_dofs);
    const auto position = [&](const unsigned int i) {
      return from_vec<dealii::Point<dim>>(bonds.table().position(i));
    };
    // Values may differ by rounding, relative to the largest: sin(pi x) is not quite zero at x = 1.
    double largest = 0;
    for (std::size_t b = 0; b < definitions.size(); ++b)
      for (unsigned int d = 0; d < dim; ++d)
        if (const auto function = on_points(definitions[b], definitions[b].displacement[d]))
          together(b, concat("Displacement ", "xyz"[d]), [&] {
            for (const unsigned int i : selections[b].points)
              {
                const double value = evaluate(b, function, position(i), t);
                largest            = std::max(largest, std::abs(value));
                if (!constraints.is_constrained(bonds.dof(i, d)))
                  prescribe(constraints, bonds.dof(i, d), value);
              }
          });
    largest = global_max(largest, bonds.points().communicator());

    for (std::size_t b = 1; b < definitions.size(); ++b)
      for (unsigned int d = 0; d < dim; ++d)
        if (const auto function = on_points(definitions[b], definitions[b].displacement[d]))
          together(b, concat("Displacement ", "xyz"[d]), [&] {
            for (const unsigned int i : selections[b].points)
              if (const double earlier = constraints.get_inhomogeneity(bonds.dof(i, d));
                  n_supports[i][d] > 1 &&
                  std::abs(function(position(i), t) - earlier) > 1e-9 * largest)
                {
                  std::size_t other = 0;
                  while (!on_points(definitions[other], definitions[other].displacement[d]) ||
                         !std::binary_search(selections[other].points.begin(),
                                             selections[other].points.end(),
                                             i))
                    ++other;
                  throw InputError(
                    concat("boundaries ",
                           quote(definitions[other].name),
                           " and ",
                           quote(definitions[b].name),
                           " contradict each other: for t = ",
                           t,
                           " they set the displacement ",
                           "xyz"[d],
                           " at ",
                           describe(bonds.table().position(i), dim),
                           " to ",
                           earlier,
                           " and ",
                           function(position(i), t),
                           ". Make them agree there, or select so that they do not overlap."));
                }
          });
    constraints.close();
  }

  template <int dim>
  void
  BoundaryConditions<dim>::for_each_load(
    const std::size_t                                              b,
    const double                                                   t,
    const std::function<void(unsigned int, unsigned int, double)> &add) const
  {
    const Boundary<dim> &boundary   = definitions[b];
    const auto           distribute = [&](const char *const                         kind,
                                const std::array<LoadFunction<dim>, dim> &functions,
                                const std::vector<Share>                 &shares) {
      for (unsigned int d = 0; d < dim; ++d)
        if (functions[d])
          together(b, concat(kind, ' ', "xyz"[d]), [&] {
            for (const Share &share : shares)
              add(share.point, d, share.weight * evaluate(b, functions[d], share.position, t));
          });
    };
    if (!boundary.rigid)
      distribute("Force", boundary.force, selections[b].spread);
    distribute("Traction", boundary.traction, selections[b].area);
    distribute("Body force", boundary.body_force, selections[b].volume);
    if (boundary.pressure)
      together(b, "Pressure", [&] {
        for (const Share &share : selections[b].area)
          for (unsigned int d = 0; d < dim; ++d)
            add(share.point,
                d,
                -share.weight * share.normal[d] *
                  evaluate(b, boundary.pressure, share.position, t));
      });
  }

  template <int dim>
  std::vector<dealii::Tensor<1, dim>>
  BoundaryConditions<dim>::nodal_forces(const double t) const
  {
    std::vector<dealii::Tensor<1, dim>> forces(bonds.points().size());
    for (std::size_t b = 0; b < definitions.size(); ++b)
      for_each_load(b, t, [&](const unsigned int i, const unsigned int d, const double force) {
        forces[i][d] += force;
      });
    return forces;
  }

  template <int dim>
  std::vector<BoundaryReading<dim>>
  BoundaryConditions<dim>::read(const double t, const Field &u, const Field &gradient) const
  {
    const auto                        applied = nodal_forces(t);
    std::vector<BoundaryReading<dim>> readings(definitions.size());
    for (std::size_t b = 0; b < definitions.size(); ++b)
      {
        // The force, the moment and the displacement.
        std::array<Vec, 3> sums{};
        const auto add = [&](const unsigned int i, const unsigned int d, const double force) {
          sums[0][d] += force;
          sums[1] =
            sums[1] + cross(bonds.table().position(i) - selections[b].center, force * axis_of(d));
        };
        for_each_load(b, t, add);
        for (unsigned int d = 0; d < dim; ++d)
          {
            if (on_points(definitions[b], definitions[b].displacement[d]))
              for (const Share &share : selections[b].volume)
                add(share.point,
                    d,
                    (gradient[d][share.point] - applied[share.point][d]) /
                      n_supports[share.point][d]);
            for (const Share &share : selections[b].spread)
              sums[2][d] += share.weight * u[d][share.point];
          }
        for (Vec &sum : sums)
          global_sum(sum.x.data(), 3, bonds.points().communicator());
        readings[b] = {from_vec<dealii::Tensor<1, dim>>(sums[0]),
                       from_vec<dealii::Tensor<1, dim>>(sums[2]),
                       from_vec<dealii::Tensor<1, 3>>(sums[1])};
      }
    return readings;
  }

  template <int dim>
  Field
  BoundaryConditions<dim>::opening(const std::array<std::size_t, 2> &gauge) const
  {
    if (std::max(gauge[0], gauge[1]) >= definitions.size())
      throw InputError("The gauge needs the indices of two boundaries.");
    const Vec way = centroid(gauge[1]) - centroid(gauge[0]);
    if (norm(way) < 1e-3 * bonds.points().finest_spacing())
      throw InputError("the two ends of the gauge have the same centre, so it has no direction. "
                       "Select points on either side of the crack, a little apart.");
    Field direction = bonds.table().make_field(dim);
    for (int end = 0; end < 2; ++end)
      for (const Share &share : selections[gauge[end]].spread)
        for (int d = 0; d < dim; ++d)
          direction[d][share.point] += (2 * end - 1) * share.weight * unit(way)[d];
    return direction;
  }

  template <int dim>
  std::vector<unsigned int>
  BoundaryConditions<dim>::concentrated_points() const
  {
    std::vector<unsigned int> points;
    for (std::size_t b = 0; b < definitions.size(); ++b)
      if ((any(definitions[b].displacement) || any(definitions[b].force)) &&
          !on_any_rank(!selections[b].area.empty(), bonds.points().communicator()))
        for (const Share &share : selections[b].volume)
          points.push_back(share.point);
    return points;
  }

  template <int dim>
  void
  BoundaryConditions<dim>::follow_areas() const
  {
    for (std::size_t b = 0; b < definitions.size(); ++b)
      if (on_any_rank(!selections[b].area.empty(), bonds.points().communicator()))
        selections[b] = select(b);
  }

  template <int dim>
  std::vector<LoadHistory>
  BoundaryConditions<dim>::load_histories() const
  {
    std::vector<LoadHistory> all;
    for (std::size_t b = 0; b < definitions.size(); ++b)
      {
        // Beside the centroid, since a load such as a twist vanishes there.
        const Boundary<dim> &boundary = definitions[b];
        const auto           place    = from_vec<dealii::Point<dim>>(
          centroid(b) + 1e-3 * bonds.data()->diameter * Vec{{0.31, 0.17, 0.07}});
        std::vector<LoadFunction<dim>> functions = {boundary.pressure};
        for (const auto *const load :
             {&boundary.displacement, &boundary.force, &boundary.traction, &boundary.body_force})
          functions.insert(functions.end(), load->begin(), load->end());
        for (const LoadFunction<dim> &function : functions)
          if (function)
            all.push_back(at_place<dim>(function, place));
      }
    for (const Fixture &body : bound->bodies)
      for (const Fixture::Coordinate &coordinate : body.coordinates)
        if (coordinate.load)
          all.push_back(coordinate.load);
    return all;
  }

  template Selector<2>
  select_box(const dealii::Point<2> &, const dealii::Point<2> &);
  template Selector<3>
  select_box(const dealii::Point<3> &, const dealii::Point<3> &);
  template class BoundaryConditions<2>;
  template class BoundaryConditions<3>;
} // namespace perideal
