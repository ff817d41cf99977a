// The members of BoundaryConditions that bind mirrors, rigid boundaries and tools to the points.
#include <perideal/mechanics/boundary_conditions.h>

#include "base/communication.h"
#include "base/text.h"
#include "mechanics/band_growth.h"
#include "mechanics/steadying.h"

#include <map>

namespace perideal
{
  using namespace internal;

  namespace
  {
    template <int dim>
    bool
    has_forces(const Boundary<dim> &boundary)
    {
      return any(boundary.force) || any(boundary.traction) || any(boundary.body_force) ||
             boundary.pressure || any(boundary.moment);
    }

    /// Mends the bonds that the notches in a @p plane have cut, which belongs to the mirror.
    /// Returns those notches.
    template <int dim>
    std::vector<Notch<dim>>
    take_over_notches(Bonds<dim> &bonds, const SymmetryPlane &plane)
    {
      std::vector<Notch<dim>> in_plane, others;
      for (const Notch<dim> &notch : bonds.notches())
        (plane.holds_all_of(notch) ? in_plane : others).push_back(notch);
      for (const bool is_cut : {false, true})
        if (!in_plane.empty())
          bonds.for_each_crossing(is_cut ? others : in_plane, [&](const auto &bond) {
            if (!bonds.is_spared(bond.place))
              bonds.table().set_broken(bond.point, bond.entry, is_cut);
          });
      return in_plane;
    }

    /// The way that a tool is driven first: by its forces, or else by its displacements.
    template <int dim>
    Vec
    way_of(const Tool<dim> &tool)
    {
      for (const auto *const loads : {&tool.force, &tool.displacement})
        for (const double t : {1., 2., 10., 1e3})
          {
            Vec way;
            for (int d = 0; d < dim; ++d)
              way[d] = (*loads)[d] ? (*loads)[d](t) : 0;
            if (std::isnormal(norm(way)))
              return way;
          }
      return {};
    }

    /// The bonds under a concentrated contact would tear, since no horizon resolves it.
    template <int dim>
    void
    shield(Bonds<dim> &bonds, Approach &approach)
    {
      const BondData  &data    = *bonds.data();
      double           horizon = data.bond_share ? bonds.longest_horizon() : 0;
      std::vector<Vec> places  = approach.landing;
      for (const Approach::Touch &touch : approach.touches)
        {
          horizon = std::max(horizon, bonds.horizon(touch.point));
          if (approach.landing.empty())
            places.push_back(touch.position);
        }
      const double depth =
        std::min(1.5 * global_max(horizon, data.table.communicator), 0.05 * data.diameter);
      approach.is_concentrated = approach.area < std::pow(2 * depth, dim - 1);
      if (!approach.is_concentrated || depth == 0)
        return;
      places = thinned(places, depth / 16, data.table.communicator);
      std::vector<Box> boxes;
      boxes.reserve(places.size());
      for (const Vec &place : places)
        boxes.push_back(Box().add(place, depth));
      const BoxTree     tree(boxes);
      std::vector<bool> near(data.table.n_owned);
      for (unsigned int i = 0; i < near.size(); ++i)
        near[i] = tree.any_of(Box().add(data.table.position(i)), [&](const unsigned int k) {
          return norm(places[k] - data.table.position(i)) < depth;
        });
      bonds.make_unbreakable(near);
    }
  } // namespace

