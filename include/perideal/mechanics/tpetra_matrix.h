#pragma once

#include <perideal/base/errors.h>

#include <deal.II/base/index_set.h>
#include <deal.II/lac/affine_constraints.templates.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <Teuchos_DefaultMpiComm.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <Tpetra_Vector.hpp>

namespace perideal
{
  /**
   * A Tpetra matrix that deal.II's constraints can write into, and so BondAssembler and your own
   * loop over cells too. It needs no deal.II with Tpetra's wrappers. Link `perideal::tpetra`.
   *
   * Set it to zero, add to it, and call compress(); then give tpetra() to a solver. A rank may add
   * to any row. Assemble the residual into a deal.II vector, and convert that with to_tpetra().
   */
  class TpetraMatrix
  {
  public:
    using Matrix     = Tpetra::CrsMatrix<double>;
    using Vector     = Tpetra::Vector<double>;
    using size_type  = dealii::types::global_dof_index;
    using value_type = double;

    /// With the entries that any rank has in its @p pattern, in rows of other ranks too.
    /// Collective.
    TpetraMatrix(const dealii::IndexSet               &owned,
                 const dealii::DynamicSparsityPattern &pattern,
                 MPI_Comm                              communicator)
    {
      std::vector<Index> own_rows, rows;
      for (const size_type row : owned)
        own_rows.push_back(row);
      std::vector<std::size_t> lengths;
      const dealii::IndexSet   stored = pattern.row_index_set().size() > 0 ?
                                          pattern.row_index_set() :
                                          dealii::complete_index_set(pattern.n_rows());
      for (const size_type row : stored)
        if (pattern.row_length(row) > 0)
          {
            rows.push_back(row);
            lengths.push_back(pattern.row_length(row));
          }
      const auto comm   = Teuchos::rcp(new Teuchos::MpiComm<int>(communicator));
      const auto map_of = [&](const std::vector<Index> &indices) {
        return Teuchos::rcp(new Matrix::map_type(Teuchos::OrdinalTraits<std::size_t>::invalid(),
                                                 Teuchos::arrayViewFromVector(indices),
                                                 0,
                                                 comm));
      };

      Graph local(map_of(rows), Teuchos::ArrayView<const std::size_t>(lengths));
      for (const Index row : rows)
        {
          columns.resize(pattern.row_length(row));
          for (size_type k = 0; k < columns.size(); ++k)
            columns[k] = pattern.column_number(row, k);
          local.insertGlobalIndices(row, Teuchos::ArrayView<const Index>(columns));
        }
      const auto graph = Teuchos::rcp(new Graph(map_of(own_rows), 0));
      graph->doExport(local,
                      Tpetra::Export<>(local.getRowMap(), graph->getRowMap()),
                      Tpetra::INSERT);
      graph->fillComplete();
      matrix = Teuchos::rcp(new Matrix(graph));
    }

    /// Writes into a matrix of your own, whose graph must have all entries already.
    explicit TpetraMatrix(Teuchos::RCP<Matrix> matrix)
      : matrix(std::move(matrix))
    {
    }

    /// deal.II's constraints ask at run time what kind of matrix this is.
    virtual ~TpetraMatrix() = default;

    /// Sets all entries, usually to zero, and allows adding to them. Collective.
    TpetraMatrix &
    operator=(const double value)
    {
      if (matrix->isFillComplete())
        matrix->resumeFill();
      matrix->setAllToScalar(value);
      return *this;
    }

    /// Zeros are left out. Throws an InputError if the pattern has no room for another value.
    void
    add(const size_type        row,
        const size_type        n_columns,
        const size_type *const indices,
        const double *const    values,
        bool /*elide_zero_values*/ = true,
        bool /*are_sorted*/        = false)
    {
      columns.clear();
      entries.clear();
      for (size_type k = 0; k < n_columns; ++k)
        if (values[k] != 0)
          {
            columns.push_back(indices[k]);
            entries.push_back(values[k]);
          }
      const auto n = static_cast<Matrix::local_ordinal_type>(columns.size());
      if (n > 0 && (matrix->isFillComplete() ||
                    matrix->sumIntoGlobalValues(row, n, entries.data(), columns.data()) != n))
        throw InputError("The Tpetra matrix cannot take an entry of row " + std::to_string(row) +
                         ". Set it to zero before each assembly, and make its pattern with the "
                         "same bonds and constraints.");
    }

    void
    add(const size_type row, const size_type column, const double value)
    {
      add(row, 1, &column, &value);
    }

    /// Sends what has been added to other ranks' rows. Collective.
    void
    compress(dealii::VectorOperation::values = dealii::VectorOperation::add)
    {
      matrix->fillComplete();
    }

    size_type
    m() const
    {
      return matrix->getRowMap()->getGlobalNumElements();
    }

    size_type
    n() const
    {
      return m();
    }

    const Teuchos::RCP<Matrix> &
    tpetra() const
    {
      return matrix;
    }

    /// A copy of the owned entries of a deal.II vector, whose rows are divided as this matrix's.
    template <typename VectorType>
    Teuchos::RCP<Vector>
    to_tpetra(const VectorType &vector) const
    {
      const auto result = Teuchos::rcp(new Vector(matrix->getRowMap()));
      const auto values = result->getDataNonConst();
      for (int k = 0; k < values.size(); ++k)
        values[k] = vector(result->getMap()->getGlobalElement(k));
      return result;
    }

    /// Sets the owned entries of a deal.II vector.
    template <typename VectorType>
    static void
    copy(const Vector &from, VectorType &to)
    {
      const auto values = from.getData();
      for (int k = 0; k < values.size(); ++k)
        to(from.getMap()->getGlobalElement(k)) = values[k];
    }

  private:
    using Index = Matrix::global_ordinal_type;
    using Graph = Matrix::crs_graph_type;

    Teuchos::RCP<Matrix> matrix;
    std::vector<Index>   columns;
    std::vector<double>  entries;
  };
} // namespace perideal
