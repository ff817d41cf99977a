#include "solver/refiner.h"
#include "base/text.h"
#include "mechanics/contact_refinement.h"
#include "mechanics/error_estimate.h"

namespace perideal::internal
{
  namespace
  {
    /// For the share by which finite elements may be too stiff. Halving it takes twice the cells in
    /// 2D, and nearly three times in 3D.
    constexpr double
    stiffness_tolerance(const int dim)
    {
      return dim == 2 ? 0.01 : 0.02;
    }

    /// The corners of its core, how many they are, and its other members.
    constexpr std::size_t numbers_a_source = 13;

    /// See ErrorEstimate::Misplaced. An element has the material of its centre, and a support holds
    /// whole points.
    template <int dim>
    double
    misplaced_share(const AdaptiveBody<dim> &body, const CellCorners &cell)
    {
      std::vector<Place<dim>> samples;
      double                  softest = HUGE_VAL, stiffest = 0;
      for (unsigned int v = 0; v < cell.n; ++v)
        {
          samples.push_back(
            {from_vec<dealii::Point<dim>>(cell.x[v] + 0.05 * (cell.center() - cell.x[v])), {}, 0});
          const double modulus =
            body.materials.law(body.materials.at(samples.back())).youngs_modulus();
          softest  = std::min(softest, modulus);
          stiffest = std::max(stiffest, modulus);
        }
      double share = (stiffest / softest - 1) / 4;
      for (const Boundary<dim> &boundary : body.conditions().boundaries())
        if ((any(boundary.displacement) || boundary.rigid) &&
            std::count_if(samples.begin(), samples.end(), boundary.selects) % cell.n != 0)
          share = std::max(share, 0.5);
      return share;
    }
  } // namespace

  template <int dim>
  void
  Refiner<dim>::declare_state(StateRegistry &state)
  {
    state.add("judged_energy", judged_energy);
    state.add("stiffness_error", stiffness_error);
  }

  template <int dim>
  void
  Refiner<dim>::widen_band(Equilibrium &equilibrium)
  {
    std::vector<Vec> on_mirrors;
    if (const auto &mirrors = equilibrium.body->mirrors)
      for (const MirrorTerm::Cracked &point : mirrors->cracked(equilibrium.state.u))
        on_mirrors.push_back(point.position);
    wanted = equilibrium.body->indicator.value().band_growth(equilibrium.whole(),
                                                             equilibrium.state.u,
                                                             body.current->band,
                                                             std::move(on_mirrors));
  }

  template <int dim>
  bool
  Refiner<dim>::refine_elements(const Equilibrium &equilibrium)
  {
    // The error is the same at any multiple of a load, so it is estimated anew only now and then,
    // in case the load has changed its shape. Once there is damage, the cells of the band must
    // stay.
    const EnergyBalance &balance = equilibrium.balance;
    if (!(balance.stored > 4 * judged_energy) || (judged_energy > 0 && balance.dissipated > 0))
      return false;
    // What a body that has cracked through still stores is no guide to its cells.
    if (balance.stored < 0.01 * balance.dissipated)
      {
        judged_energy = HUGE_VAL;
        return false;
      }
    const ErrorEstimate estimate(*equilibrium.body->data,
                                 equilibrium.body->materials.map,
                                 equilibrium.state.u,
                                 balance.stored,
                                 body.singular_places,
                                 [&](const CellCorners &cell) {
                                   return misplaced_share(body, cell);
                                 });
    wanted = estimate.refinement(stiffness_tolerance(dim),
                                 std::min(body.current->band.spacing, body.least_spacing));
    if (!wanted.empty() && !out_of_room && ++n_rounds <= 4)
      return true;
    judged_energy   = wanted.empty() ? balance.stored : HUGE_VAL;
    stiffness_error = estimate.stiffness_error;
    n_rounds        = 0;
    return false;
  }

