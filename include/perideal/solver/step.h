#pragma once

#include <perideal/mechanics/boundary_conditions.h>
#include <perideal/solver/crack_tip.h>
#include <perideal/solver/settings.h>

#include <deal.II/base/symmetric_tensor.h>

#include <vector>

namespace perideal
{
  /// The numbers of a finished load step. They are the same on all ranks.
  template <int dim>
  struct Step
  {
    unsigned int index = 0;
    /// The load parameter t.
    double load = 0;
    /// In the order of the boundaries.
    std::vector<BoundaryReading<dim>> boundaries;

    /// Of the intact bonds and the finite elements.
    double stored_energy = 0;
    /// E_N: half the energy of the bonds of each free point that has no broken bond.
    double intact_energy = 0;
    /// Since the start: what bonds held when they broke or have lost as cohesive ones, what
    /// unstable jumps at a constant load set free, and the work of the boundaries and the
    /// eigenstrain. Each is measured by itself.
    double dissipated_energy = 0, released_energy = 0, external_work = 0;

    /// The work that the energies do not account for: the error of finite steps, and whatever a
    /// jump sets free while a path is followed.
    double
    energy_residual() const
    {
      return external_work - stored_energy - dissipated_energy - released_energy;
    }

    /// Notched bonds included.
    std::size_t broken_bonds = 0;
    /// The largest r / r_c of an intact bond: it softens above 1.
    double largest_strain = 0;
    /// The same for the finite elements and the bonds at them. Above 1, a crack needs more room.
    double largest_strain_outside = 0;
    /// The smallest PointFields::stability of a free point that has bonds.
    double stability = 1;
    /// Whether, by this step, the stability has vanished somewhere or the tangent has been
    /// singular.
    bool terminal = false;

    unsigned int newton_iterations = 0, linear_iterations = 0;
    /// Newton iterations on patches round the crack tips, which are much cheaper.
    unsigned int local_iterations = 0;
    /// Before each Newton iteration and after each solve.
    std::vector<Residual> residuals;
    /// The largest free force over the largest nodal force carried so far.
    double residual = 0;

    /// Of the mesh, which an AdaptiveBody refines.
    std::size_t points = 0;

    /// In the order of the tools.
    std::vector<ToolReading<dim>> tools;
    /// What has broken since the start, without the notches. In 2D, length times thickness. A
    /// cohesive crack counts by the share of its fracture energy that it has spent.
    double crack_area = 0;
    /// Only with Evolution::measures_tips.
    std::vector<CrackTip<dim>> tips;
  };

  /// Results on the owned points.
  template <int dim>
  struct PointFields
  {
    std::vector<dealii::Tensor<1, dim>> displacement;
    /// The share of the point's bonds that is broken.
    std::vector<double> damage;
    /// Half the energy of the point's bonds, over its volume.
    std::vector<double> energy_density;
    /// The smallest eigenvalue of the point's block of the tangent, over that of the unloaded body.
    std::vector<double>                          stability;
    std::vector<dealii::SymmetricTensor<2, dim>> stress;
    /// In 2D, the normal stress across the plane.
    std::vector<double> out_of_plane_stress;
    /// That of the tools, if there are any.
    std::vector<double> contact_pressure = {};
  };
} // namespace perideal
