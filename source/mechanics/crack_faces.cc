#include "mechanics/crack_faces.h"
#include "base/communication.h"
#include "mechanics/crack_planes.h"

namespace perideal::internal
{
  namespace
  {
    using Points = std::vector<unsigned int>;

    /// The force that a hydrostatic stress would put on each point through its broken bonds. Over a
    /// part of a face, these add up to its area times its normal, however rough it is.
    Field
    area_vectors(const BondTable &table, const Points &on_faces)
    {
      Field areas = table.make_field(table.dim);
      for (const unsigned int i : on_faces)
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const Vec xi = table.position(j) - table.position(i);
          add_at(areas, i, std::max(-table.coefficients[entry], 0.) * dot(xi, xi) * xi);
        });
      table.halo.update(areas);
      return areas;
    }

    /// The mean of those over about two horizons each way, or steps between the points would lock a
    /// crack that slides. A notch or a plane that a crack follows gives its own.
    Field
    face_normals(const BondData &bonds, const Points &on_faces)
    {
      const BondTable &table   = bonds.table;
      const Field      areas   = area_vectors(table, on_faces);
      Field            normals = areas;
      for (int pass = 0; pass < 6; ++pass)
        {
          Field next = table.make_field(table.dim);
          for (const unsigned int i : on_faces)
            {
              const Vec own = vector_at(normals, i);
              Vec       sum = own;
              table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
                const Vec other = (table.is_broken(entry) ? -1. : 1.) * vector_at(normals, j);
                if (dot(other, own) > 0)
                  sum = sum + (1 - 0.9 * norm(table.position(j) - table.position(i)) /
                                     bond_horizon(table.horizons[0][i], table.horizons[0][j])) *
                                other;
              });
              add_at(next, i, norm(vector_at(areas, i)) * unit(sum));
            }
          normals = std::move(next);
          table.halo.update(normals);
        }

      Field result = table.make_field(table.dim);
      for (const unsigned int i : on_faces)
        {
          const Vec found  = unit(vector_at(normals, i));
          Vec       normal = found;
          for (const Vec &given :
               {table.crack_planes.empty() ? Vec() : CrackPlanes::plane_at(table, i).normal,
                bonds.notch_normals.empty() ? Vec() : unit(vector_at(bonds.notch_normals, i))})
            if (std::abs(dot(given, found)) > 0.9)
              normal = std::copysign(1., dot(given, found)) * given;
          add_at(result, i, normal);
        }
      table.halo.update(result);
      return result;
    }
  } // namespace

  FaceLinks
  find_crack_faces(const BondData &bonds, const BondMaterials &materials, const Field &loose)
  {
    const BondTable &table = bonds.table;
    Points           on_faces;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (table.n_broken[i] > 0)
        on_faces.push_back(i);
    if (!on_any_rank(!on_faces.empty(), table.communicator))
      return {};

    FaceLinks faces{{}, face_normals(bonds, on_faces), table.make_field(1), table.make_field(1)};
    // That of half a bond, as it counts for the gap at its end i.
    const auto stiffness =
      [&](const std::size_t entry, const unsigned int i, const unsigned int j) {
        return table.is_broken(entry) && (loose.empty() || loose[0][i] + loose[0][j] == 0) &&
                   dot(table.position(j) - table.position(i), vector_at(faces.normals, i)) > 0 ?
                 materials.rest_tangent(entry) / 2 :
                 0;
      };

    // The jump that a unit force along the normal would give.
    Field jumps = table.make_field(table.dim);
    for (const unsigned int i : on_faces)
      {
        Square<3> matrix{};
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const Vec    xi = table.position(j) - table.position(i);
          const double k  = stiffness(entry, i, j);
          for (int a = 0; a < 9 && k > 0; ++a)
            matrix[a] += k * xi[a / 3] * xi[a % 3];
        });
        const double trace = matrix[0] + matrix[4] + matrix[8];
        for (const int diagonal : {0, 4, 8})
          matrix[diagonal] += 1e-10 * trace;
        const Vec normal = vector_at(faces.normals, i);
        Vec       jump   = normal;
        factorize(matrix.data(), 3);
        solve_factorized(matrix.data(), 3, jump.x.data());
        // A few slanting bonds cannot tell an opening from a slip.
        if (const double compliance = dot(jump, normal); compliance > 0 && compliance * trace < 1e3)
          {
            faces.stiffnesses[0][i] = 1 / compliance;
            add_at(jumps, i, jump);
          }
      }
    table.halo.update(jumps);
    table.halo.update(faces.stiffnesses);

    const auto share = [&](const std::size_t entry, const unsigned int i, const unsigned int j) {
      const Vec xi = table.position(j) - table.position(i);
      return stiffness(entry, i, j) * dot(xi, vector_at(jumps, i)) * xi;
    };
    for (const unsigned int i : on_faces)
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        if (!table.is_broken(entry))
          return;
        if (const Vec near = share(entry, i, j), far = share(entry, j, i);
            dot(near, near) + dot(far, far) > 1e-24)
          faces.links.push_back({i, j, near, far});
      });
    return faces;
  }
} // namespace perideal::internal
