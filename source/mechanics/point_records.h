#pragma once

#include <perideal/bonds/bonds.h>

#include "base/nearby_ranks.h"
#include "mechanics/state_registry.h"

#include <string>
#include <vector>

namespace perideal::internal
{
  /**
   * The state of points and their bonds as records, for a checkpoint or another mesh; see
   * doc/checkpoints.md. Points are known by their place: numbers change with the partition.
   */
  template <int dim>
  class PointRecords
  {
  public:
    /// @p path is for messages.
    PointRecords(std::string path, const Bonds<dim> &bonds);

    /// The records of a range of owned points.
    std::vector<double>
    pack(const StateRegistry::Block &block, unsigned int begin, unsigned int end) const;

    /// Gives the records in @p numbers to the points at their places, on whichever rank those are.
    /// Collective.
    void
    deliver(const StateRegistry::Block &block, const std::vector<double> &numbers);

    /// Throws an InputError unless every point has had its record.
    void
    check_complete() const;

  private:
    /// Where each record starts, and where the last ends.
    std::vector<std::size_t>
    starts_of(const StateRegistry::Block &block, const std::vector<double> &numbers) const;

    /// Gives a record to the owned point at its place, if there is one.
    void
    read(const StateRegistry::Block &block, const double *record, const double *end);

    void
    read_bond(const StateRegistry::Block &block, unsigned int point, const double *numbers) const;

    void
    append_place(unsigned int point, std::vector<double> &numbers) const;

    bool
    is_at(unsigned int point, const double *place) const;

    const std::string          path;
    const Bonds<dim>          &bonds;
    const double               tolerance;
    std::optional<BoxTree>     tree;
    std::optional<NearbyRanks> owners;
    std::vector<bool>          found;
  };
} // namespace perideal::internal
