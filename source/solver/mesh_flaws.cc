#include "solver/mesh_flaws.h"
#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_data.h"
#include "bonds/crack_fronts.h"
#include "bonds/walls.h"
#include "mechanics/material_map.h"

namespace perideal::internal
{
  namespace
  {
    /// For the share by which a load or a stiffness may be off.
    constexpr double tolerance = 0.03;

    /// The place with the largest value, and a length that goes with it.
    struct Worst
    {
      double value = 0, length = 0;
      Vec    position;

      /// Rounding must not choose between equal places, or the ranks would.
      void
      heed(const Worst &other)
      {
        if (other.value > (1 + 1e-6) * value ||
            (other.value > (1 - 1e-6) * value && other.position.x < position.x))
          *this = other;
      }

      Worst
      of_all_ranks(MPI_Comm communicator) const
      {
        Worst result;
        for (const Worst &each : gather_all(std::vector<Worst>{*this}, communicator))
          result.heed(each);
        return result;
      }
    };

    std::string
    percent(const double share)
    {
      return concat("about ", std::lround(100 * share), " %");
    }

    /// The end of a sentence.
    std::string
    off_by(const double share)
    {
      return share < 1 ? percent(share) + " off." : "off by a factor.";
    }

    /// A crack acts as if it were longer by the law's extension, and the points place its tip to a
    /// spacing only. Its load goes with the root of its length.
    template <int dim>
    std::string
    short_crack(const Bonds<dim> &bonds, const Materials<dim> &materials, const CrackFront &front)
    {
      const PointCloud<dim> &points = bonds.points();
      Worst                  nearest;
      for (unsigned int i = 0; i < points.size(); ++i)
        {
          const Vec &x = points.sites()[i].position;
          nearest.heed({1 / (front.spacing + norm(x - front.position)), bonds.horizon(i), x});
        }
      const double horizon = nearest.of_all_ranks(points.communicator()).length;
      double       shift   = front.spacing;
      for (std::size_t m = 0; m < materials.size(); ++m)
        shift = std::max(shift, materials.law(m).crack_extension(horizon));
      const double error = 1 - 1 / std::sqrt(1 + shift / front.scale());
      if (front.scale() >= 8 * horizon || error <= tolerance)
        return "";
      return concat("The crack or ligament at ",
                    describe(front.position, dim),
                    " is only ",
                    rounded(front.scale() / horizon, 2),
                    " horizons long, so the load at which it runs may be ",
                    off_by(error));
    }

    /// Measured on cantilevers of 2 to 16 cells across, which were squares, oblongs or triangles.
    double
    bending_error(const Sounding &line, const double thickness)
    {
      return std::pow(line.horizon / thickness, 2) * std::pow(line.elongation, 3) / 8;
    }

    /// From the middle of each face, as deep as a wall would be too thin. Collective.
    template <int dim>
    std::vector<Sounding>
    soundings_of(const Bonds<dim> &bonds, const std::vector<SurfaceFace> &faces)
    {
      const PointCloud<dim> &points = bonds.points();
      std::vector<Sounding>  soundings;
      for (const SurfaceFace &face : faces)
        {
          const int i = face.points[0], n = face.n_corners;
          if (i < 0)
            continue;
          Sounding line{{}, -1. * face.normal, 0, bonds.horizon(i), 0};
          for (int k = 0; k < n; ++k)
            {
              line.start = line.start + (1. / n) * face.corners[k];
              line.elongation +=
                norm(face.corners[(k + 1) % n] - face.corners[k]) / (n * points.spacing(i));
            }
          line.elongation = std::max(line.elongation, 1.);
          line.length     = std::sqrt(bending_error(line, 1) / tolerance);
          soundings.push_back(line);
        }
      return soundings;
    }

    template <int dim>
    std::string
    thin_wall(const Bonds<dim> &bonds)
    {
      const std::vector<SurfaceFace> &faces        = bonds.points().surface();
      MPI_Comm                        communicator = bonds.points().communicator();
      Worst                           worst;
      find_walls(
        faces,
        soundings_of(bonds, faces),
        communicator,
        [&](const Sounding &line, const double thickness) {
          worst.heed({bending_error(line, thickness), thickness / line.horizon, line.start});
        });
      worst = worst.of_all_ranks(communicator);
      if (worst.value <= tolerance)
        return "";
      return concat("The wall at ",
                    describe(worst.position, dim),
                    " is only ",
                    rounded(worst.length, 2),
                    " horizons thick, so its stiffness in bending may be ",
                    off_by(worst.value));
    }

