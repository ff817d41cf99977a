#include <perideal/base/communication.h>
#include <perideal/base/text.h>
#include <perideal/output/checkpoint.h>
#include <perideal/output/checkpoint_file.h>
#include <perideal/output/checkpoint_points.h>
#include <perideal/output/files.h>
#include <perideal/solver/step_control.h>

namespace perideal
{
  using namespace internal;

  namespace
  {
    constexpr unsigned int points_a_block = 1 << 14;

    /// The single numbers of the state, by their names in the file.
    template <int dim>
    std::map<std::string, double *>
    scalars_of(Evolution<dim> &evolution)
    {
      BodyState::Totals  &body    = evolution.equilibrium().state.totals;
      StepControl::State &control = evolution.step_control().state;
      return {{"stored", &body.stored},
              {"external_work", &body.external_work},
              {"dissipated", &body.dissipated},
              {"released", &body.released},
              {"carried_force", &body.carried_force},
              {"largest_displacement", &body.largest_displacement},
              {"force_left", &body.force_left},
              {"gave_way", &body.gave_way},
              {"terminal", &body.terminal},
              {"unbalanced", &body.unbalanced},
              {"was_indefinite", &body.was_indefinite},
              {"residual", &body.residual},
              {"last_load_change", &body.last_load_change},
              {"most_stored", &body.most_stored},
              {"widening", &body.widening},
              {"softening_load", &control.softening_load},
              {"n_steps", &control.n_steps},
              {"n_stable_steps", &control.n_stable_steps},
              {"load", &control.load},
              {"step_length", &control.length},
              {"heading_for", &control.heading_for},
              {"reached", &control.reached},
              {"force", &control.force},
              {"peak", &control.peak}};
    }

    /// Rank 0 takes one block of one rank at a time, and keeps the first @p failure to write.
    template <int dim>
    void
    write_records(PointRecords<dim>          &records,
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
                  records.pack(kind, begin, std::min(begin + points_a_block, counts[rank]))) :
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
    evolution.check_between_steps();
    const PointCloud<dim>     &points       = evolution.bonds().points();
    MPI_Comm                   communicator = points.communicator();
    const std::vector<double>  sizes        = {double(points.n_global_points()),
                                               double(evolution.bonds().n_global_bonds())};
    std::optional<AtomicFile>  file;
    std::optional<BlockWriter> blocks;
    on_first_rank(communicator, [&] {
      blocks.emplace(file.emplace(path));
      blocks->add("sizes", to_bytes(sizes));
      for (const auto &[name, text] : notes)
        blocks->add("note/" + name, text);
      for (const auto &[name, value] : scalars_of(evolution))
        blocks->add("state/" + name, to_bytes({*value}));
      for (const auto &[kind, table] :
           {std::pair("history/", &history.steps), std::pair("newton/", &history.newton)})
        for (const std::string &column : table->columns)
          blocks->add(kind + column, to_bytes(table->column(column)));
    });

    PointRecords<dim>          records(path, evolution.bonds(), evolution.equilibrium());
    std::optional<OutputError> failure;
    for (const std::string &kind : records.kinds())
      write_records(records, kind, points, blocks, failure);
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
    const PointCloud<dim> &points = evolution.bonds().points();
    PointRecords<dim>      records(path, evolution.bonds(), evolution.equilibrium());
    if (const auto &coupling = evolution.bonds().coupling)
      {
        // The bonds must be there before their damage is.
        records.selected = evolution.bonds().table().make_field(1);
        fail_together(points.communicator(), [&] {
          BlockReader reader(path);
          for (std::string name, content; reader.next(name, content);)
            if (name == "region")
              records.read(name, to_numbers(content));
        });
        evolution.bonds().table().halo.update(records.selected);
        if (on_any_rank(!(records.selected == coupling->selected), points.communicator()))
          evolution.equilibrium().widen(records.selected, true);
      }
    const std::vector<std::string> kinds = records.kinds();
    const std::vector<double>      sizes = {double(points.n_global_points()),
                                            double(evolution.bonds().n_global_bonds())};
    fail_together(points.communicator(), [&] {
      BlockReader reader(path);

      const auto scalars = scalars_of(evolution);
      for (std::string name, content; reader.next(name, content);)
        if (const std::vector<double> numbers = to_numbers(content);
            std::count(kinds.begin(), kinds.end(), name) > 0)
          records.read(name, numbers);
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
        else if (strip(name, "state/") && scalars.count(name) == 1 && numbers.size() == 1)
          *scalars.at(name) = numbers[0];
        else if (strip(name, "history/"))
          set_column(history.steps, name, numbers);
        else if (strip(name, "newton/"))
          set_column(history.newton, name, numbers);
      records.check_complete();
    });
    restore_energy_residual(history.steps);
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
