#pragma once

#include "mechanics/energy.h"

namespace perideal::internal
{
  /// The matrix of Newton's method and its preconditioner. They act on the free components.
  class Tangent
  {
  public:
    virtual ~Tangent() = default;

    /// Follows the energy's last evaluation. With @p afresh, no part of an earlier preconditioner
    /// is worth keeping.
    virtual void
    update(const Subdomain &domain, bool afresh) = 0;

    /// out = tangent times v. Returns v . out.
    virtual double
    multiply(const Subdomain &domain, Field &v, Field &out) = 0;

    /// Applies a positive, but not exactly linear, approximation of the inverse.
    virtual void
    precondition(const Subdomain &domain, const Field &residual, Field &out) = 0;
  };

  /// Work space that the tangents of nested subdomains share. The iterate is zero outside the
  /// current one.
  struct SmootherScratch
  {
    Field factors, iterate;
  };

  /// The energy's own kernels under multigrid.
  std::unique_ptr<Tangent>
  make_matrix_free_tangent(const Energy &energy, SmootherScratch &scratch);

  /// An Epetra matrix of the near part under ML, both made anew at each update.
  std::unique_ptr<Tangent>
  make_assembled_tangent(const Energy &energy);

  /// The @p inner one, with a preconditioner that knows the EnergyTerm::released_motions().
  std::unique_ptr<Tangent>
  make_deflated_tangent(const Energy &energy, std::unique_ptr<Tangent> inner);
} // namespace perideal::internal
