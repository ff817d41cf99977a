// Times the kernels on one core, on a problem far larger than the cache. Prints JSON.
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/mesh/mesh.h>

#include "base/compat.h"
#include "base/stopwatch.h"
#include "mechanics/discrete_body.h"
#include "mechanics/vector_kernels.h"

#include <deal.II/base/mpi.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <hwy/targets.h>

#include <iostream>

using namespace perideal;
using namespace perideal::internal;

namespace
{
  /// The best of several times of each job. They take turns, so that all meet the same machine.
  void
  print_times(const std::vector<std::pair<const char *, std::function<void()>>> &jobs)
  {
    std::vector<double> best(jobs.size(), HUGE_VAL);
    for (int round = 0; round < 15; ++round)
      for (std::size_t k = 0; k < jobs.size(); ++k)
        {
          const Stopwatch watch;
          jobs[k].second();
          best[k] = std::min(best[k], watch.seconds());
        }
    for (std::size_t k = 0; k < jobs.size(); ++k)
      std::cout << ", \"" << jobs[k].first << "\": " << best[k];
  }

  void
  measure()
  {
    namespace trilinos = dealii::TrilinosWrappers;
    const Mesh<2>       mesh({0, 0}, {1, 1}, {{768, 768}}, MPI_COMM_SELF);
    const PointCloud<2> points(mesh.dof_handler());
    const Bonds<2>      bonds(points, Horizon::ratio(3));
    const BondLaw       law   = calibrate<2>({210e9, 2700});
    const BondTable    &table = bonds.table();

    // A term keeps the instruction set that it was made for.
    const std::int64_t supported = hwy::SupportedTargets();
    hwy::GetChosenTarget().Update(HWY_SCALAR | HWY_EMU128);
    DiscreteBody scalar(bonds.data(), Materials<2>(law).bind(bonds));
    hwy::GetChosenTarget().Update(supported);
    DiscreteBody body(bonds.data(), Materials<2>(law).bind(bonds));
    Energy      &energy = body.energy;

    // Strains as round a running crack: a third of the peak's, and a band that is past it.
    Field u = energy.make_field(), out = u;
    for (unsigned int i = 0; i < points.size(); ++i)
      u[1][i] = law.peak_strain() / std::sqrt(bonds.horizon(i)) *
                (points.position(i)[1] / 3 + (points.position(i)[1] > 0.5 ? 0.01 : 0));

    const dealii::IndexSet            dofs = bonds.owned_dofs();
    dealii::AffineConstraints<double> constraints;
    constraints.close();
    const BondAssembler<2>    assembler(bonds, law);
    trilinos::SparsityPattern pattern(dofs, MPI_COMM_SELF);
    assembler.make_sparsity_pattern(pattern, constraints);
    pattern.compress();
    trilinos::SparseMatrix matrix(pattern);
    trilinos::MPI::Vector  x(dofs, MPI_COMM_SELF), y(x);
    for (unsigned int i = 0; i < points.size(); ++i)
      y(points.dof(i, 1)) = u[1][i];
    y.compress(dealii::VectorOperation::insert);
    assembler.assemble(y, constraints, matrix, x);
    matrix.compress(dealii::VectorOperation::add);
    x.compress(dealii::VectorOperation::add);

    // Each array counts once: tangents, a start and an offset a column, 7 numbers a point.
    const double tangent_bytes = 4. * table.n_entries() + 4. * table.far_ends.size() +
                                 8. * table.offsets.size() + 8. * 7 * points.size();
    const auto            n = static_cast<std::size_t>(tangent_bytes / 24);
    AlignedVector<double> a(n, 1), b(n, 2), c(n, 3);

    std::cout << "{\"points\": " << points.size() << ", \"instruction_set\": \""
              << vector_kernels().instruction_set << "\", \"tangent_bytes\": " << tangent_bytes
              << ", \"triad_bytes\": " << 24 * n;
    print_times({{"force", [&] { energy.evaluate(energy.whole, u, out); }},
                 {"scalar_force", [&] { scalar.energy.evaluate(energy.whole, u, out); }},
                 {"triad",
                  [&] {
                    std::transform(b.begin(),
                                   b.end(),
                                   c.begin(),
                                   a.begin(),
                                   [](const double p, const double q) { return p + 3 * q; });
                  }},
                 {"epetra", [&] { matrix.vmult(y, x); }},
                 {"tangent", [&] { energy.multiply(energy.whole, u, out); }}});
    std::cout << "}\n";
  }
} // namespace

int
main(int argc, char **argv)
{
  try
    {
      const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
      measure();
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      return 1;
    }
}
