#include "bonds/crack_fronts.h"
#include "base/communication.h"
#include "base/shape_functions.h"
#include "bonds/outside.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>

namespace perideal::internal
{
  namespace
  {
    using Rims = std::vector<Rim>;

    /// The integral of the direction over the angle that a face has at its corner @p k.
    Vec
    direction_into(const SurfaceFace &face, const int k)
    {
      const int n    = face.n_corners;
      const Vec next = unit(face.corners[(k + 1) % n] - face.corners[k]),
                last = unit(face.corners[(k + n - 1) % n] - face.corners[k]);
      return n == 2 ? next : norm(next - last) * unit(next + last);
    }

    /// The owned points at which two faces of the surface look at each other across less than 30°.
    /// One of them may be the other's mirror image.
    template <int dim>
    Rims
    sharp_edges(const PointCloud<dim> &points, const std::vector<SymmetryPlane> &planes)
    {
      std::map<int, std::vector<std::pair<Vec, Vec>>> normals_and_directions;
      for (const SurfaceFace &face : points.surface())
        for (int k = 0; k < face.n_corners; ++k)
          if (face.points[k] >= 0)
            {
              const auto holds_face = [&](const SymmetryPlane &plane) {
                return plane.holds_all(face);
              };
              if (std::any_of(planes.begin(), planes.end(), holds_face))
                continue;
              auto &around = normals_and_directions[face.points[k]];
              around.emplace_back(face.normal, direction_into(face, k));
              for (const SymmetryPlane &plane : planes)
                if (plane.holds(face.corners[k]))
                  around.emplace_back(plane.image_of(face.normal),
                                      plane.image_of(direction_into(face, k)));
            }
      Rims edges;
      for (const auto &[point, around] : normals_and_directions)
        {
          Vec back, across;
          for (const auto &lip : around)
            if (std::any_of(around.begin(), around.end(), [&](const auto &other) {
                  return dot(lip.first, other.first) < -0.866 &&
                         dot(lip.first, other.second) > -1e-6;
                }))
              {
                back   = back + lip.second;
                across = lip.first;
              }
          // Where the edge ends at a wall, its lips lie on one side only.
          for (const auto &[normal, direction] : around)
            if (dim == 3 && std::abs(dot(normal, across)) < 0.5 && dot(normal, back) < 0)
              back = back - dot(normal, back) * normal;
          if (norm(back) > 0)
            edges.push_back(
              {points.sites()[point].position, -1. * unit(back), unit(cross(across, back))});
        }
      return edges;
    }

    /// Without the places where a notch goes on as another notch, or as a slit.
    template <int dim>
    Rims
    open_rims(const std::vector<Notch<dim>> &notches, const Rims &edges, const double diameter)
    {
      const double     tolerance = 1e-7 * diameter;
      std::vector<Box> boxes;
      boxes.reserve(notches.size());
      for (const Notch<dim> &notch : notches)
        boxes.push_back(notch.bounding_box().widened(tolerance));
      const BoxTree tree(boxes);
      const auto    is_on_notch = [&](const Vec &place, const std::size_t except) {
        return tree.any_of(Box().add(place), [&](const unsigned int k) {
          return k != except && notches[k].is_near(from_vec<dealii::Point<dim>>(place), tolerance);
        });
      };
      Rims rims, joints;
      for (const auto &edge : edges)
        (is_on_notch(edge.position, notches.size()) ? joints : rims).push_back(edge);
      for (std::size_t k = 0; k < notches.size(); ++k)
        for (const auto &rim : notches[k].rim(diameter / 100))
          if (!is_on_notch(rim.position, k) &&
              std::none_of(joints.begin(), joints.end(), [&](const auto &joint) {
                return dot(joint.ahead, rim.ahead) < -0.5 &&
                       std::abs(dot(joint.position - rim.position, rim.ahead)) < tolerance;
              }))
            rims.push_back(rim);
      return rims;
    }

