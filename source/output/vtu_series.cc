#include "base/communication.h"
#include "base/text.h"
#include "output/files.h"
#include "output/vtu_pieces.h"
#include "solver/refiner.h"

#include <filesystem>
#include <iomanip>

namespace perideal
{
  using namespace internal;

  namespace
  {
    std::string
    frame_name(const std::string &series, const unsigned int index)
    {
      return concat(series, '-', std::setw(5), std::setfill('0'), index);
    }

    /// Writes the pieces of all ranks, and returns the file that stands for them, if there are any.
    std::string
    write_frame(const std::string &directory,
                const std::string &name,
                const VtuPieces   &own,
                MPI_Comm           communicator)
    {
      const std::vector<int> first =
        offsets_of(gather_all(std::vector<int>{static_cast<int>(own.n_pieces)}, communicator));
      const int  n       = first.back();
      const auto file_of = [&](const int k) {
        return n == 1 ? name + ".vtu" : concat(name, '.', k, ".vtu");
      };
      fail_together(communicator, [&] {
        for (unsigned int k = 0; k < own.n_pieces; ++k)
          own.make(k).write(directory + '/' + file_of(first[this_rank(communicator)] + k));
      });
      if (n <= 1)
        return n == 1 ? file_of(0) : "";
      on_first_rank(communicator, [&] {
        std::vector<std::string> files(n);
        for (int k = 0; k < n; ++k)
          files[k] = file_of(k);
        write_file(concat(directory, '/', name, ".pvtu"), own.make(0).index_of(files));
      });
      return name + ".pvtu";
    }
  } // namespace

  template <int dim>
  VtuSeries<dim>::VtuSeries(const dealii::DoFHandler<dim, dim> *const dof_handler,
                            std::string                               directory,
                            const BondOutput                          bond_output)
    : dof_handler(dof_handler)
    , directory(std::move(directory))
    , bond_output(bond_output)
  {
  }

  template <int dim>
  VtuSeries<dim>::~VtuSeries() = default;

  template <int dim>
  void
  VtuSeries<dim>::write_list(const std::string &name, const Frames &frames) const
  {
    std::string text =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n";
    for (const auto &[index, file] : frames)
      text.append("    <DataSet timestep=\"")
        .append(std::to_string(std::llround(index)))
        .append("\" part=\"0\" file=\"")
        .append(file)
        .append("\"/>\n");
    write_file(concat(directory, '/', name, ".pvd"), text + "  </Collection>\n</VTKFile>\n");
  }

  template <int dim>
  void
  VtuSeries<dim>::write(const Evolution<dim> &evolution, const unsigned int index)
  {
    MPI_Comm   communicator = evolution.bonds().points().communicator();
    const auto add          = [&](const char *const series, const VtuPieces &pieces, Frames &list) {
      const std::string file =
        write_frame(directory, frame_name(series, index), pieces, communicator);
      if (!list.empty() && list.back().first == index)
        list.pop_back();
      if (!file.empty())
        list.emplace_back(index, file);
      on_first_rank(communicator, [&] { write_list(series, list); });
    };
    if (const auto *const refiner = evolution.refiner();
        !solution || !solution->belongs_to(evolution.bonds()))
      solution = std::make_unique<SolutionFrames<dim>>(refiner != nullptr ?
                                                         refiner->body.current->dof_handler.get() :
                                                         dof_handler,
                                                       evolution.bonds());
    add("solution", solution->next(evolution, rounds), solution_frames);
    if (bond_output != BondOutput::none)
      add("bonds", bond_pieces(evolution, bond_output), bond_frames);
  }

  template <int dim>
  void
  VtuSeries<dim>::resume(const unsigned int last_index)
  {
    for (const auto &[series, frames] :
         {std::pair("solution", &solution_frames), std::pair("bonds", &bond_frames)})
      {
        std::error_code   ignored;
        const std::string list = concat(directory, '/', series, ".pvd");
        if (!std::filesystem::exists(list, ignored))
          continue;
        const std::string text = read_bytes(list);
        for (unsigned int index = 0; index <= last_index; ++index)
          for (const char *const extension : {".vtu", ".pvtu"})
            if (const std::string file = frame_name(series, index) + extension;
                text.find(file) != std::string::npos)
              frames->emplace_back(index, file);
        write_list(series, *frames);
      }
  }

  template class VtuSeries<2>;
  template class VtuSeries<3>;
} // namespace perideal
