#include <perideal/base/communication.h>
#include <perideal/base/text.h>
#include <perideal/output/checkpoint.h>
#include <perideal/output/checkpoint_file.h>
#include <perideal/output/files.h>
#include <perideal/solver/equilibrium.h>
#include <perideal/solver/step_control.h>

// Points are known by their place, not by a number: numbers change with the partition.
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
              {"residual", &body.residual},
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

    std::array<Field *, 7>
    fields_of(BodyState &state)
    {
      return {{&state.u,
               &state.applied,
               &state.nodal_forces,
               &state.last_change,
               &state.last_force_change,
               &state.bend,
               &state.frozen}};
    }

    template <int dim>
    void
    append_place(const Bonds<dim> &bonds, const unsigned int i, std::vector<double> &numbers)
    {
      for (const Vec &vector : {bonds.table().position(i), bonds.inward(i)})
        numbers.insert(numbers.end(), vector.x.begin(), vector.x.begin() + dim);
    }

    template <int dim>
    std::string
    pack_points(Evolution<dim> &evolution, const unsigned int begin, const unsigned int end)
    {
      const BondTable    &table = evolution.bonds().table();
      std::vector<double> numbers;
      for (unsigned int i = begin; i < end; ++i)
        {
          append_place(evolution.bonds(), i, numbers);
          for (const Field *const field : fields_of(evolution.equilibrium().state))
            for (unsigned int c = 0; c < field->n_components(); ++c)
              numbers.push_back((*field)[c][i]);
          numbers.push_back(table.n_broken[i]);
          if (table.n_broken[i] > 0)
            table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
              if (table.coefficients[entry] < 0)
                append_place(evolution.bonds(), j, numbers);
            });
        }
      return to_bytes(numbers);
    }

    /// Gives the records of a block to the owned points at their places.
    template <int dim>
    class PointReader
    {
    public:
      PointReader(const std::string &path, Evolution<dim> &evolution)
        : path(path)
        , bonds(evolution.bonds())
        , body(evolution.equilibrium())
        , tolerance(1e-5 * bonds.points().finest_spacing())
        , tree(boxes())
        , found(bonds.points().size())
      {
      }

      void
      read(const std::vector<double> &numbers)
      {
        constexpr std::size_t     place = 2 * dim, head = place + 6 * dim + 2;
        std::vector<unsigned int> near;
        for (std::size_t at = 0; at < numbers.size();)
          {
            const double *const record   = &numbers[at];
            const double        n_broken = at + head <= numbers.size() ? record[head - 1] : -1;
            if (!(n_broken >= 0 && at + head + n_broken * place <= numbers.size()))
              throw InputError(path + ": the checkpoint is for another dimension. Resume with the "
                                      "parameters of its run.");
            at += head + static_cast<std::size_t>(n_broken) * place;
            tree.find(Box().add(to_vec<dim>(record)), near);
            const auto i = std::find_if(near.begin(), near.end(), [&](const unsigned int k) {
              return !found[k] && is_at(k, record);
            });
            if (i == near.end())
              continue;

            found[*i]          = true;
            const double *next = record + place;
            for (Field *const field : fields_of(body.state))
              for (unsigned int c = 0; c < field->n_components(); ++c)
                (*field)[c][*i] = *next++;
            for (++next; next < numbers.data() + at; next += place)
              bonds.table().for_each_bond(*i, [&](const std::size_t entry, const unsigned int j) {
                if (is_at(j, next))
                  body.break_bond(*i, entry);
              });
          }
      }

      void
      check_complete() const
      {
        if (const auto missing = std::find(found.begin(), found.end(), false);
            missing != found.end())
          throw InputError(concat(path,
                                  ": the mesh has changed: the checkpoint has no point at ",
                                  describe(bonds.table().position(missing - found.begin()), dim),
                                  ". Resume with the mesh of its run."));
      }

    private:
      std::vector<Box>
      boxes() const
      {
        std::vector<Box> result;
        for (const Site &site : bonds.points().sites())
          result.push_back(Box().add(site.position, tolerance));
        return result;
      }

      bool
      is_at(const unsigned int i, const double *const place) const
      {
        return norm(bonds.table().position(i) - to_vec<dim>(place)) <= tolerance &&
               dot(bonds.inward(i), to_vec<dim>(place + dim)) >= 0;
      }

      const std::string &path;
      const Bonds<dim>  &bonds;
      Equilibrium       &body;
      const double       tolerance;
      const BoxTree      tree;
      std::vector<bool>  found;
    };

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

    // Rank 0 takes one block of one rank at a time.
    const std::vector<unsigned int> counts =
      gather_all(std::vector<unsigned int>{points.size()}, communicator);
    const int                  me = this_rank(communicator);
    std::optional<OutputError> failure;
    for (int rank = 0; rank < static_cast<int>(counts.size()); ++rank)
      for (unsigned int begin = 0; begin < counts[rank] && (me == 0 || me == rank);
           begin += points_a_block)
        {
          constexpr int tag = 7103;
          std::string   block =
            me == rank ?
                pack_points(evolution, begin, std::min(begin + points_a_block, counts[rank])) :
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
              if (me == 0 && !failure)
                blocks->add("points", block);
            }
          catch (const OutputError &error)
            {
              failure = error;
            }
        }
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
    const PointCloud<dim>    &points = evolution.bonds().points();
    const std::vector<double> sizes  = {double(points.n_global_points()),
                                        double(evolution.bonds().n_global_bonds())};
    fail_together(points.communicator(), [&] {
      BlockReader      reader(path);
      PointReader<dim> point_reader(path, evolution);
      const auto       scalars = scalars_of(evolution);
      for (std::string name, content; reader.next(name, content);)
        if (const std::vector<double> numbers = to_numbers(content); name == "points")
          point_reader.read(numbers);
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
      point_reader.check_complete();
    });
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