    /// The spacing just ahead of each rim, or 0 where a notch ends at the surface or outside.
    template <int dim>
    std::vector<double>
    spacings_ahead(const Rims                         &rims,
                   const PointCloud<dim>              &points,
                   const dealii::DoFHandler<dim, dim> *mesh,
                   const double                        diameter)
    {
      std::vector<Box> places;
      for (const auto &rim : rims)
        places.push_back(Box().add(rim.position + 1e-5 * diameter * rim.ahead));
      const BoxTree             tree(places);
      std::vector<double>       spacings(rims.size());
      std::vector<unsigned int> near;
      if (mesh == nullptr)
        for (const Site &site : points.sites())
          {
            tree.find(Box().add(site.position).widened(site.spacing), near);
            for (const unsigned int k : near)
              if (dot(site.position - places[k].low, rims[k].ahead) > 0)
                spacings[k] = std::max(spacings[k], site.spacing);
          }
      else if (!rims.empty())
        for (const auto &cell : mesh->active_cell_iterators())
          if (cell->is_locally_owned())
            {
              const CellCorners corners = corners_of<dim>(cell);
              Box               box;
              for (unsigned int v = 0; v < corners.n; ++v)
                box.add(corners.x[v]);
              tree.find(box.widened(1e-9 * diameter), near);
              for (const unsigned int k : near)
                if (const auto values = shape_values_at(dim, corners, places[k].low);
                    *std::min_element(values.begin(), values.end()) > -1e-9)
                  spacings[k] = std::max(
                    spacings[k],
                    spacing_of(dim, corners, integrate_shape_functions(dim, corners).volume));
            }
      MPI_Allreduce(
        MPI_IN_PLACE, spacings.data(), spacings.size(), MPI_DOUBLE, MPI_MAX, points.communicator());
      if (mesh == nullptr)
        {
          std::vector<Vec> ahead;
          ahead.reserve(places.size());
          for (const Box &place : places)
            ahead.push_back(place.low);
          const std::vector<bool> outside =
            are_outside(ahead, points.surface(), points.communicator());
          for (std::size_t k = 0; k < rims.size(); ++k)
            spacings[k] *= outside[k] ? 0 : 1;
        }
      return spacings;
    }

    /// What stands for the surface of a point cloud.
    template <int dim>
    std::vector<SurfaceFace>
    faces_of_box(const PointCloud<dim> &points)
    {
      const Box                box = points.bounding_box().widened(points.finest_spacing() / 2);
      std::vector<SurfaceFace> faces(2 * dim);
      for (int f = 0; f < 2 * dim; ++f)
        {
          const int    d = f / 2, next = (d + 1) % dim, last = (d + 2) % dim;
          SurfaceFace &face = faces[f];
          face.n_corners    = 2 * (dim - 1);
          face.normal[d]    = f % 2 == 0 ? -1 : 1;
          for (int k = 0; k < face.n_corners; ++k)
            {
              face.corners[k][last] = (k < 2 ? box.low : box.high)[last];
              face.corners[k][next] = (k == 0 || k == 3 ? box.low : box.high)[next];
              face.corners[k][d]    = (f % 2 == 0 ? box.low : box.high)[d];
            }
        }
      return faces;
    }

    /// The sides of a front: its crack up to the surface or to its other front, its ligament, and
    /// the two ways along it.
    enum FrontSide
    {
      crack,
      inner_crack,
      ligament,
      one_wall,
      other_wall,
      n_front_sides
    };
    using Distances = std::array<double, n_front_sides>;

    /// On each side, to this rank's part of the @p surface, or half of that to the other @p rims.
    template <int dim>
    Distances
    measure_front(const Rim                        &rim,
                  const Rims                       &rims,
                  const std::vector<SurfaceFace>   &surface,
                  const std::vector<SymmetryPlane> &planes,
                  const double                      tolerance)
    {
      Distances least;
      least.fill(HUGE_VAL);
      for (const SurfaceFace &face : surface)
        {
          const double height   = dot(face.normal, face.corners[0] - rim.position),
                       along    = dot(face.normal, rim.along);
          const bool is_wall    = std::abs(along) >= 0.5;
          const auto holds_face = [&](const SymmetryPlane &plane) { return plane.holds_all(face); };
          const FrontSide side  = is_wall ? (along > 0 ? one_wall : other_wall) :
                                  dot(face.normal, rim.ahead) >= -0.2 ? ligament :
                                  std::any_of(planes.begin(), planes.end(), holds_face) ?
                                                                        inner_crack :
                                                                        crack;
          // A wall counts from its inner side, and the crack's own lips do not count.
          if (std::abs(height) < least[side])
            for (const Simplex &part : face.simplices())
              if (const double distance = part.distance(rim.position);
                  is_wall ? height > -tolerance : std::abs(height) > 0.3 * distance + tolerance)
                least[side] = std::min(least[side], distance);
        }
      for (const auto &other : rims)
        if (const Vec way = other.position - rim.position;
            std::abs(dot(way, rim.along)) < 0.5 * norm(way))
          if (const bool is_opposite = dot(other.ahead, rim.ahead) < -0.5; is_opposite || dim == 2)
            {
              const FrontSide side =
                is_opposite && dot(way, rim.ahead) < 0 ? inner_crack : ligament;
              least[side] = std::min(least[side], norm(way) / 2);
            }
      return least;
    }
  } // namespace

