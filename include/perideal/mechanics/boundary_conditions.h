#pragma once

#include <perideal/base/errors.h>
#include <perideal/bonds/bonds.h>
#include <perideal/mechanics/tool.h>

#include <array>
#include <functional>
#include <string>
#include <vector>

namespace dealii
{
  template <typename Number>
  class AffineConstraints;
} // namespace dealii

namespace perideal
{
  namespace internal
  {
    struct Fixtures;
  } // namespace internal

  /// A place that a boundary may select.
  template <int dim>
  struct Place
  {
    dealii::Point<dim> position;
    /// On the surface, a unit vector into the body, which tells the lips of a slit apart; else
    /// zero.
    dealii::Tensor<1, dim> inward;
    /// A distance far below the spacing of the points, but above the rounding of typed coordinates.
    double tolerance;
  };

  template <int dim>
  using Selector = std::function<bool(const Place<dim> &)>;

  /// Selects a closed box, with the tolerance of the place.
  template <int dim>
  Selector<dim>
  select_box(const dealii::Point<dim> &low, const dealii::Point<dim> &high);

  /// A function of the position and the load parameter t.
  template <int dim>
  using LoadFunction = std::function<double(const dealii::Point<dim> &, double t)>;

  /// Some points, and what acts on them. A component without a function is free and unloaded.
  template <int dim>
  struct Boundary
  {
    std::string                        name;
    Selector<dim>                      selects;
    std::array<LoadFunction<dim>, dim> displacement{};
    /// In total: spread by area if all points are on the surface, else by volume.
    std::array<LoadFunction<dim>, dim> force{};
    /// Per area, on the faces of the surface whose corners are all selected.
    std::array<LoadFunction<dim>, dim> traction{};
    /// Per volume.
    std::array<LoadFunction<dim>, dim> body_force{};
    bool                               unbreakable = false;
    /// A traction against the outward normal.
    LoadFunction<dim> pressure = {};

    /// Its points move as one body. The displacement and the force are then those of its centre,
    /// and what is not prescribed is free.
    bool rigid = false;
    /// Of a rigid one, about x, y and z. In 2D, only the last counts.
    std::array<LoadHistory, 3> rotation{}, moment{};
    /// What moments are taken about. Without it, that is the centroid of the points.
    std::optional<dealii::Point<dim>> center = std::nullopt;

    /// It is a flat face that the body is mirrored in, and has no loads. A crack can grow in it.
    /// Notches in its plane are open, and so is the surface in it that is not selected.
    bool symmetry = false;
  };

  /// An InputError that is about one boundary.
  class BoundaryError : public InputError
  {
  public:
    BoundaryError(const std::size_t boundary, std::string subject, const std::string &message)
      : InputError(message)
      , boundary(boundary)
      , subject(std::move(subject))
    {
    }

    /// Its index. The tools are counted on after the boundaries.
    std::size_t boundary;
    /// The load at fault, such as "Force y"; empty if it is the selection.
    std::string subject;
  };

  /// What a boundary applies to the body, and the mean displacement of its points.
  template <int dim>
  struct BoundaryReading
  {
    dealii::Tensor<1, dim> force, displacement;
    /// About its centre, and about x, y and z also in 2D. Only a rigid boundary has a rotation.
    dealii::Tensor<1, 3> moment = {}, rotation = {};
  };

  template <int dim>
  struct ToolReading : BoundaryReading<dim>
  {
    double contact_area = 0, largest_pressure = 0;
  };

  /// Boundaries, bound to the points of a body. All functions are collective.
  template <int dim>
  class BoundaryConditions
  {
  public:
    /// Throws a BoundaryError if one selects nothing, or a tool starts inside the body. Makes bonds
    /// unbreakable where one asks for it, and under the tools. Cut the notches first.
    BoundaryConditions(Bonds<dim>                &bonds,
                       std::vector<Boundary<dim>> boundaries,
                       std::vector<Tool<dim>>     tools = {});

    /// Sets @p constraints to the prescribed displacements, and closes them. Throws a
    /// BoundaryError where two contradict each other, or a value is not finite. Only an Evolution
    /// can apply tools, rigid boundaries and symmetry, so those are an InputError here.
    void
    make_constraints(double t, dealii::AffineConstraints<double> &constraints) const;

