#pragma once

#include <perideal/base/errors.h>
#include <perideal/bonds/bonds.h>
#include <perideal/mechanics/materials.h>
#include <perideal/mechanics/medium.h>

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

    /// Adds the entries of all bonds. The pattern stays valid when they break.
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
      return total_energy(read(displacement));
    }

    /// What may make the results wrong, in words; usually nothing.
    const std::vector<std::string> &
    warnings() const
    {
      return matter->warnings;
    }

    /// @cond INTERNAL
    /// For the solver: with all finite elements, without the rows' wider reach, and with unknowns
    /// of its own, numbered point by point. Collective.
    BondAssembler(const Bonds<dim> &bonds, std::shared_ptr<internal::Medium> medium);

    Index
    dof(const unsigned int point, const unsigned int component) const
    {
      return serves_solver ? dim * static_cast<Index>(numbers[0][point]) + component :
                             bonds.dof(point, component);
    }

    const internal::Medium &
    medium() const
    {
      return *matter;
    }

    /// The displacement on local points.
    template <typename VectorType>
    internal::Field
    read(const VectorType &displacement) const
    {
      internal::Field u = bonds.table().make_field(dim);
      bonds.for_each_local_point([&](const unsigned int i) {
        for (unsigned int d = 0; d < dim; ++d)
          u[d][i] = displacement(dof(i, d));
      });
      return u;
    }

    template <typename MatrixType, typename ResidualType>
    void
    assemble_from(const internal::Field &u,
                  const Constraints     &constraints,
                  MatrixType            &tangent,
                  ResidualType          &residual,
                  const Stiffness       &stiffness) const;
    /// @endcond

  private:
    /// One bond's energy, the force on its near end, and its diagonal block of the tangent.
    struct Contribution
    {
      unsigned int           neighbor;
      double                 energy;
      dealii::Tensor<1, dim> force;
      dealii::Tensor<2, dim> block;
    };

    /// Something that acts on several points at once.
    struct Patch
    {
      std::vector<Index>         dofs;
      dealii::FullMatrix<double> matrix;
      dealii::Vector<double>     force;
      double                     energy = 0;
    };

    /// The part of assemble() that does not communicate.
    template <typename MatrixType, typename ResidualType>
    void
    add_own_rows(const internal::Field   &u,
                 const internal::Field   &swellings,
                 const Constraints       &constraints,
                 const std::vector<bool> &constrained,
                 MatrixType              &tangent,
                 ResidualType            &residual,
                 const Stiffness         &stiffness) const;

    /// Calls @p visit for the finite elements that this rank adds. Without @p u, sets only the
    /// degrees of freedom.
    void
    for_each_element(const internal::Field                    *u,
                     const std::function<void(const Patch &)> &visit) const;

    /// The same for each owned point's part of the tangent of the dilatation term.
    void
    for_each_horizon(const internal::Field                    *u,
                     const internal::Field                    &swellings,
                     const Stiffness                          &stiffness,
                     const std::function<void(const Patch &)> &visit) const;

    /// The response of a half, with the stiffness that the caller wants.
    Response
    respond(const internal::Medium::Spring &spring,
            int                             side,
            double                          swelling,
            const Stiffness                &stiffness) const;

    /// Of the bonds of an owned point that act.
    void
    contributions(const internal::Field     &u,
                  const internal::Field     &swellings,
                  unsigned int               point,
                  const Stiffness           &stiffness,
                  std::vector<Contribution> &result) const;

    double
    total_energy(const internal::Field &u) const;

    /// For each local point, whether any of its components is constrained.
    std::vector<bool>
    constrained_points(const Constraints &constraints) const;

    void
    append_dofs(const unsigned int point, std::vector<Index> &dofs) const
    {
      for (unsigned int d = 0; d < dim; ++d)
        dofs.push_back(dof(point, d));
    }

    /**
     * Whether point @p i stands for its bond to @p j where that must be added just once. If so,
     * sets the degrees of freedom of both.
     */
    bool
    claims(const unsigned int i, const unsigned int j, std::vector<Index> &dofs) const
    {
      dofs.clear();
      append_dofs(i, dofs);
      append_dofs(j, dofs);
      return dofs[0] < dofs[dim];
    }

    const Bonds<dim>                 &bonds;
    std::shared_ptr<internal::Medium> matter;
    bool                              serves_solver = false;
    /// Then, the number of each local point among those of all ranks.
    internal::Field numbers;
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