  template <int dim>
  void
  measure_fronts(const PointCloud<dim>            &points,
                 const std::vector<SymmetryPlane> &planes,
                 std::vector<CrackFront>          &fronts)
  {
    Rims rims;
    for (const CrackFront &front : fronts)
      rims.push_back(front);
    const std::vector<SurfaceFace>  box = faces_of_box(points);
    const std::vector<SurfaceFace> &surface =
      on_any_rank(!points.surface().empty(), points.communicator()) ? points.surface() : box;
    std::vector<double> all;
    for (const CrackFront &front : fronts)
      for (const double distance :
           measure_front<dim>(front, rims, surface, planes, 1e-6 * front.spacing))
        all.push_back(distance);
    global_min(all, points.communicator());
    for (std::size_t k = 0; k < fronts.size(); ++k)
      {
        const double *const distances = &all[n_front_sides * k];
        fronts[k].is_inner            = distances[inner_crack] < distances[crack];
        fronts[k].length              = std::min(distances[inner_crack], distances[crack]);
        fronts[k].ligament            = distances[ligament];
        fronts[k].thickness           = distances[one_wall] + distances[other_wall];
      }
  }

  template <int dim>
  std::vector<CrackFront>
  find_crack_fronts(const PointCloud<dim>              &points,
                    const dealii::DoFHandler<dim, dim> *mesh,
                    const std::vector<Notch<dim>>      &notches,
                    const Symmetries                   &symmetries)
  {
    const double diameter = norm(points.bounding_box().high - points.bounding_box().low);
    Rims         edges  = gather_all(sharp_edges(points, symmetries.planes), points.communicator());
    const auto by_place = [](const auto &a, const auto &b) { return a.position.x < b.position.x; };
    std::sort(edges.begin(), edges.end(), by_place);
    Rims given = edges;
    given.insert(given.end(), symmetries.rims.begin(), symmetries.rims.end());
    const Rims                candidates = open_rims<dim>(notches, given, diameter);
    const std::vector<double> spacings   = spacings_ahead<dim>(candidates, points, mesh, diameter);

    std::vector<CrackFront> fronts;
    for (std::size_t k = 0; k < candidates.size(); ++k)
      if (spacings[k] > 0)
        {
          const auto &[position, ahead, along, width] = candidates[k];
          const bool is_edge =
            std::binary_search(edges.begin(), edges.end(), candidates[k], by_place);
          fronts.push_back({candidates[k],
                            spacings[k],
                            {{{position - width / 2 * along, position + width / 2 * along}},
                             is_edge ? 0 : dim - 1}});
        }
    measure_fronts(points, symmetries.planes, fronts);
    return fronts;
  }

  std::optional<CrackFront>
  deciding_front(std::vector<CrackFront> fronts, const int dim)
  {
    std::stable_sort(fronts.begin(), fronts.end(), [](const CrackFront &a, const CrackFront &b) {
      return a.scale() < b.scale();
    });
    if (const std::size_t k = dim == 2 ? 0 : fronts.size() / 4;
        k < fronts.size() && std::isfinite(fronts[k].scale()))
      return fronts[k];
    return std::nullopt;
  }

  template std::vector<CrackFront>
  find_crack_fronts(const PointCloud<2> &,
                    const dealii::DoFHandler<2, 2> *,
                    const std::vector<Notch<2>> &,
                    const Symmetries &);
  template void
  measure_fronts(const PointCloud<2> &,
                 const std::vector<SymmetryPlane> &,
                 std::vector<CrackFront> &);
  template std::vector<CrackFront>
  find_crack_fronts(const PointCloud<3> &,
                    const dealii::DoFHandler<3, 3> *,
                    const std::vector<Notch<3>> &,
                    const Symmetries &);
  template void
  measure_fronts(const PointCloud<3> &,
                 const std::vector<SymmetryPlane> &,
                 std::vector<CrackFront> &);
} // namespace perideal::internal
