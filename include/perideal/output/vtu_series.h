#pragma once

#include <perideal/solver/evolution.h>

#include <memory>
#include <string>
#include <vector>

namespace perideal
{
  namespace internal
  {
    template <int dim>
    class SolutionFrames;
  }

  enum class BondOutput
  {
    none,
    intact,
    broken,
    all
  };

  /// Writes solution.pvd and, if asked, bonds.pvd, with the files that they list. Collective.
  template <int dim>
  class VtuSeries
  {
  public:
    /// Without a @p dof_handler the points are written as vertices; but an AdaptiveBody is always
    /// written on its present mesh. The directory must exist.
    VtuSeries(const dealii::DoFHandler<dim, dim> *dof_handler,
              std::string                         directory,
              BondOutput                          bond_output = BondOutput::none);

    ~VtuSeries();

    /// Adds the current state as frame @p index. Throws an OutputError if it cannot.
    void
    write(const Evolution<dim> &evolution, unsigned int index);

    /// Returns once the last frame is on disk, which it is as soon as write() has returned.
    void
    wait()
    {
    }

    /// Continues a series of the directory: keeps its frames up to @p last_index.
    void
    resume(unsigned int last_index);

    /// Whether stress, energy density and stability lose their last digits, which would take a
    /// third of a file; see doc/output.md. A uniform stress keeps them all.
    bool rounds = true;

  private:
    /// A list of frames, by index and file.
    using Frames = std::vector<std::pair<double, std::string>>;

    void
    write_list(const std::string &name, const Frames &frames) const;

    const dealii::DoFHandler<dim, dim>            *dof_handler;
    std::string                                    directory;
    BondOutput                                     bond_output;
    Frames                                         solution_frames, bond_frames;
    std::unique_ptr<internal::SolutionFrames<dim>> solution;
  };
} // namespace perideal
