#include "base/communication.h"
#include "base/text.h"
#include "output/files.h"
#include "output/vtu_pieces.h"
#include "solver/refiner.h"

#include <deal.II/base/multithread_info.h>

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

  } // namespace

  namespace internal
  {
    /// The files of one frame of one series.
    struct Frame
    {
      Frame(const std::string &series,
            const unsigned int index,
            VtuPieces          own,
            MPI_Comm           communicator)
        : pieces(std::move(own))
      {
        const std::vector<int> first =
          offsets_of(gather_all(std::vector<int>{static_cast<int>(pieces.n_pieces)}, communicator));
        first_own              = first[this_rank(communicator)];
        const std::string name = frame_name(series, index);
        listed                 = name + (first.back() == 1 ? ".vtu" : ".pvtu");
        for (int k = 0; k < first.back(); ++k)
          files.push_back(first.back() == 1 ? listed : concat(name, '.', k, ".vtu"));
      }

      void
      write_pieces(const std::string &directory) const
      {
        for (unsigned int k = 0; k < pieces.n_pieces; ++k)
          {
            std::ostringstream out;
            pieces.write_piece(k, out);
            write_file(directory + '/' + files[first_own + k], out.str());
          }
      }

      void
      write_index(const std::string &directory) const
      {
        if (files.size() <= 1)
          return;
        std::ostringstream out;
        pieces.write_index(files, out);
        write_file(directory + '/' + listed, out.str());
      }

      VtuPieces                pieces;
      std::vector<std::string> files;
      std::string              listed;
      unsigned int             first_own;
    };
  } // namespace internal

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
  VtuSeries<dim>::~VtuSeries()
  {
    if (background.valid())
      background.wait();
  }

  template <int dim>
  void
  VtuSeries<dim>::wait()
  {
    if (background.valid())
      background.get();
  }

  template <int dim>
  void
  VtuSeries<dim>::write_list(const std::string &name, const Frames &frames) const
  {
    std::string text =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n";
    for (const auto &[index, file] : frames)
      text += concat(
        "    <DataSet timestep=\"", std::llround(index), "\" part=\"0\" file=\"", file, "\"/>\n");
    write_file(concat(directory, '/', name, ".pvd"), text + "  </Collection>\n</VTKFile>\n");
  }

  template <int dim>
  void
  VtuSeries<dim>::write(const Evolution<dim> &evolution, const unsigned int index)
  {
    wait();
    MPI_Comm   communicator = evolution.bonds().points().communicator();
    const auto frames       = std::make_shared<std::vector<Frame>>();
    // The next step may replace the mesh of an AdaptiveBody, or refine it in place if it is the
    // user's.
    const auto *const refiner = evolution.refiner();
    const auto        mesh    = refiner != nullptr ? refiner->body.current->dof_handler : nullptr;
    const bool        lasts   = !mesh || mesh.use_count() > 0;
    frames->emplace_back("solution",
                         index,
                         solution_pieces(mesh ? mesh.get() : dof_handler, evolution),
                         communicator);
    if (bond_output != BondOutput::none)
      frames->emplace_back("bonds", index, bond_pieces(evolution, bond_output), communicator);

    const auto write_pieces = [this, frames] {
      for (const Frame &frame : *frames)
        frame.write_pieces(directory);
    };
    // A list names a frame only once all its files are whole.
    const auto write_lists = [this, frames, index] {
      for (std::size_t k = 0; k < frames->size(); ++k)
        {
          const Frame &frame = (*frames)[k];
          Frames      &list  = k == 0 ? solution_frames : bond_frames;
          frame.write_index(directory);
          if (!list.empty() && list.back().first == index)
            list.pop_back();
          if (!frame.files.empty())
            list.emplace_back(index, frame.listed);
          write_list(k == 0 ? "solution" : "bonds", list);
        }
    };
    // A large frame would add its memory to that of the solver, and takes little time beside it.
    if (n_ranks(communicator) == 1 && dealii::MultithreadInfo::n_threads() > 1 &&
        frames->front().files.size() == 1 && lasts)
      background = std::async(std::launch::async, [write_pieces, write_lists, mesh] {
        write_pieces();
        write_lists();
      });
    else
      {
        fail_together(communicator, write_pieces);
        on_first_rank(communicator, write_lists);
      }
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
