#pragma once

#include <perideal/mechanics/network.h>

#include <memory>

namespace perideal
{
  template <int dim>
  class Bonds;
} // namespace perideal

namespace perideal::internal
{
  /// The matrix of Newton's method and its preconditioner. They act on the free components.
  class Tangent
  {
  public:
    virtual ~Tangent() = default;

    /**
     * Follows the network's last evaluation, which was at @p u with @p blend. With @p afresh, no
     * part of an earlier preconditioner is worth keeping.
     */
    virtual void
    update(const Region &region, const Field &u, double blend, bool afresh) = 0;

    /// out = tangent times v. Returns v . out.
    virtual double
    multiply(const Region &region, Field &v, Field &out) = 0;

    /// Applies a positive, but not exactly linear, approximation of the inverse.
    virtual void
    precondition(const Region &region, const Field &residual, Field &out) = 0;
  };

  /// The network's own kernels under multigrid.
  std::unique_ptr<Tangent>
  make_matrix_free_tangent(const Network &network, std::shared_ptr<struct SmootherScratch> scratch);

  /// An Epetra matrix from the bond assembler under ML, both made anew at each update.
  /// Network::add_far_couplings() does the rest of its product.
  template <int dim>
  std::unique_ptr<Tangent>
  make_assembled_tangent(const Bonds<dim>       &bonds,
                         std::shared_ptr<Medium> medium,
                         const Network          &network);

  /// Work space that the tangents of nested regions share. The iterate is zero outside the
  /// current one.
  struct SmootherScratch
  {
    explicit SmootherScratch(const Network &network)
      : factors(network.table.make_field(network.n_components * (network.n_components + 1) / 2))
      , iterate(network.make_field())
    {
    }

    Field factors, iterate;
  };
} // namespace perideal::internal