  template <int dim>
  bool
  Refiner<dim>::refine_contacts(const Equilibrium &equilibrium)
  {
    const DiscreteBody &discrete = *equilibrium.body;
    if (!discrete.fixtures->has_tools() || equilibrium.balance.dissipated > 0 || out_of_room)
      return false;
    wanted.clear();
    for (std::size_t b = 0; b < discrete.fixtures->bodies.size(); ++b)
      if (const Fixture &tool = discrete.fixtures->bodies[b];
          tool.surface && tool.approach.is_concentrated)
        for (const SizeSource &source : contact_refinement(discrete.rigid->contact_of(b),
                                                           *discrete.data,
                                                           discrete.materials.map,
                                                           equilibrium.balance.stored,
                                                           body.current->band.spacing))
          wanted.push_back(source);
    n_contact_rounds = wanted.empty() || n_contact_rounds == 8 ? 0 : n_contact_rounds + 1;
    return n_contact_rounds > 0;
  }

  template <int dim>
  std::shared_ptr<Discretization<dim>>
  Refiner<dim>::next_mesh()
  {
    std::vector<SizeSource> sources = body.current->sizes.sources();
    sources.insert(sources.end(), wanted.begin(), wanted.end());
    try
      {
        return body.discretize(body.resolution(), std::move(sources));
      }
    catch (const MeshTooLarge &)
      {
        out_of_room = true;
        return nullptr;
      }
  }

  template <int dim>
  std::vector<double>
  Refiner<dim>::record() const
  {
    std::vector<double> numbers = {body.resolution().spacing, body.resolution().horizon};
    for (const auto &[core, radius, spacing, has_bonds] : body.current->sizes.sources())
      {
        for (int k = 0; k < 3; ++k)
          numbers.insert(numbers.end(), core.corners[k].x.begin(), core.corners[k].x.end());
        numbers.insert(numbers.end(),
                       {double(core.n_corners), radius, spacing, has_bonds ? 1. : 0.});
      }
    return numbers;
  }

  template <int dim>
  std::shared_ptr<Discretization<dim>>
  Refiner<dim>::mesh_of(const std::vector<double> &record)
  {
    if (record.size() % numbers_a_source != 2)
      throw InputError("the checkpoint is of a mesh that is never refined. Resume with the "
                       "resolution of its run.");
    std::vector<SizeSource> sources;
    for (const double *x = record.data() + 2; x < record.data() + record.size();
         x += numbers_a_source)
      sources.push_back({{{{to_vec<3>(x), to_vec<3>(x + 3), to_vec<3>(x + 6)}},
                          std::clamp(static_cast<int>(x[9]), 1, 3)},
                         x[10],
                         x[11],
                         x[12] != 0});
    return body.discretize(record[0] == body.resolution().spacing ?
                             body.resolution() :
                             Resolution{record[0], record[1], "as in the checkpoint"},
                           std::move(sources));
  }

  template <int dim>
  std::vector<std::string>
  Refiner<dim>::warnings() const
  {
    std::vector<std::string> all = body.warnings();
    if (stiffness_error > 2 * stiffness_tolerance(dim))
      all.push_back(
        concat("The finite elements are about ",
               rounded(100 * stiffness_error, 2),
               " % too stiff, and are not refined any further. Start from a finer mesh."));
    if (body.current->fit.value().largest_inner_error > 0.05)
      all.emplace_back("At some points of the band no positive weights make a uniform strain "
                       "exact, and the error is over 5 % "
                       "of their bonds' forces. Sharp corners, slivers and thin walls cause this; "
                       "a smaller Mesh/Resolution confines it.");
    if (out_of_room)
      all.emplace_back(
        "A finer mesh does not fit into memory, so the band of bonds has stopped growing. A crack "
        "cannot leave it, and the body is then too strong. Give a larger Mesh/Resolution, make "
        "the parts that should not crack Unbreakable, or use more memory.");
    return all;
  }

  template class Refiner<2>;
  template class Refiner<3>;
} // namespace perideal::internal
