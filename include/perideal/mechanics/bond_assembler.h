#pragma once

#include <perideal/base/errors.h>
#include <perideal/bonds/bonds.h>
#include <perideal/mechanics/crack_pressure.h>
#include <perideal/mechanics/materials.h>

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

#include <functional>
#include <memory>
#include <vector>

namespace perideal
{
  /**
   * Adds the bonds to a matrix and a vector through constraints, as a loop over cells would. With
   * e = xi / |xi| and r = (u_j - u_i) . e / sqrt|xi|, an intact bond has
   *
   *     energy  = kappa g(r)
   *     force   = kappa g'(r) e / sqrt|xi|       on i, and the opposite on j
   *     tangent = kappa g''(r) e x e / |xi|      on ii and jj, and the opposite on ij and ji.
   *
   * The residual is the force on the points, so Newton's step solves tangent * step = residual.
   * Displacements must be readable on Bonds::relevant_dofs(), and all ranks must agree on the
   * constraints there. Call compress() on what was filled. Any of deal.II's matrix and vector
   * classes will do.
   *
   * A Poisson's ratio joins all points of a horizon, so rows then reach twice as far. With a
   * BondRegion, add the cells that it does not cover in your own loop, with BondLaw::lambda() and
   * BondLaw::shear_modulus(). All functions are collective.
   */
  template <int dim>
  class BondAssembler
  {
  public:
    using Index       = dealii::types::global_dof_index;
    using Constraints = dealii::AffineConstraints<double>;

    /// Gives the stiffness to use for a bond, from its tangent g''(r) and its secant g'(r) / r.
    using Stiffness = std::function<double(double tangent, double secant)>;

    /// @p bonds must outlive this. Fit their weights first.
    BondAssembler(const Bonds<dim> &bonds, BondLaw law);

    BondAssembler(const Bonds<dim> &bonds, const Materials<dim> &materials);

    /// Sets, for each owned point, the strain that it would have in all directions without stress.
    void
    set_eigenstrain(const std::vector<double> &strains);

    /// Sets the pressures in cracks to those at the load @p t. They follow the cracks as bonds
    /// break.
    void
    set_crack_pressures(const std::vector<CrackPressure<dim>> &pressures, double t);

    /// Adds the entries of all bonds, and of the contact in the cracks that there are. The pattern
    /// stays valid when bonds break, but the tangent of contact in new cracks is exact only with a
    /// new one.
    template <typename SparsityPatternType>
    void
    make_sparsity_pattern(SparsityPatternType &pattern, const Constraints &constraints) const;

    /**
     * Once bonds soften, the exact tangent can be indefinite. Pass @p stiffness to change it; for
     * instance, the secant gives a positive matrix whose steps always lower the energy.
     */
    template <typename VectorType, typename MatrixType, typename ResidualType>
    void
    assemble(const VectorType  &displacement,
             const Constraints &constraints,
             MatrixType        &tangent,
             ResidualType      &residual,
             const Stiffness   &stiffness = {}) const;

    template <typename VectorType, typename ResidualType>
    void
    assemble_residual(const VectorType  &displacement,
                      const Constraints &constraints,
                      ResidualType      &residual) const;

    /// Of all intact bonds, on all ranks.
    template <typename VectorType>
    double
    energy(const VectorType &displacement) const
    {
      return add_forces(reader_of(displacement), [](const LocalSystem &) {});
    }

    /// What may make the results wrong, in words; usually nothing.
    const std::vector<std::string> &
    warnings() const;

    /// @cond INTERNAL
    using Reader = std::function<double(Index)>;

    template <typename VectorType>
    static Reader
    reader_of(const VectorType &vector)
    {
      return [&vector](const Index dof) -> double { return vector(dof); };
    }

    /// See break_bonds().
    std::size_t
    damage(Bonds<dim> &bonds, const Reader &displacement) const;
    /// @endcond

  private:
    /// Something that acts on several points at once.
    struct LocalSystem
    {
      /// Fits the rest to `dofs`, sets it to zero, and returns their number.
      unsigned int
      resize()
      {
        matrix.reinit(dofs.size(), dofs.size());
        force.reinit(dofs.size());
        return dofs.size();
      }

      std::vector<Index>         dofs;
      dealii::FullMatrix<double> matrix;
      dealii::Vector<double>     force;
    };

    using AddLocal = std::function<void(const LocalSystem &)>;

    /// Where a system goes: through the constraints, or straight into a row.
    struct Target
    {
      AddLocal add_local;
      std::function<
        void(Index row, const std::vector<Index> &columns, const double *values, double force)>
        add_row;
    };

    /// Without a @p displacement, it adds every entry that could ever be there.
    void
    add_system(const Reader      &displacement,
               const Constraints &constraints,
               const Stiffness   &stiffness,
               const Target      &target) const;

    /// Returns the energy.
    double
    add_forces(const Reader &displacement, const AddLocal &add) const;

    struct Implementation;
    const Bonds<dim>               *bonds;
    std::shared_ptr<Implementation> self;
  };

  /// Breaks the bonds that a converged displacement has taken past their limit, and has cohesive
  /// bonds remember it. @p assembler is that of @p bonds. Returns how many broke.
  template <int dim, typename VectorType>
  std::size_t
  break_bonds(Bonds<dim>               &bonds,
              const BondAssembler<dim> &assembler,
              const VectorType         &displacement);

  /// The same for one material without an eigenstrain.
  template <int dim, typename VectorType>
  std::size_t
  break_bonds(Bonds<dim> &bonds, const BondLaw &law, const VectorType &displacement);
} // namespace perideal

#include <perideal/mechanics/bond_assembler.templates.h>