    /// Without a tensile strength, bonds are the weaker the longer their horizon is.
    template <int dim>
    std::string
    uneven_horizon(const Bonds<dim> &bonds, const MaterialMap &map)
    {
      const PointCloud<dim> &points = bonds.points();
      Worst                  longest;
      double                 shortest = HUGE_VAL;
      for (unsigned int i = 0; i < points.size(); ++i)
        if (bonds.data()->may_break(i) && !map.of_point(i).is_cohesive())
          {
            longest.heed({bonds.horizon(i), 0, points.sites()[i].position});
            shortest = std::min(shortest, bonds.horizon(i));
          }
      longest            = longest.of_all_ranks(points.communicator());
      const double ratio = longest.value / global_min(shortest, points.communicator());
      if (ratio <= 2.5)
        return "";
      return concat("The horizon at ",
                    describe(longest.position, dim),
                    " is ",
                    rounded(ratio, 2),
                    " times the shortest, so the body is ",
                    percent(1 - 1 / std::sqrt(ratio)),
                    " weaker there, and a crack is drawn toward the coarser cells.");
    }

    /// A point has one material, so a border lies up to half a spacing off. That changes the mean
    /// of the moduli, which counts along the border, and of the compliances, which counts across.
    template <int dim>
    std::string
    blurred_border(const Bonds<dim> &bonds, const MaterialMap &map)
    {
      if (map.laws.size() == 1)
        return "";
      const PointCloud<dim> &points = bonds.points();
      std::array<double, 4>  sums{};
      Worst                  worst;
      for (unsigned int i = 0; i < points.size(); ++i)
        {
          const double own = map.of_point(i).youngs_modulus(), volume = points.volume(i);
          double       other = own;
          bonds.for_each(i, [&](const Bond<dim> &bond) {
            if (const double modulus = map.of_point(bond.neighbor).youngs_modulus();
                bond.xi.norm() < 1.2 * points.spacing(i) &&
                std::abs(modulus - own) > std::abs(other - own))
              other = modulus;
          });
          // The points on both sides count it.
          sums[0] += volume * std::abs(other - own) / 4;
          sums[1] += volume * own;
          sums[2] += volume * std::abs(1 / other - 1 / own) / 4;
          sums[3] += volume / own;
          worst.heed({volume * std::abs(std::log(other / own)), 0, points.sites()[i].position});
        }
      global_sum(sums.data(), sums.size(), points.communicator());
      worst              = worst.of_all_ranks(points.communicator());
      const double error = std::max(sums[0] / sums[1], sums[2] / sums[3]);
      if (error <= tolerance)
        return "";
      return concat("The points place the border between the materials at ",
                    describe(worst.position, dim),
                    " only to half a spacing, so the stiffness may be ",
                    off_by(error));
    }

    /// A few such points, as at a sharp corner, do not change the whole.
    template <int dim>
    std::string
    inexact_weights(const Discretization<dim> &mesh)
    {
      const double share =
        mesh.fit ? double(mesh.fit->n_unmet_points) / mesh.points->n_global_points() : 0;
      if (share <= tolerance || mesh.fit->largest_error <= tolerance)
        return "";
      return concat("Round ",
                    describe(to_vec<3>(mesh.fit->worst_point), dim),
                    " and elsewhere, ",
                    percent(share),
                    " of the points have no exact weights, so the stresses there may be ",
                    off_by(mesh.fit->largest_error));
    }

    std::vector<std::string>
    those_found(std::vector<std::string> flaws)
    {
      flaws.erase(std::remove(flaws.begin(), flaws.end(), ""), flaws.end());
      return flaws;
    }
  } // namespace

  template <int dim>
  std::vector<std::string>
  find_flaws_of_shape(const Discretization<dim>     &mesh,
                      const Materials<dim>          &materials,
                      const std::vector<Notch<dim>> &notches,
                      const Symmetries              &symmetries)
  {
    const std::optional<CrackFront> front =
      deciding_front(find_crack_fronts(*mesh.points, mesh.dof_handler.get(), notches, symmetries),
                     dim);
    return those_found(
      {front ? short_crack(*mesh.bonds, materials, *front) : "", thin_wall(*mesh.bonds)});
  }

  template <int dim>
  std::vector<std::string>
  find_flaws_of_bonds(const Discretization<dim> &mesh, const Materials<dim> &materials)
  {
    const MaterialMap map = materials.bind(*mesh.bonds);
    return those_found(
      {uneven_horizon(*mesh.bonds, map), blurred_border(*mesh.bonds, map), inexact_weights(mesh)});
  }

  template std::vector<std::string>
  find_flaws_of_shape(const Discretization<2> &,
                      const Materials<2> &,
                      const std::vector<Notch<2>> &,
                      const Symmetries &);
  template std::vector<std::string>
  find_flaws_of_bonds(const Discretization<2> &, const Materials<2> &);
  template std::vector<std::string>
  find_flaws_of_shape(const Discretization<3> &,
                      const Materials<3> &,
                      const std::vector<Notch<3>> &,
                      const Symmetries &);
  template std::vector<std::string>
  find_flaws_of_bonds(const Discretization<3> &, const Materials<3> &);
} // namespace perideal::internal
