#pragma once

#include <perideal/output/vtu_series.h>

#include <functional>
#include <ostream>

namespace perideal::internal
{
  /// One rank's part of a frame. It is cut into pieces, since deal.II's writer needs much memory a
  /// cell.
  struct VtuPieces
  {
    unsigned int n_pieces = 0;
    /// Neither communicates, nor reads anything that a later step changes.
    std::function<void(unsigned int piece, std::ostream &)>                    write_piece;
    std::function<void(const std::vector<std::string> &files, std::ostream &)> write_index;
  };

  /// Collective.
  template <int dim>
  VtuPieces
  solution_pieces(const dealii::DoFHandler<dim, dim> *dof_handler, const Evolution<dim> &evolution);

  template <int dim>
  VtuPieces
  bond_pieces(const Evolution<dim> &evolution, BondOutput which);
} // namespace perideal::internal
