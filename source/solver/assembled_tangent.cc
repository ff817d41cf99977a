#include <perideal/base/communication.h>
#include <perideal/base/compat.h>
#include <perideal/mechanics/bond_assembler.h>
#include <perideal/solver/tangent.h>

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

    /// ML needs a positive matrix, so where bonds soften it gets a second one, with theirs
    /// stabilized.
    template <int dim>
    class AssembledTangent : public Tangent
    {
    public:
      AssembledTangent(const Bonds<dim>       &bonds,
                       std::shared_ptr<Medium> medium,
                       const Network          &network)
        : bonds(bonds)
        , assembler(bonds, std::move(medium))
        , network(network)
        , n_rows(dim * bonds.points().size())
        , owned(dofs_below(bonds.points().size()))
        , relevant(dofs_below(bonds.table().n_local))
        , input(owned, bonds.points().communicator())
        , output(input)
      {
        find_rigid_motions();
      }

      void
      update(const Region &, const Field &u, const double blend, bool) override
      {
        preconditioner.clear();
        if (on_any_rank(!(free == network.free), bonds.points().communicator()))
          make_matrices();

        bool softens = false;
        assemble(u, exact, [&](const double tangent, const double secant) {
          const double k = tangent + blend * (secant - tangent);
          softens        = softens || k < 0;
          return k;
        });
        softens = on_any_rank(softens, bonds.points().communicator());
        if (softens)
          {
            stable.copy_from(exact);
            add_softening_bonds();
          }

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
      multiply(const Region &region, Field &v, Field &out) override
      {
        if (network.dilates())
          network.multiply(region, v, out); // for the change of the swellings
        apply(exact, v, out);
        network.add_far_couplings(region, v, out);
        return region.dot(v, out);
      }

      void
      precondition(const Region &, const Field &residual, Field &out) override
      {
        apply(preconditioner, residual, out);
      }

    private:
      static constexpr int n_motions = dim * (dim + 1) / 2;

      /// Of the local points below @p end.
      dealii::IndexSet
      dofs_below(const unsigned int end) const
      {
        dealii::IndexSet set(dim * bonds.points().n_global_points());
        if (n_rows > 0)
          set.add_range(assembler.dof(0, 0), assembler.dof(0, 0) + n_rows);
        for (unsigned int i = bonds.table().first_halo; i < end; ++i)
          set.add_range(assembler.dof(i, 0), assembler.dof(i, 0) + dim);
        set.compress();
        return set;
      }

      void
      find_rigid_motions()
      {
        const Box &box = bonds.points().bounding_box();
        motions.assign(std::max<std::size_t>(n_motions * n_rows, 1), 0.);
        for (std::size_t k = 0; k < n_rows; ++k)
          {
            const Vec arm =
              (1 / norm(box.high - box.low)) * (network.table.position(k / dim) - box.low);
            motions[(k % dim) * n_rows + k] = 1;
            for (int r = dim; r < n_motions; ++r)
              {
                Vec axis;
                axis[2 - (r - dim)]     = 1;
                motions[r * n_rows + k] = cross(axis, arm)[k % dim];
              }
          }
      }

      /// Newton's steps leave prescribed components as they are.
      void
      make_matrices()
      {
        free = network.free;
        reinit(constraints, owned, relevant);
        bonds.for_each_local_point([&](const unsigned int i) {
          for (unsigned int d = 0; d < dim; ++d)
            if (free[d][i] == 0)
              prescribe(constraints, assembler.dof(i, d), 0);
        });
        constraints.close();

        trilinos::SparsityPattern pattern(owned, owned, relevant, bonds.points().communicator());
        assembler.make_sparsity_pattern(pattern, constraints);
        pattern.compress();
        exact.reinit(pattern);
        stable.reinit(pattern);
      }

      void
      assemble(const Field                                  &u,
               trilinos::SparseMatrix                       &matrix,
               const typename BondAssembler<dim>::Stiffness &stiffness)
      {
        matrix = 0;
        output = 0;
        assembler.assemble_from(u, constraints, matrix, output, stiffness);
        // The shift; and a diagonal for a prescribed component even if it has lost its bonds.
        for (std::size_t k = 0; k < n_rows; ++k)
          {
            const auto dof = assembler.dof(k / dim, k % dim);
            matrix.add(dof,
                       dof,
                       (free[k % dim][k / dim] != 0 ? network.shift : 1.) *
                         network.rest_stiffness[0][k / dim]);
          }
        matrix.compress(dealii::VectorOperation::add);
        output.compress(dealii::VectorOperation::add);
      }

      /// Turns the copy of the exact tangent into the stabilized one.
      void
      add_softening_bonds()
      {
        const BondTable &table = network.table;
        for (unsigned int i = 0; i < table.n_owned; ++i)
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            const double added = stabilized(network.tangent(entry)) - network.tangent(entry);
            if (added == 0 || table.scales[entry] < 0)
              return;
            const Vec xi = table.position(j) - table.position(i);
            for (unsigned int a = 0; a < dim; ++a)
              for (unsigned int b = 0; b < dim; ++b)
                for (const unsigned int end : {i, j})
                  if (free[a][i] != 0 && free[b][end] != 0)
                    stable.add(assembler.dof(i, a),
                               assembler.dof(end, b),
                               (end == i ? added : -added) * xi[a] * xi[b]);
          });
        stable.compress(dealii::VectorOperation::add);
      }

      template <typename Operator>
      void
      apply(const Operator &matrix, const Field &from, Field &to)
      {
        for (std::size_t k = 0; k < n_rows; ++k)
          input.begin()[k] = from[k % dim][k / dim];
        matrix.vmult(output, input);
        for (std::size_t k = 0; k < n_rows; ++k)
          to[k % dim][k / dim] = output.begin()[k] * free[k % dim][k / dim];
      }

      const Bonds<dim>        &bonds;
      const BondAssembler<dim> assembler;
      const Network           &network;
      const std::size_t        n_rows;
      const dealii::IndexSet   owned, relevant;

      std::vector<double>               motions;
      Field                             free;
      dealii::AffineConstraints<double> constraints;
      trilinos::SparseMatrix            exact, stable;
      trilinos::PreconditionAMG         preconditioner;
      trilinos::MPI::Vector             input, output;
    };
  } // namespace

  template <int dim>
  std::unique_ptr<Tangent>
  make_assembled_tangent(const Bonds<dim>       &bonds,
                         std::shared_ptr<Medium> medium,
                         const Network          &network)
  {
    return std::make_unique<AssembledTangent<dim>>(bonds, std::move(medium), network);
  }

  template std::unique_ptr<Tangent>
  make_assembled_tangent(const Bonds<2> &, std::shared_ptr<Medium>, const Network &);
  template std::unique_ptr<Tangent>
  make_assembled_tangent(const Bonds<3> &, std::shared_ptr<Medium>, const Network &);
} // namespace perideal::internal
