#include <perideal/output/checkpoint.h>

#include "base/communication.h"
#include "base/text.h"
#include "mechanics/point_records.h"
#include "output/checkpoint_file.h"
#include "output/files.h"
#include "solver/refiner.h"

namespace perideal
{
  using namespace internal;

  namespace
  {
    constexpr unsigned int points_a_block = 1 << 14;

    /// Rank 0 takes one block of one rank at a time, and keeps the first @p failure to write.
    template <int dim>
    void
    write_records(const PointRecords<dim>    &records,
                  const StateRegistry::Block &arrays,
                  const std::string          &kind,
                  const PointCloud<dim>      &points,
                  std::optional<BlockWriter> &blocks,
                  std::optional<OutputError> &failure)
    {
      MPI_Comm                        communicator = points.communicator();
      const std::vector<unsigned int> counts =
        gather_all(std::vector<unsigned int>{points.size()}, communicator);
      const int me = this_rank(communicator);
      for (int rank = 0; rank < static_cast<int>(counts.size()); ++rank)
        for (unsigned int begin = 0; begin < counts[rank] && (me == 0 || me == rank);
             begin += points_a_block)
          {
            constexpr int tag = 7103;
            std::string   block =
              me == rank ?
                  to_bytes(
                  records.pack(arrays, begin, std::min(begin + points_a_block, counts[rank]))) :
                  "";
            if (me != 0)
              MPI_Ssend(block.data(), block.size(), MPI_BYTE, 0, tag, communicator);
            else if (rank != 0)
              {
                MPI_Status status;
                int        size = 0;
                MPI_Probe(rank, tag, communicator, &status);
                MPI_Get_count(&status, MPI_BYTE, &size);
                block.resize(size);
                MPI_Recv(block.data(), size, MPI_BYTE, rank, tag, communicator, MPI_STATUS_IGNORE);
              }
            try
              {
                if (blocks && !failure)
                  blocks->add(kind, block);
              }
            catch (const OutputError &error)
              {
                failure = error;
              }
          }
    }

    /// By column, so that a later version, or a run with one more gauge, can add columns.
    void
    set_column(Table &table, const std::string &name, const std::vector<double> &values)
    {
      table.rows.resize(values.size(), std::vector<double>(table.columns.size(), 0.));
      const std::size_t column =
        std::find(table.columns.begin(), table.columns.end(), name) - table.columns.begin();
      if (column == table.columns.size())
        throw InputError(concat("The checkpoint's history has the column ",
                                quote(name),
                                ", and this run has not. Keep the boundaries of the first run."));
      for (std::size_t r = 0; r < values.size(); ++r)
        table.rows[r][column] = values[r];
    }

    /// Not every checkpoint has this column, and it follows from four that all have.
    void
    restore_energy_residual(Table &steps)
    {
      const std::vector<double> work       = steps.column("external_work"),
                                stored     = steps.column("stored_energy"),
                                dissipated = steps.column("dissipated_energy"),
                                released   = steps.column("released_energy");
      std::vector<double> residuals;
      for (std::size_t k = 0; k < work.size(); ++k)
        {
          Step<2> step;
          step.external_work     = work[k];
          step.stored_energy     = stored[k];
          step.dissipated_energy = dissipated[k];
          step.released_energy   = released[k];
          residuals.push_back(step.energy_residual());
        }
      set_column(steps, "energy_residual", residuals);
    }

    /// If @p name starts with @p kind, takes that off.
    bool
    strip(std::string &name, const std::string &kind)
    {
      return name.rfind(kind, 0) == 0 && (name.erase(0, kind.size()), true);
    }
  } // namespace

  template <int dim>
  void
  write_checkpoint(const std::string     &path,
                   const std::string     &previous_path,
                   Evolution<dim>        &evolution,
                   const History         &history,
                   const CheckpointNotes &notes)
  {
    const StateRegistry        state        = evolution.state();
    const PointCloud<dim>     &points       = evolution.bonds().points();
    MPI_Comm                   communicator = points.communicator();
    const std::vector<double>  sizes        = {double(points.n_global_points()),
                                               double(evolution.bonds().n_global_bonds())};
    std::optional<AtomicFile>  file;
    std::optional<BlockWriter> blocks;
    on_first_rank(communicator, [&] {
      blocks.emplace(file.emplace(path));
      blocks->add("sizes", to_bytes(sizes));
      if (evolution.refiner() != nullptr)
        blocks->add("mesh", to_bytes(evolution.refiner()->record()));
      for (const auto &[name, text] : notes)
        blocks->add("note/" + name, text);
      for (const auto &[name, number] : state.numbers)
        blocks->add("state/" + name, to_bytes({number.get()}));
      for (const auto &[kind, table] : {std::pair("history/", &history.steps),
                                        std::pair("newton/", &history.newton),
                                        std::pair("tips/", &history.tips)})
        for (const std::string &column : table->columns)
          blocks->add(kind + column, to_bytes(table->column(column)));
    });

    PointRecords<dim>          records(path, evolution.bonds());
    std::optional<OutputError> failure;
    for (const auto &[kind, arrays] : state.blocks)
      if (kind != StateRegistry::unsaved)
        write_records(records, arrays, kind, points, blocks, failure);
    on_first_rank(communicator, [&] {
      if (failure)
        throw OutputError(*failure);
      blocks->close();
      file->commit(previous_path);
    });
  }

