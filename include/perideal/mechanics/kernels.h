#pragma once

#include <perideal/mechanics/network.h>

/**
 * The loops over bonds, in SIMD, for the instruction set that the processor has. Each works on one
 * chunk, reads the halo of its input, and writes only to the chunk's points and entries.
 */
namespace perideal::internal::kernels
{
  /// See Network::evaluate().
  double
  evaluate(Network     &network,
           const Chunk &chunk,
           const Field &u,
           double       blend,
           Field       &gradient,
           Field       *point_energies);

  /// See Network::multiply(); it sets Network::swelling_change, and leaves out the far couplings.
  double
  multiply(const Network &network, const Chunk &chunk, const Field &v, Field &out);

  /// See Network::largest_strains().
  double
  largest_strains(const Network &network, const Chunk &chunk, const Field &u, Field &strains);

  /// See Network::step_length().
  double
  step_length(const Network &network, const Chunk &chunk, const Field &u, const Field &step);

  /// Sets Network::swellings. Returns at how many points they did not converge.
  double
  swell(Network &network, const Chunk &chunk, const Field &u);

  /// Like evaluate(), largest_strains() and step_length(), for a medium that is not plain.
  double
  evaluate_medium(Network     &network,
                  const Chunk &chunk,
                  const Field &u,
                  double       blend,
                  Field       &gradient,
                  Field       *point_energies);

  double
  largest_medium_strains(const Network &network,
                         const Chunk   &chunk,
                         const Field   &u,
                         Field         &strains);

  double
  medium_step_length(const Network &network,
                     const Chunk   &chunk,
                     const Field   &u,
                     const Field   &step,
                     const Field   *eigenstrain_step);

  /// Adds the forces of Network::swelling_change to the free components of @p out. Returns their
  /// work on @p v.
  double
  add_swelling_forces(const Network &network, const Chunk &chunk, const Field &v, Field &out);

  /// About the largest stretch that bonds would have in the place of each point's elements.
  void
  element_stretches(const Network &network,
                    const Chunk   &chunk,
                    const Field   &u,
                    const Field   *eigenstrain,
                    const Field   &reliefs,
                    Field         &out);

  /// See Network::rest_stiffness.
  void
  rest_stiffness(const Network &network, const Chunk &chunk, Field &out);

  /// The lower triangle, by rows, of each point's diagonal block of the tangent.
  void
  diagonal(const Network &network, const Chunk &chunk, Field &blocks);

  /// The factors L and 1/D of the diagonal blocks of the stabilized tangent, stored likewise.
  void
  factorize_diagonal(const Network &network, const Chunk &chunk, Field &factors);

  /// With the tangent A, out = b - A x, on the free components.
  void
  residual(const Network &network, const Chunk &chunk, const Field &b, const Field &x, Field &out);

  /// A block Jacobi step: out = x + weight factors^-1 (b - A x). A null @p x stands for zero.
  void
  relax(const Network &network,
        const Chunk   &chunk,
        const Field   &factors,
        double         weight,
        const Field   &b,
        const Field   *x,
        Field         &out);

  /// y = a x + b y.
  void
  combine(const Chunk &chunk, Field &y, double a, const Field &x, double b);

  /// With a weight for each point, if @p weights is not null.
  double
  dot(const Chunk &chunk, const Field &x, const Field &y, const Field *weights);

  double
  max_norm(const Chunk &chunk, const Field &x, const Field *weights);

  /// The name of the instruction set in use.
  const char *
  instruction_set();
} // namespace perideal::internal::kernels