    /// The applied force on each owned point.
    std::vector<dealii::Tensor<1, dim>>
    nodal_forces(double t) const;

    /// Throws an InputError that names a rigid motion which the supports leave free, or a tool that
    /// nothing holds the body against.
    void
    check_supports() const;

    const std::vector<Boundary<dim>> &
    boundaries() const
    {
      return definitions;
    }

    const std::vector<Tool<dim>> &
    tools() const
    {
      return all_tools;
    }

    /// How many points a boundary selects, on all ranks together.
    std::size_t
    n_points(std::size_t boundary) const;

    /// @cond INTERNAL
    /// make_constraints(), without the fixtures().
    void
    prescribe_displacements(double t, dealii::AffineConstraints<double> &constraints) const;

    const std::shared_ptr<const internal::Fixtures> &
    fixtures() const
    {
      return bound;
    }

    /// For each coordinate of each Fixture, its force if it is free, and else its displacement.
    std::vector<double>
    fixture_loads(double t) const;

    /// Each load as a function of t, at one place that is the same on all ranks.
    std::vector<LoadHistory>
    load_histories() const;

    /// Throws an InputError if a notch lies in a plane of symmetry.
    void
    check_takes_pressure(const Notch<dim> &notch) const;

    /// The centroid of a boundary's points.
    internal::Vec
    centroid(std::size_t boundary) const;

    /// From the displacement and the gradient of the energy, and without what the fixtures()
    /// apply. Supports that overlap share a reaction.
    std::vector<BoundaryReading<dim>>
    read(double t, const internal::Field &u, const internal::Field &gradient) const;

    /// The c for which c . u is how much the centres of two boundaries have moved apart.
    internal::Field
    opening(const std::array<std::size_t, 2> &gauge) const;

    /// The owned points of the supports and forces that act on no area.
    std::vector<unsigned int>
    concentrated_points() const;

    /// Call when the weights have been fitted anew.
    void
    follow_areas() const;
    /// @endcond

  private:
    /// A point's share of something that acts at a place.
    struct Share
    {
      unsigned int           point;
      dealii::Point<dim>     position;
      double                 weight;
      dealii::Tensor<1, dim> normal = {};
    };

    struct Selection
    {
      /// Local points, the halo's too.
      std::vector<unsigned int> points;
      /// On owned points: of the area, of the volume, and of whichever a total force follows,
      /// adding up to 1.
      std::vector<Share> area, volume, spread;
      /// Of `spread`; and see Boundary::center.
      internal::Vec centroid, center;
    };

    Selection
    select(std::size_t boundary) const;

    /// These add to @p fixtures, in this order.
    void
    bind_mirror(Bonds<dim> &bonds, std::size_t boundary, internal::Fixtures &fixtures) const;
    void
    bind_rigid(std::size_t boundary, internal::Fixtures &fixtures) const;
    void
    bind_tool(Bonds<dim> &bonds, std::size_t tool, internal::Fixtures &fixtures) const;
    void
    bind_supports(internal::Fixtures &fixtures) const;

    /// Calls add(owned point, component, force) for the loads of one boundary.
    void
    for_each_load(std::size_t                                                    boundary,
                  double                                                         t,
                  const std::function<void(unsigned int, unsigned int, double)> &add) const;

    /// Throws the BoundaryError that @p work threw on any rank, on all.
    void
    together(std::size_t                  boundary,
             const std::string           &subject,
             const std::function<void()> &work) const;

    double
    evaluate(std::size_t               boundary,
             const LoadFunction<dim>  &function,
             const dealii::Point<dim> &position,
             double                    t) const;

    const Bonds<dim>                         &bonds;
    std::vector<Boundary<dim>>                definitions;
    std::vector<Tool<dim>>                    all_tools;
    mutable std::vector<Selection>            selections;
    std::shared_ptr<const internal::Fixtures> bound;
    /// How many boundaries prescribe each component of each local point.
    std::vector<std::array<unsigned short, dim>> n_supports;
    std::shared_ptr<const dealii::IndexSet>      owned_dofs, relevant_dofs;
  };
} // namespace perideal
