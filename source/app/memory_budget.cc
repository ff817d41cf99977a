#include <perideal/material/bond_law.h>

#include "app/machine.h"
#include "app/memory_budget.h"
#include "base/communication.h"
#include "base/text.h"

#include <deal.II/base/types.h>

namespace perideal::internal
{
  // The sizes are measured. Bonds off a lattice need indices and directions, and a matrix needs
  // much more.
  MemoryBudget::MemoryBudget(const Parameters &parameters,
                             const bool        is_lattice,
                             const double      memory_of_bond,
                             MPI_Comm          communicator)
    : dim(static_cast<int>(parameters[""].number("Dimension")))
    , a_point(dim == 2                                           ? 1500 :
              parameters["Model"].text("Quadrature") == "fitted" ? 3500 :
                                                                   1900)
    , a_bond((is_lattice ? 56 : 64 + 16 * dim) +
             (parameters["Solver"].text("Method") == "assembled" ? 100 * dim * dim : 0) +
             memory_of_bond)
    , communicator(communicator)
  {
  }

  double
  MemoryBudget::estimate(const double n_points, const double n_bonds) const
  {
    constexpr double libraries = 2e8;
    return n_points * a_point + n_bonds * a_bond + libraries * n_ranks(communicator);
  }

  void
  MemoryBudget::require(const double       n_points,
                        const double       n_bonds,
                        const Section     &section,
                        const std::string &key,
                        const std::string &remedy) const
  {
    const double needed = estimate(n_points, n_bonds), available = available_memory(communicator);
    if (!(needed <= available))
      section.fail(key,
                   concat("about ",
                          rounded(n_points, 2),
                          " points",
                          n_bonds > 0 ? " and " + rounded(n_bonds, 2) + " bonds" : "",
                          " need ",
                          rounded(needed / 1e9, 2),
                          " GB of memory, and there are ",
                          rounded(available / 1e9, 3),
                          " GB. ",
                          remedy));
    if (dim * n_points > std::numeric_limits<int>::max() &&
        sizeof(dealii::types::global_dof_index) == 4)
      section.fail(key,
                   "there are more unknowns than 32-bit indices can number. Use a deal.II with "
                   "64-bit indices.");
  }

  MemoryBudget::Room
  MemoryBudget::room(const double horizon_ratio) const
  {
    // Cells of the band can be finer than it needs, and the last mesh stays while the next is made.
    const double bonds_a_point = 1.5 * unit_ball_volume(dim) * std::pow(horizon_ratio, dim) / 2;
    const double n_points      = std::max(available_memory(communicator) - estimate(0, 0), 0.) /
                            (a_point + bonds_a_point * a_bond);
    return {n_points / 2, n_points * bonds_a_point};
  }
} // namespace perideal::internal