  CheckpointNotes
  inspect_checkpoint(const std::string &path, MPI_Comm communicator)
  {
    CheckpointNotes notes;
    try
      {
        fail_together(communicator, [&] {
          BlockReader reader(path);
          for (std::string name, content; reader.next(name, content);)
            if (strip(name, "note/"))
              notes[name] = content;
        });
      }
    catch (const InputError &error)
      {
        throw DamagedCheckpoint(error.what());
      }
    return notes;
  }

  template <int dim>
  void
  read_checkpoint(const std::string &path, Evolution<dim> &evolution, History &history)
  {
    const auto for_each_block = [&](const std::string &wanted, const auto &visit) {
      fail_together(evolution.bonds().points().communicator(), [&] {
        BlockReader reader(path);
        for (std::string name, content; reader.next(name, content);)
          if (name == wanted)
            visit(to_numbers(content));
      });
    };
    // The points must be there before their state is.
    if (evolution.refiner() != nullptr)
      {
        std::vector<double> mesh;
        for_each_block("mesh", [&](const std::vector<double> &numbers) { mesh = numbers; });
        evolution.follow_mesh(mesh);
      }
    const PointCloud<dim> &points = evolution.bonds().points();
    PointRecords<dim>      records(path, evolution.bonds());
    if (const StateRegistry state = evolution.state(); state.blocks.count("region") > 0)
      {
        // The bonds must be there before their damage is.
        const StateRegistry::Block &region = state.blocks.at("region");
        *region.on_points[0]               = evolution.bonds().table().make_field(1);
        for_each_block("region",
                       [&](const std::vector<double> &numbers) { records.read(region, numbers); });
        evolution.follow_region();
      }
    const StateRegistry       state = evolution.state();
    const std::vector<double> sizes = {double(points.n_global_points()),
                                       double(evolution.bonds().n_global_bonds())};
    fail_together(points.communicator(), [&] {
      BlockReader reader(path);
      for (std::string name, content; reader.next(name, content);)
        if (const std::vector<double> numbers = to_numbers(content);
            name != StateRegistry::unsaved && state.blocks.count(name) > 0)
          records.read(state.blocks.at(name), numbers);
        else if (name == "sizes" && numbers.size() == 2 && numbers != sizes)
          throw InputError(concat(path,
                                  ": the mesh has changed: the checkpoint has ",
                                  std::llround(numbers[0]),
                                  " points and ",
                                  std::llround(numbers[1]),
                                  " bonds, and this run has ",
                                  std::llround(sizes[0]),
                                  " and ",
                                  std::llround(sizes[1]),
                                  ". Resume with the mesh of its run."));
        else if (strip(name, "state/") && state.numbers.count(name) == 1 && numbers.size() == 1)
          state.numbers.at(name).set(numbers[0]);
        else if (strip(name, "history/"))
          set_column(history.steps, name, numbers);
        else if (strip(name, "newton/"))
          set_column(history.newton, name, numbers);
        else if (strip(name, "tips/"))
          set_column(history.tips, name, numbers);
      records.check_complete();
    });
    restore_energy_residual(history.steps);
    // A checkpoint without this column is of a mesh that never changed.
    if (std::vector<double> counts = history.steps.column("points");
        !counts.empty() && counts[0] == 0)
      set_column(history.steps, "points", std::vector<double>(counts.size(), sizes[0]));
    evolution.resume();
  }

  template void
  write_checkpoint(const std::string &,
                   const std::string &,
                   Evolution<2> &,
                   const History &,
                   const CheckpointNotes &);
  template void
  write_checkpoint(const std::string &,
                   const std::string &,
                   Evolution<3> &,
                   const History &,
                   const CheckpointNotes &);
  template void
  read_checkpoint(const std::string &, Evolution<2> &, History &);
  template void
  read_checkpoint(const std::string &, Evolution<3> &, History &);
} // namespace perideal
