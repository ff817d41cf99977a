#pragma once

#include <perideal/mechanics/materials.h>
#include <perideal/mesh/mesher.h>

namespace perideal
{
  namespace internal
  {
    template <int dim>
    struct Discretization;
    struct CrackFront;
  } // namespace internal

  /// The spacing of the points round the cracks, and the horizon of their bonds.
  struct Resolution
  {
    double spacing = 0, horizon = 0;
    /// Why, in words that follow the spacing in a sentence.
    std::string reason;
  };

  /**
   * A body whose mesh follows its cracks. It is finite elements on the given cells, with bonds of
   * one horizon in a band of even, fine cells round each crack. An Evolution refines it: where a
   * crack is about to leave the band, and where the elements are too coarse.
   *
   * @code
   * AdaptiveBody<dim> body(make_mesher<dim>(low, high, cells, communicator), law, setup);
   * Evolution<dim>    evolution(body, loading);
   * @endcode
   *
   * Each refinement replaces what the accessors return. All other functions are collective.
   */
  template <int dim>
  class AdaptiveBody
  {
  public:
    struct Setup
    {
      std::vector<Boundary<dim>> boundaries;
      std::vector<Notch<dim>>    notches = {};
      /// In the band. Without it, it follows from the cracks' lengths, their ligaments and the
      /// strengths.
      std::optional<double> spacing = std::nullopt;
      /// The horizon over that spacing. Without it, it is 3; but 4 in 2D where the spacing
      /// follows from a crack.
      std::optional<double> horizon_ratio = std::nullopt;
      /// See PointCloud.
      double       thickness       = 1;
      unsigned int first_component = 0;
      /// On all ranks together. The spacing is made so large that a crack through the body fits.
      double max_points = HUGE_VAL;
      /// The mesh is refined under them.
      std::vector<Tool<dim>> tools = {};
      /// Of a mesh and the next one together, on all ranks. The band stops growing short of that,
      /// with a warning.
      double max_bonds = HUGE_VAL;
    };

    /// Throws what the constructors of Bonds and BoundaryConditions do.
    AdaptiveBody(std::unique_ptr<Mesher<dim>> mesher, Materials<dim> materials, Setup setup);

    ~AdaptiveBody();

    const dealii::DoFHandler<dim, dim> &
    dof_handler() const;

    const Bonds<dim> &
    bonds() const;

    const BoundaryConditions<dim> &
    conditions() const;

    const Resolution &
    resolution() const;

    /// What may make the results wrong, in words; usually nothing.
    const std::vector<std::string> &
    warnings() const
    {
      return doubts;
    }

    /// If set, it is called after each refinement, when the evolution's state is on the new mesh.
    std::function<void()> on_refinement;

    const Materials<dim> materials;

    /// @cond INTERNAL
    /// Builds one beside `current`. Throws MeshTooLarge.
    std::shared_ptr<internal::Discretization<dim>>
    discretize(const Resolution &resolution, std::vector<internal::SizeSource> sources);

    std::shared_ptr<internal::Discretization<dim>> current;
    /// Round the supports and forces that act on no area, as large as the given cells there.
    std::vector<internal::Ball> singular_places;
    /// Finite elements are refined no further than this, unless the band is finer.
    double least_spacing = 0;
    /// Of the cracks that exist before any load.
    std::vector<internal::CrackFront> fronts;
    /// @endcond

  private:
    /// Each is drawn back from its front by the BondLaw::crack_extension(), which cancels the error
    /// of first order in the horizon.
    void
    cut_notches(Bonds<dim> &bonds, double horizon) const;

    const std::unique_ptr<Mesher<dim>> mesher;
    const Setup                        setup;
    std::vector<std::string>           doubts;
  };
} // namespace perideal
