#include "bonds/crack_fronts.h"
#include "base/communication.h"
#include "bonds/cell_locator.h"

namespace perideal::internal
{
  namespace
  {
    template <int dim>
    using Rims = std::vector<typename Notch<dim>::Rim>;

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
    template <int dim>
    Rims<dim>
    sharp_edges(const PointCloud<dim> &points)
    {
      std::map<int, std::vector<std::pair<Vec, Vec>>> normals_and_directions;
      for (const SurfaceFace &face : points.surface())
        for (int k = 0; k < face.n_corners; ++k)
          if (face.points[k] >= 0)
            normals_and_directions[face.points[k]].emplace_back(face.normal,
                                                                direction_into(face, k));
      Rims<dim> edges;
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
          if (norm(back) > 0)
            edges.push_back(
              {points.sites()[point].position, -1. * unit(back), unit(cross(across, back))});
        }
      return edges;
    }

    /// Without the places where a notch goes on as another notch, or as a slit.
    template <int dim>
    Rims<dim>
    open_rims(const std::vector<Notch<dim>> &notches, const Rims<dim> &edges, const double diameter)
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
      Rims<dim> rims, joints;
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

    /// From this rank's part of the surface, and from all other @p rims.
    template <int dim>
    void
    measure_front(const typename Notch<dim>::Rim &rim,
                  const Rims<dim>                &rims,
                  const PointCloud<dim>          &points,
                  CrackFront                     &front)
    {
      const auto heed = [&](const bool is_behind, const double distance) {
        double &nearest = is_behind ? front.length : front.ligament;
        nearest         = std::min(nearest, distance);
      };
      // Neither the crack's own lips count, nor a wall that its front runs into.
      for (const SurfaceFace &face : points.surface())
        if (std::abs(dot(face.normal, rim.along)) < 0.5)
          for (const Simplex &part : face.simplices())
            if (const double distance = part.distance(rim.position);
                std::abs(dot(face.normal, rim.position - face.corners[0])) >
                0.3 * distance + 1e-6 * front.spacing)
              heed(dot(face.normal, rim.ahead) < -0.2, distance);
      for (const auto &other : rims)
        if (const Vec way = other.position - rim.position;
            std::abs(dot(way, rim.along)) < 0.5 * norm(way))
          if (const bool is_opposite = dot(other.ahead, rim.ahead) < -0.5; is_opposite || dim == 2)
            heed(is_opposite && dot(way, rim.ahead) < 0, norm(way) / 2);
    }
  } // namespace

  template <int dim>
  std::vector<CrackFront>
  find_crack_fronts(const Bonds<dim> &bonds, const std::vector<Notch<dim>> &notches)
  {
    const PointCloud<dim> &points       = bonds.points();
    const BondData        &data         = *bonds.data();
    MPI_Comm               communicator = points.communicator();
    Rims<dim>              edges        = gather_all(sharp_edges(points), communicator);
    const auto by_place = [](const auto &a, const auto &b) { return a.position.x < b.position.x; };
    std::sort(edges.begin(), edges.end(), by_place);
    const Rims<dim> candidates = open_rims<dim>(notches, edges, data.diameter);

    // Where a notch ends at the surface, there is no body ahead of it.
    const CellLocator   cells(data);
    std::vector<double> spacings(candidates.size());
    for (std::size_t k = 0; k < candidates.size(); ++k)
      if (const auto found =
            cells.locate(candidates[k].position + 1e-5 * data.diameter * candidates[k].ahead);
          found && found->misfit < 1e-9)
        spacings[k] = data.table.spacings[0][data.coupling.value().corners[found->cell][0]];
    MPI_Allreduce(
      MPI_IN_PLACE, spacings.data(), spacings.size(), MPI_DOUBLE, MPI_MAX, communicator);

    Rims<dim>               rims;
    std::vector<CrackFront> fronts;
    for (std::size_t k = 0; k < candidates.size(); ++k)
      if (spacings[k] > 0)
        {
          rims.push_back(candidates[k]);
          const auto &[position, ahead, along, width] = candidates[k];
          const bool is_edge =
            std::binary_search(edges.begin(), edges.end(), candidates[k], by_place);
          fronts.push_back({position,
                            HUGE_VAL,
                            HUGE_VAL,
                            spacings[k],
                            {{{position - width / 2 * along, position + width / 2 * along}},
                             is_edge ? 0 : dim - 1}});
        }
    for (std::size_t k = 0; k < fronts.size(); ++k)
      {
        measure_front<dim>(rims[k], rims, points, fronts[k]);
        fronts[k].length   = global_min(fronts[k].length, communicator);
        fronts[k].ligament = global_min(fronts[k].ligament, communicator);
      }
    return fronts;
  }

  template std::vector<CrackFront>
  find_crack_fronts(const Bonds<2> &, const std::vector<Notch<2>> &);
  template std::vector<CrackFront>
  find_crack_fronts(const Bonds<3> &, const std::vector<Notch<3>> &);
} // namespace perideal::internal