  template <int dim>
  void
  BoundaryConditions<dim>::bind_mirror(Bonds<dim>       &body,
                                       const std::size_t b,
                                       Fixtures         &fixtures) const
  {
    const Boundary<dim>   &boundary     = definitions[b];
    const PointCloud<dim> &points       = bonds.points();
    const BondData        &data         = *bonds.data();
    MPI_Comm               communicator = points.communicator();
    const auto             fail         = [&](const std::string &cause) {
      throw BoundaryError(
        b,
        "Symmetry",
        concat("boundary ", quote(boundary.name), " is a plane of symmetry, ", cause));
    };
    if (has_forces(boundary) || any(boundary.displacement) || boundary.rigid)
      fail("so it can have no loads and cannot be rigid. Give those to another boundary.");

    Vec outward;
    for (const Share &share : selections[b].area)
      outward = outward + share.weight * to_vec<dim>(share.normal);
    global_sum(outward.x.data(), 3, communicator);
    if (!on_any_rank(!selections[b].area.empty(), communicator))
      fail(
        "but selects no whole face of a mesh's surface. Select the face where the model is cut.");
    const Vec           inward = norm(outward) > 0 ? -1. * unit(outward) : axis_of(0);
    const SymmetryPlane plane{inward, dot(inward, centroid(b)), 1e-6 * data.diameter};
    double              bulge = 0;
    for (const Share &share : selections[b].volume)
      bulge = std::max(bulge, std::abs(plane.height_of(to_vec<dim>(share.position))));
    if ((bulge = global_max(bulge, communicator)) > plane.tolerance)
      fail(concat("but it is not flat: its points are up to ",
                  rounded(bulge, 3),
                  " from one plane. Select one flat face, and give each plane its own boundary."));
    for (const Mirror &other : fixtures.mirrors)
      if (other.plane.holds(centroid(b)) && dot(other.plane.inward, inward) > 0.999)
        fail(concat("and so is ",
                    quote(definitions[other.index].name),
                    " in the same plane. Select both parts in one boundary."));

    const double                           tolerance   = 1e-3 * points.finest_spacing();
    const std::function<bool(const Vec &)> is_selected = [&](const Vec &x) {
      return boundary.selects(
        {from_vec<dealii::Point<dim>>(x), from_vec<dealii::Tensor<1, dim>>(inward), tolerance});
    };
    const std::vector<Notch<dim>> notches   = take_over_notches(body, plane);
    const auto                    is_intact = [&](const Vec &x) {
      const auto across = [&](const double side) {
        return from_vec<dealii::Point<dim>>(x + side * 3 * plane.tolerance * inward);
      };
      return bonds.is_spared(x) ||
             (is_selected(x) &&
              std::none_of(notches.begin(), notches.end(), [&](const Notch<dim> &notch) {
                return notch.separates(across(-1), across(1));
              }));
    };

    // For each point: its area, that by quadrature, and the intact part of the latter.
    std::map<unsigned int, std::array<double, 3>> areas;
    together(b, "", [&] {
      for (std::size_t f = 0; f < points.surface().size(); ++f)
        if (const SurfaceFace &face = points.surface()[f];
            plane.holds_all(face) && dot(face.normal, inward) < 0)
          for (int q = 0; q < face.n_corners; ++q)
            {
              const auto [position, weights] = face.quadrature_point(q);
              const double intact            = is_intact(position) ? 1 : 0;
              for (int k = 0; k < face.n_corners; ++k)
                if (face.points[k] >= 0)
                  add_to(areas[face.points[k]],
                         {{q == 0 ? data.area_of(points.surface(), f, k) : 0,
                           weights[k],
                           intact * weights[k]}});
            }
    });
    Mirror &mirror = fixtures.mirrors.emplace_back(Mirror{b, selections[b].center, plane, {}});
    for (const auto &[point, sums] : areas)
      mirror.sites.push_back({point, sums[0], sums[2] / sums[1]});
    fixtures.symmetries.planes.push_back(plane);
    for (const Rim &rim : rims_in_plane(points, plane, is_selected))
      fixtures.symmetries.rims.push_back(rim);
  }

  template <int dim>
  void
  BoundaryConditions<dim>::bind_rigid(const std::size_t b, Fixtures &fixtures) const
  {
    const Boundary<dim> &boundary = definitions[b];
    Fixture              body{concat("boundary ", quote(boundary.name)), b, selections[b].center};
    const auto           center = from_vec<dealii::Point<dim>>(body.center);
    for (int c = 0; c < 6; ++c)
      {
        const int d = c % 3;
        if (dim == 2 && (c < 3) == (d == 2))
          continue;
        const LoadHistory motion = c < 3 ? at_place<dim>(boundary.displacement.at(d), center) :
                                           boundary.rotation[d],
                          force  = c < 3 ? at_place<dim>(boundary.force.at(d), center) :
                                           boundary.moment[d];
        const std::string subject =
          concat(c < 3 ? (force ? "Force " : "Displacement ") : (force ? "Moment " : "Rotation "),
                 "xyz"[d]);
        if (c >= 3 && (motion || force) && !boundary.rigid)
          throw BoundaryError(
            b, subject, body.name + " is not rigid, so it cannot be turned. Set Rigid = true.");
        if (motion && force && boundary.rigid)
          throw BoundaryError(
            b,
            subject,
            body.name + " is given both a motion and a load in one direction. Keep one of them.");
        body.coordinates[c] = {motion ? motion : force, !motion, subject};
      }
    if (!boundary.rigid)
      return;

    // One that reaches a mirror is one body with its image, which cannot leave the plane or tilt.
    for (const Mirror &mirror : fixtures.mirrors)
      if (const auto &own = selections[b].volume;
          on_any_rank(std::any_of(own.begin(),
                                  own.end(),
                                  [&](const Share &share) {
                                    return mirror.plane.holds(to_vec<dim>(share.position));
                                  }),
                      bonds.points().communicator()))
        for (int c = 0; c < 6; ++c)
          if (Fixture::Coordinate &coordinate = body.coordinates[c];
              !coordinate.load &&
              std::abs(std::abs(mirror.plane.inward[c % 3]) - (c < 3 ? 1 : 0)) < 1e-6)
            coordinate.is_free = false;
    for (const Share &share : selections[b].volume)
      body.approach.grips.push_back({share.point});
    fixtures.bodies.push_back(std::move(body));
  }

