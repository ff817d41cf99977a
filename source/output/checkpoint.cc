#include <perideal/output/checkpoint.h>

#include "base/communication.h"
#include "base/text.h"
#include "mechanics/point_records.h"
#include "output/checkpoint_file.h"
#include "solver/refiner.h"

namespace perideal
{
  using namespace internal;

  namespace
  {
    constexpr unsigned int points_a_block = 1 << 12;

    /// Each rank reads one block of a kind at a time, and sends its records to their points.
    template <int dim>
    void
    read_records(BlockReader                &file,
                 const std::string          &kind,
                 const StateRegistry::Block &arrays,
                 PointRecords<dim>          &records,
                 MPI_Comm                    communicator)
    {
      std::vector<const BlockReader::Block *> blocks;
      for (const BlockReader::Block &block : file.blocks)
        if (block.name == kind)
          blocks.push_back(&block);
      for (std::size_t first = 0; first < blocks.size(); first += n_ranks(communicator))
        {
          std::vector<double> numbers;
          fail_together(communicator, [&] {
            if (const std::size_t k = first + this_rank(communicator); k < blocks.size())
              numbers = to_numbers(file.content_of(*blocks[k]));
          });
          records.deliver(arrays, numbers);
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
    const StateRegistry       state        = evolution.state();
    const PointCloud<dim>    &points       = evolution.bonds().points();
    MPI_Comm                  communicator = points.communicator();
    const std::vector<double> sizes        = {double(points.n_global_points()),
                                              double(evolution.bonds().n_global_bonds())};
    BlockWriter               file(path, communicator);
    on_first_rank(communicator, [&] {
      file.add("sizes", to_bytes(sizes));
      if (evolution.refiner() != nullptr)
        file.add("mesh", to_bytes(evolution.refiner()->record()));
      for (const auto &[name, text] : notes)
        file.add("note/" + name, text);
      for (const auto &[name, number] : state.numbers)
        file.add("state/" + name, to_bytes({number.get()}));
      for (const auto &[kind, table] : {std::pair("history/", &history.steps),
                                        std::pair("newton/", &history.newton),
                                        std::pair("tips/", &history.tips)})
        for (const std::string &column : table->columns)
          file.add(kind + column, to_bytes(table->column(column)));
    });

    const PointRecords<dim> records(path, evolution.bonds());
    const double            most_points = global_max(points.size(), communicator);
    for (const auto &[kind, arrays] : state.blocks)
      for (unsigned int begin = 0; begin < most_points && kind != StateRegistry::unsaved;
           begin += points_a_block)
        {
          if (const std::vector<double> numbers =
                records.pack(arrays, begin, std::min(begin + points_a_block, points.size()));
              !numbers.empty())
            file.add(kind, to_bytes(numbers));
          file.write();
        }
    file.commit(previous_path);
  }

  CheckpointNotes
  inspect_checkpoint(const std::string &path, MPI_Comm communicator)
  {
    BlockReader     file(path, communicator);
    CheckpointNotes notes;
    fail_together(communicator, [&] {
      for (const BlockReader::Block &block : file.blocks)
        if (std::string name = block.name; strip(name, "note/"))
          notes[name] = file.content_of(block);
    });
    return notes;
  }

  template <int dim>
  void
  read_checkpoint(const std::string &path, Evolution<dim> &evolution, History &history)
  {
    MPI_Comm    communicator = evolution.bonds().points().communicator();
    BlockReader file(path, communicator);
    // For the blocks that all ranks need. It gives the rest of their names.
    const auto for_each_block = [&](const std::string &kind, const auto &visit) {
      fail_together(communicator, [&] {
        for (const BlockReader::Block &block : file.blocks)
          if (std::string name = block.name; strip(name, kind))
            visit(name, to_numbers(file.content_of(block)));
      });
    };
    // The points must be there before their state is.
    if (evolution.refiner() != nullptr)
      {
        std::vector<double> mesh;
        for_each_block("mesh", [&](const auto &, const auto &numbers) { mesh = numbers; });
        evolution.follow_mesh(mesh);
      }
    PointRecords<dim> records(path, evolution.bonds());
    if (const StateRegistry state = evolution.state(); state.blocks.count("region") > 0)
      {
        // The bonds must be there before their damage is.
        const StateRegistry::Block &region = state.blocks.at("region");
        *region.on_points[0]               = evolution.bonds().table().make_field(1);
        read_records(file, "region", region, records, communicator);
        evolution.follow_region();
      }
    const StateRegistry       state = evolution.state();
    const std::vector<double> sizes = {double(evolution.bonds().points().n_global_points()),
                                       double(evolution.bonds().n_global_bonds())};
    for_each_block("sizes", [&](const auto &, const std::vector<double> &numbers) {
      if (numbers.size() == 2 && numbers != sizes)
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
    });
    for_each_block("state/", [&](const std::string &name, const std::vector<double> &numbers) {
      if (state.numbers.count(name) == 1 && numbers.size() == 1)
        state.numbers.at(name).set(numbers[0]);
    });
    for (const auto &[kind, table] : {std::pair("history/", &history.steps),
                                      std::pair("newton/", &history.newton),
                                      std::pair("tips/", &history.tips)})
      for_each_block(kind, [&, to = table](const auto &name, const auto &numbers) {
        set_column(*to, name, numbers);
      });
    for (const auto &[kind, arrays] : state.blocks)
      if (kind != StateRegistry::unsaved)
        read_records(file, kind, arrays, records, communicator);
    fail_together(communicator, [&] { records.check_complete(); });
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
