#pragma once

#include "mechanics/subdomain.h"

namespace perideal::internal
{
  /// Where an entry of a symmetric matrix is in its lower triangle, stored by rows.
  constexpr int
  packed(const int row, const int column)
  {
    return row * (row + 1) / 2 + column;
  }

  /// Arithmetic on the points of a chunk, in SIMD. Weights have one component.
  struct VectorKernels
  {
    const char *instruction_set;

    /// y = a x + b y. With b = 0, y is not read.
    void (*combine)(const Chunk &, Field &y, double a, const Field &x, double b);

    /// y = a weights x.
    void (*weigh)(const Chunk &, Field &y, double a, const Field &x, const Field &weights);

    /// Multiplies y by @p free, component by component, and returns x . y.
    double (*mask)(const Chunk &, Field &y, const Field &free, const Field &x);

    /// With weights, unless they are null.
    double (*dot)(const Chunk &, const Field &x, const Field &y, const Field *weights);
    double (*max_norm)(const Chunk &, const Field &x, const Field *weights);

    /// Adds shift times weights to the diagonal of packed() blocks, and replaces them by their
    /// factors L and 1/D. Components that are not @p free get 1/D = 0.
    void (*factorize)(const Chunk &,
                      Field       &blocks,
                      const Field &free,
                      double       shift,
                      const Field &weights);

    /// A block Jacobi step: with y = A x on entry, y = x + a factors^-1 (b - y). A null @p x stands
    /// for zero, and y is then not read.
    void (*relax)(const Chunk &,
                  Field       &y,
                  double       a,
                  const Field &factors,
                  const Field &b,
                  const Field *x);
  };

  /// Those for the best instruction set that the processor has.
  const VectorKernels &
  vector_kernels();
} // namespace perideal::internal