  template <int dim>
  void
  BoundaryConditions<dim>::bind_tool(Bonds<dim>       &body,
                                     const std::size_t k,
                                     Fixtures         &fixtures) const
  {
    const Tool<dim> &tool = all_tools[k];
    Fixture          bound_tool{concat("tool ", quote(tool.name)),
                       definitions.size() + k,
                       to_vec<dim>(tool.center)};
    const auto       fail = [&](const std::string &subject, const std::string &cause) {
      throw BoundaryError(bound_tool.index, subject, concat(bound_tool.name, ' ', cause));
    };
    const bool is_plane      = tool.shape == ToolShape::plane,
               has_direction = is_plane || (dim == 3 && tool.shape == ToolShape::cylinder);
    if (!is_plane && !(tool.radius > 0))
      fail("Radius", "needs a positive radius.");
    if (has_direction && !(tool.direction.norm() > 0))
      fail(is_plane ? "Normal" : "Axis", "needs a direction that is not zero.");
    if (!on_any_rank(!bonds.points().surface().empty(), bonds.points().communicator()))
      fail("Shape",
           "needs a surface to touch, and a point cloud has none. Use a mesh, or a Boundary.");
    for (int d = 0; d < dim; ++d)
      {
        const bool is_free        = bool(tool.force[d]);
        bound_tool.coordinates[d] = {is_free ? tool.force[d] : tool.displacement[d],
                                     is_free,
                                     concat(is_free ? "Force " : "Displacement ", "xyz"[d])};
        if (is_free && tool.displacement[d])
          fail(bound_tool.coordinates[d].subject,
               "is given both a displacement and a force in one direction. Keep one of them.");
      }

    bound_tool.surface = {bound_tool.center,
                          has_direction ? unit(to_vec<dim>(tool.direction)) : Vec(),
                          is_plane ? 0 : tool.radius};
    try
      {
        bound_tool.approach =
          find_approach(*bound_tool.surface, way_of(tool), *bonds.data(), bonds.points().surface());
      }
    catch (const InputError &error)
      {
        fail("Center", error.what());
      }
    shield(body, bound_tool.approach);
    fixtures.bodies.push_back(std::move(bound_tool));
  }

