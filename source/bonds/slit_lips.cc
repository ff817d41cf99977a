#include "bonds/slit_lips.h"
#include "base/communication.h"
#include "base/dense.h"

namespace perideal::internal
{
  namespace
  {
    class LipFinder
    {
    public:
      LipFinder(const BondTable &table, const Surroundings &local, const bool with_cells)
        : table(table)
        , sites(local.sites)
        , with_cells(with_cells)
        , fits(table.make_field(4))
      {
        std::vector<Box> boxes;
        table.for_each_local_point([&](const unsigned int i) {
          if (norm(sites[i].inward) > 0)
            {
              on_surface.push_back(i);
              boxes.push_back(box_of(i));
            }
        });
        tree.emplace(boxes);
      }

      FaceLinks
      find(const std::vector<SurfaceFace> &surface)
      {
        std::map<unsigned int, Vec> areas;
        for (const SurfaceFace &face : surface)
          for (int k = 0; k < face.n_corners; ++k)
            if (const int i = face.points[k]; i >= 0)
              if (const auto near = neighbors(i);
                  std::any_of(near.begin(), near.end(), [&](const unsigned int j) {
                    return is_opposite(i, face.normal, j);
                  }))
                areas[i] = areas[i] + norm(face.area_vector()) / face.n_corners * face.normal;
        if (!on_any_rank(!areas.empty(), table.communicator))
          return {};

        lips = {{}, table.make_field(table.dim), table.make_field(1), table.make_field(1)};
        for (const auto &[i, area] : areas)
          fit(i, area);
        for (Field *const field : {&lips.normals, &lips.stiffnesses, &lips.gaps, &fits})
          table.halo.update(*field);
        for (const unsigned int i : on_surface)
          for (const unsigned int j :
               i < table.n_owned ? neighbors(i) : std::vector<unsigned int>())
            if (const Vec near = share(i, j), far = share(j, i); norm(near) + norm(far) > 0)
              lips.links.push_back({i, j, near, far});
        return std::move(lips);
      }

    private:
      using Basis = std::array<double, 4>;

      /// Points whose boxes meet are in each other's halo.
      Box
      box_of(const unsigned int i) const
      {
        return Box().add(sites[i].position,
                         0.499 * (with_cells ? std::max(table.horizons[0][i], sites[i].extent) :
                                               table.horizons[0][i]));
      }

      std::vector<unsigned int>
      neighbors(const unsigned int i) const
      {
        std::vector<unsigned int> found;
        tree.value().find(box_of(i), found);
        std::sort(found.begin(), found.end());
        for (unsigned int &k : found)
          k = on_surface[k];
        return found;
      }

      bool
      is_opposite(const unsigned int i, const Vec &normal, const unsigned int j) const
      {
        const Vec    xi   = sites[j].position - sites[i].position;
        const double size = std::min(sites[i].spacing, sites[j].spacing);
        // The lips of a curved slit cut into each other a little.
        return j != i && dot(sites[j].inward, normal) > 0.3 &&
               std::abs(dot(xi, normal)) < size / 2 &&
               norm(xi) < 1.5 * std::max(sites[i].extent, sites[j].extent);
      }

      /// 1 and the way along the lip, times the root of the weight; the first is that root.
      Basis
      weighted_basis(const unsigned int i, const Vec &normal, const unsigned int j) const
      {
        Vec way = (1 / sites[i].extent) * (sites[j].position - sites[i].position);
        way     = way - dot(way, normal) * normal;
        for (double &component : way.x)
          component = std::abs(component) > 1e-9 ? component : 0;
        const double root = 1 / (dot(way, way) + 1e-3);
        return {{root, root * way[0], root * way[1], root * way[2]}};
      }

      /// Link::near.
      Vec
      share(const unsigned int i, const unsigned int j) const
      {
        const Vec normal = vector_at(lips.normals, i);
        if (norm(normal) == 0 || !is_opposite(i, normal, j))
          return {};
        const Basis basis = weighted_basis(i, normal, j);
        double      sum   = 0;
        for (int c = 0; c < 4; ++c)
          sum += basis[0] * basis[c] * fits[c][i];
        return sum * normal;
      }

      void
      fit(const unsigned int i, const Vec &area)
      {
        const Vec                       normal = unit(area);
        const std::vector<unsigned int> near   = neighbors(i);
        Square<4>                       moments{};
        for (const unsigned int j : near)
          if (is_opposite(i, normal, j))
            {
              const Basis basis = weighted_basis(i, normal, j);
              for (int k = 0; k < 16; ++k)
                moments[k] += basis[k / 4] * basis[k % 4];
            }
        const Square<4> inverse = pseudo_inverse<4>(moments, 1e-9);
        for (int c = 0; c < 4; ++c)
          fits[c][i] = inverse[c];
        for (int d = 0; d < table.dim; ++d)
          lips.normals[d][i] = normal[d];

        Vec    way;
        double size = 0;
        for (const unsigned int j : near)
          {
            way = way + dot(share(i, j), normal) * (sites[j].position - sites[i].position);
            size += norm(share(i, j));
          }
        // Past the end of the other lip, there is nothing to touch.
        if (!(size > 0 && size < 2 && norm(cross(way, normal)) < 1e-3 * sites[i].extent))
          for (int d = 0; d < table.dim; ++d)
            lips.normals[d][i] = 0;
        // Both lips together give way as a layer of a fiftieth of a cell would.
        lips.stiffnesses[0][i] = 25 * norm(area) / sites[i].spacing;
        lips.gaps[0][i]        = std::max(dot(way, normal), 0.);
      }

      const BondTable          &table;
      const std::vector<Site>  &sites;
      const bool                with_cells;
      std::vector<unsigned int> on_surface;
      std::optional<BoxTree>    tree;
      FaceLinks                 lips;
      /// For each point, the first row of the inverse of its moments.
      Field fits;
    };
  } // namespace

  FaceLinks
  find_slit_lips(const BondTable                &table,
                 const Surroundings             &local,
                 const std::vector<SurfaceFace> &surface,
                 const bool                      with_cells)
  {
    return LipFinder(table, local, with_cells).find(surface);
  }
} // namespace perideal::internal
