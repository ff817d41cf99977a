#include "base/communication.h"
#include "solver/tangent.h"

#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <Teuchos_ParameterList.hpp>
#include <ml_MultiLevelPreconditioner.h>

namespace perideal::internal
{
  namespace
  {
    namespace trilinos = dealii::TrilinosWrappers;
    using Index        = dealii::types::global_dof_index;

    /// ML needs a positive matrix, so where springs soften it gets a second one, with theirs
    /// stabilized. The unknowns are numbered point by point.
    class AssembledTangent : public Tangent
    {
    public:
      explicit AssembledTangent(const Energy &energy)
        : energy(energy)
        , table(energy.table)
        , dim(table.dim)
        , n_motions(dim * (dim + 1) / 2)
        , n_rows(dim * table.n_owned)
        , numbers(table.make_field(1))
      {
        const std::vector<int> first = offsets_of(
          gather_all(std::vector<int>{static_cast<int>(table.n_owned)}, table.communicator));
        const Index own = first[this_rank(table.communicator)];
        std::iota(numbers[0], numbers[0] + table.n_owned, own);
        table.halo.update(numbers);
        owned.set_size(dim * static_cast<Index>(first.back()));
        owned.add_range(dim * own, dim * own + n_rows);
        input.reinit(owned, table.communicator);
        output.reinit(input);
        find_rigid_motions();
      }

      void
      update(const Subdomain &, bool) override
      {
        preconditioner.clear();
        if (on_any_rank(!(free == energy.free), table.communicator))
          make_matrices();
        const bool softens = on_any_rank(fill(exact, Stiffness::exact), table.communicator);
        if (softens)
          fill(stable, Stiffness::stabilized);

        Teuchos::ParameterList settings;
        ML_Epetra::SetDefaults("SA", settings);
        settings.set("ML output", 0);
        settings.set("PDE equations", dim);
        settings.set("aggregation: type", "Uncoupled");
        settings.set("smoother: type", "Chebyshev");
        settings.set("smoother: sweeps", 2);
        settings.set("coarse: max size", 300);
        settings.set("null space: type", "pre-computed");
        settings.set("null space: dimension", n_motions);
        settings.set("null space: vectors", motions.data());
        preconditioner.initialize(softens ? stable : exact, settings);
      }

      double
      multiply(const Subdomain &domain, Field &v, Field &out) override
      {
        if (energy.reach() != Reach::neighbors) // The far part may need what the near one finds.
          domain.sweep(v, [&](const Chunk &chunk) {
            return energy.multiply_near(chunk, v, out, true), 0.;
          });
        apply(exact, v, out);
        return energy.finish_product(domain, v, out);
      }

      void
      precondition(const Subdomain &, const Field &residual, Field &out) override
      {
        apply(preconditioner, residual, out);
      }

    private:
      void
      find_rigid_motions()
      {
        Box own;
        for (unsigned int i = 0; i < table.n_owned; ++i)
          own.add(table.position(i));
        Box box;
        for (const Box &part :
             gather_all(std::vector<Box>(table.n_owned > 0 ? 1 : 0, own), table.communicator))
          box.add(part.low).add(part.high);
        motions.assign(std::max<std::size_t>(n_motions * n_rows, 1), 0.);
        for (std::size_t k = 0; k < n_rows; ++k)
          {
            const Vec arm = (1 / norm(box.high - box.low)) * (table.position(k / dim) - box.low);
            motions[(k % dim) * n_rows + k] = 1;
            for (int r = dim; r < n_motions; ++r)
              {
                Vec axis;
                axis[2 - (r - dim)]     = 1;
                motions[r * n_rows + k] = cross(axis, arm)[k % dim];
              }
          }
      }

      /// Calls add(row, columns, values) for each owned row. Newton's steps leave prescribed
      /// components as they are, so those have only a diagonal. Returns whether a spring softens.
      template <typename Add>
      bool
      for_each_row(const Stiffness which, const Add &add) const
      {
        TangentRow          row;
        std::vector<Index>  columns;
        std::vector<double> values;
        bool                softens = false;
        for (unsigned int i = 0; i < table.n_owned; ++i)
          {
            energy.row(i, row);
            for (int a = 0; a < dim; ++a)
              {
                Vec diagonal;
                diagonal[a] = (free[a][i] != 0 ? energy.shift : 1.) * energy.rest_stiffness[0][i];
                columns.clear();
                values.clear();
                const auto append = [&](const unsigned int j, const Vec &entries) {
                  for (int b = 0; b < dim; ++b)
                    if (free[a][i] * free[b][j] != 0 || (j == i && a == b))
                      {
                        columns.push_back(dim * static_cast<Index>(numbers[0][j]) + b);
                        values.push_back(entries[b]);
                      }
                  diagonal = diagonal - free[a][i] * entries;
                };
                const auto as_wanted = [&](const double tangent) {
                  softens = softens || tangent < 0;
                  return which == Stiffness::exact ? tangent : stabilized(tangent);
                };
                for (const TangentRow::Spring &spring : row.springs)
                  {
                    const Vec xi = table.position(spring.neighbor) - table.position(i);
                    append(spring.neighbor, -as_wanted(spring.tangent) * xi[a] * xi);
                  }
                for (const auto &[direction, tangent] : row.grounds)
                  diagonal = diagonal + free[a][i] * as_wanted(tangent) * direction[a] * direction;
                for (const TangentRow::Block &block : row.blocks)
                  append(block.neighbor, to_vec<3>(&block.matrix[3 * a]));
                append(i, Vec(diagonal));
                add(dim * static_cast<Index>(numbers[0][i]) + a, columns, values);
              }
          }
        return softens;
      }

      void
      make_matrices()
      {
        free = energy.free;
        trilinos::SparsityPattern pattern(owned, table.communicator);
        for_each_row(Stiffness::exact,
                     [&](const Index row, const std::vector<Index> &columns, const auto &) {
                       pattern.add_entries(row, columns.begin(), columns.end());
                     });
        pattern.compress();
        exact.reinit(pattern);
        stable.reinit(pattern);
      }

      bool
      fill(trilinos::SparseMatrix &matrix, const Stiffness which) const
      {
        matrix = 0;
        const bool softens =
          for_each_row(which, [&](const Index row, const auto &columns, const auto &values) {
            matrix.add(row, columns, values);
          });
        matrix.compress(dealii::VectorOperation::add);
        return softens;
      }

      template <typename Operator>
      void
      apply(const Operator &matrix, const Field &from, Field &to)
      {
        for (int d = 0; d < dim; ++d)
          for (std::size_t i = 0; i < table.n_owned; ++i)
            input.begin()[dim * i + d] = from[d][i];
        matrix.vmult(output, input);
        for (int d = 0; d < dim; ++d)
          for (std::size_t i = 0; i < table.n_owned; ++i)
            to[d][i] = output.begin()[dim * i + d] * free[d][i];
      }

      const Energy     &energy;
      const BondTable  &table;
      const int         dim, n_motions;
      const std::size_t n_rows;
      /// Of each local point, among those of all ranks.
      Field            numbers;
      dealii::IndexSet owned;

      std::vector<double>       motions;
      Field                     free;
      trilinos::SparseMatrix    exact, stable;
      trilinos::PreconditionAMG preconditioner;
      trilinos::MPI::Vector     input, output;
    };
  } // namespace

  std::unique_ptr<Tangent>
  make_assembled_tangent(const Energy &energy)
  {
    return std::make_unique<AssembledTangent>(energy);
  }
} // namespace perideal::internal