  template <int dim>
  void
  BoundaryConditions<dim>::bind_supports(Fixtures &fixtures) const
  {
    const BondTable     &table = bonds.table();
    std::vector<Support> fixed;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      for (int d = 0; d < dim; ++d)
        if (n_supports[i][d] > 0)
          fixed.push_back({table.position(i), axis_of(d)});
    for (const Mirror &mirror : fixtures.mirrors)
      for (const Mirror::Site &site : mirror.sites)
        if (site.intact > 0)
          fixed.push_back({table.position(site.point), mirror.plane.inward});
    const auto free_of = [&](const std::vector<Support> &supports) {
      return free_rigid_motions(dim, supports, bonds.points().bounding_box(), table.communicator);
    };

    std::vector<Support> all = fixed;
    for (const Fixture &body : fixtures.bodies)
      for (int c = 0; c < 6 && !body.surface; ++c)
        if (!body.coordinates[c].is_free)
          all.push_back(c < 3 ? Support{body.center, axis_of(c)} : Support{{}, {}, axis_of(c - 3)});
    const std::vector<RigidMotion> motions = free_of(all);
    if (!fixtures.has_tools())
      {
        std::vector<std::string> names;
        names.reserve(motions.size());
        for (const RigidMotion &motion : motions)
          names.push_back(describe(motion, dim));
        if (!names.empty())
          fixtures.fault =
            concat("The boundaries leave a rigid motion free: ",
                   join(names, "; "),
                   ". Prescribe displacements that prevent it; single points will do.");
        return;
      }

    const auto n_loaded = std::count_if(definitions.begin(), definitions.end(), has_forces<dim>) +
                          std::count_if(all_tools.begin(),
                                        all_tools.end(),
                                        [](const Tool<dim> &tool) { return any(tool.force); });
    for (const Fixture &body : fixtures.bodies)
      if (const Tool<dim> *const tool =
            body.surface ? &all_tools[body.index - definitions.size()] : nullptr;
          tool != nullptr &&
          (any(tool->force) ? n_loaded == 1 : n_loaded == 0 && any(tool->displacement)) &&
          can_escape(body, fixtures, motions, table.communicator))
        fixtures.fault =
          concat("Nothing holds the body against ",
                 body.name,
                 ", which would only push it away. Add a tool or a support on the other side.");
    fixtures.steadied = find_steadied(fixtures, motions, *bonds.data());
    for (const auto &[i, d] : fixtures.steadied)
      fixed.push_back({table.position(i), axis_of(d)});
    fixtures.floating = free_of(fixed);
  }

  template <int dim>
  void
  BoundaryConditions<dim>::check_supports() const
  {
    if (!bound->fault.empty())
      throw InputError(bound->fault);
  }

  template <int dim>
  void
  BoundaryConditions<dim>::check_takes_pressure(const Notch<dim> &notch) const
  {
    for (const Mirror &mirror : bound->mirrors)
      if (mirror.plane.holds_all_of(notch))
        throw InputError(concat("a pressure cannot follow a crack in the plane of symmetry ",
                                quote(definitions[mirror.index].name),
                                ". Model both sides of it, or give its faces the Pressure of a "
                                "Boundary, which stays where it is."));
  }

  template <int dim>
  std::vector<double>
  BoundaryConditions<dim>::fixture_loads(const double t) const
  {
    std::vector<double> loads;
    for (const Fixture &body : bound->bodies)
      {
        Vec         force;
        std::string pushing;
        for (int c = 0; c < 6; ++c)
          {
            const Fixture::Coordinate &coordinate = body.coordinates[c];
            double                    &load       = loads.emplace_back();
            if (coordinate.load)
              together(body.index, coordinate.subject, [&] {
                if (!std::isfinite(load = coordinate.load(t)))
                  throw InputError(concat(body.name,
                                          " gives no finite number for t = ",
                                          t,
                                          ". Look for a division by zero, or the root or logarithm "
                                          "of a negative number."));
              });
            if (body.surface && coordinate.is_free && load != 0)
              {
                force[c] = load;
                pushing  = coordinate.subject;
              }
          }
        const auto is_ahead = [&](const Approach::Grip &grip) {
          return dot(body.surface.value().gap(bonds.table().position(grip.point)).normal, force) >
                 0;
        };
        if (const auto &grips = body.approach.grips;
            !pushing.empty() && !on_any_rank(std::any_of(grips.begin(), grips.end(), is_ahead),
                                             bonds.points().communicator()))
          throw BoundaryError(
            body.index,
            pushing,
            concat(body.name,
                   " can only push, and for t = ",
                   t,
                   " its force takes it away from the body. Change the sign of the force."));
      }
    return loads;
  }

#define PERIDEAL_INSTANTIATE(dim)                                                                  \
  template void BoundaryConditions<dim>::bind_mirror(Bonds<dim> &, std::size_t, Fixtures &) const; \
  template void BoundaryConditions<dim>::bind_rigid(std::size_t, Fixtures &) const;                \
  template void BoundaryConditions<dim>::bind_tool(Bonds<dim> &, std::size_t, Fixtures &) const;   \
  template void BoundaryConditions<dim>::bind_supports(Fixtures &) const;                          \
  template void BoundaryConditions<dim>::check_supports() const;                                   \
  template void BoundaryConditions<dim>::check_takes_pressure(const Notch<dim> &) const;           \
  template std::vector<double> BoundaryConditions<dim>::fixture_loads(double) const;

  PERIDEAL_INSTANTIATE(2)
  PERIDEAL_INSTANTIATE(3)
#undef PERIDEAL_INSTANTIATE
} // namespace perideal
