#pragma once

#include <perideal/bonds/bonds.h>
#include <perideal/solver/equilibrium.h>

#include <string>
#include <vector>

namespace perideal::internal
{
  /**
   * The blocks of a checkpoint that hold records of points; see doc/checkpoints.md. Points are
   * known by their place, not by a number: numbers change with the partition.
   */
  template <int dim>
  class PointRecords
  {
  public:
    /// @p path is for messages.
    PointRecords(std::string path, const Bonds<dim> &bonds, Equilibrium &body);

    /// The names of the blocks that this body needs.
    std::vector<std::string>
    kinds() const;

    /// The records of a range of owned points.
    std::vector<double>
    pack(const std::string &kind, unsigned int begin, unsigned int end);

    /// Gives the records of a block to the owned points at their places. Those of "region" go into
    /// `selected`.
    void
    read(const std::string &kind, const std::vector<double> &numbers);

    /// Throws an InputError unless every point has had its record.
    void
    check_complete() const;

    Field selected;

  private:
    /// The numbers of a record after its place; and those of each bond that it lists, if it does.
    struct Shape
    {
      std::size_t head, per_bond;
    };

    static Shape
    shape_of(const std::string &kind);

    /// The fields whose values on the point start a record.
    std::vector<Field *>
    fields_of(const std::string &kind);

    void
    read_bond(const std::string &kind, unsigned int point, const double *numbers);

    void
    append_place(unsigned int point, std::vector<double> &numbers) const;

    bool
    is_at(unsigned int point, const double *place) const;

    const std::string      path;
    const Bonds<dim>      &bonds;
    Equilibrium           &body;
    const double           tolerance;
    std::optional<BoxTree> tree;
    std::vector<bool>      found;
  };
} // namespace perideal::internal
