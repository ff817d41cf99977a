#include <perideal/output/vtu_series.h>

#include "app/progress.h"
#include "app/resume.h"
#include "app/run.h"
#include "app/summary.h"
#include "base/communication.h"
#include "base/text.h"
#include "output/files.h"

#include <filesystem>
#include <iomanip>

namespace perideal::internal
{
  namespace
  {
    void
    show(const Facts &facts, Log &log)
    {
      for (const auto &[name, value] : facts)
        log.line(concat("  ", std::left, std::setw(15), name, value));
    }

    BondOutput
    read_bond_output(const Section &section)
    {
      const std::string which = section.text("Bonds");
      return which == "none"   ? BondOutput::none :
             which == "intact" ? BondOutput::intact :
             which == "broken" ? BondOutput::broken :
                                 BondOutput::all;
    }

    /// The loop over steps, and the files that follow it.
    template <int dim>
    class Run
    {
    public:
      Run(Problem<dim> &problem, Summary summary, const RunOptions &options, Log &log)
        : problem(problem)
        , options(options)
        , log(log)
        , communicator(problem.points->communicator())
        , output(problem.parameters["Output"])
        , directory(output.paths("Directory")[0])
        , summary(std::move(summary))
        , evolution(*problem.bonds,
                    problem.matter->materials,
                    *problem.conditions,
                    problem.loading,
                    problem.settings)
        , history(problem.boundary_names, dim)
        , series(problem.mesh ? &problem.mesh->dof_handler() : nullptr,
                 directory,
                 read_bond_output(output))
      {
        evolution.eigenstrain = problem.eigenstrain;
        evolution.interrupt   = [&options] {
          return *options.stop_signal != 0 || *options.checkpoint_wanted != 0;
        };
      }

      /// Takes over the directory, and the state of its checkpoint if one is given.
      void
      open(const std::optional<std::string> &checkpoint)
      {
        if (checkpoint)
          {
            read_checkpoint(*checkpoint, evolution, history);
            if (!evolution.failure_load())
              check_same_steps(problem.parameters, problem.loading, history);
            log.line(
              concat("Resuming after step ", evolution.step().index, " from ", *checkpoint, '.'));
            repeat_warnings(*checkpoint);
            n_saved = n_written = history.steps.rows.size();
            n_written_residuals = history.newton.rows.size();
          }
        on_first_rank(communicator, [&] {
          std::error_code ignored;
          if (!checkpoint)
            {
              if (const std::string aside = move_results_aside(directory); !aside.empty())
                log.line("The earlier result was moved to " + aside + '.');
            }
          else if (*checkpoint !=
                   directory + checkpoint_name) // the damaged one must not become the fallback
            std::filesystem::remove(directory + checkpoint_name, ignored);
          if (checkpoint)
            series.resume(evolution.step().index);
          write_file(directory + "/parameters.prm", problem.parameters.echo());
          write_file(directory + "/history.csv", history.steps.csv());
          write_file(directory + "/newton.csv", history.newton.csv());
        });
        setup_seconds  = options.since_start.seconds();
        first_progress = checkpoint ? evolution.progress() : 0;
        write_summary();
      }

      int
      solve()
      {
        int status = exit_done;
        try
          {
            problem.with_origins([&] { status = take_steps(); });
          }
        catch (const Error &error)
          {
            status = report_failure(exit_status_of(error), error.what());
          }
        catch (...)
          {
            if (n_ranks(communicator) > 1) // The others may not know of it.
              throw;
            status = report_failure(exit_solver_failed, message_of(std::current_exception()));
          }
        summary["status"] = status >= 128         ? "interrupted" :
                            status != exit_done   ? "failed" :
                            evolution.separated() ? "separated" :
                                                    "completed";
        if (status == exit_output_failed)
          {
            try
              {
                write_summary();
              }
            catch (const OutputError &)
              {
                // The first error has been shown, and the files are as whole as they were.
              }
            return status;
          }
        finish();
        return status;
      }

    private:
      ExitStatus
      report_failure(const ExitStatus status, const std::string &reason)
      {
        summary["reason"] = reason;
        log.error(reason + (status == exit_solver_failed ?
                              " All finished steps are on disk. Try a larger Solver/Tolerance or "
                              "Maximum iterations, with --resume." :
                              ""));
        return status;
      }

      /// Those of the steps before a checkpoint hold for all that follow.
      void
      repeat_warnings(const std::string &checkpoint)
      {
        if (const auto step =
              to_number(inspect_checkpoint(checkpoint, communicator)[interface_note]))
          show_interface_reached(static_cast<unsigned int>(*step), summary, log);
        const std::vector<double> loads = history.steps.column("load");
        const auto                first =
          std::find_if(loads.begin(), loads.end(), [](const double t) { return t != 0; });
        if (const auto softening = evolution.softening_load(); softening && first != loads.end())
          show_forecast(*softening, *first, problem.loading, log);
      }

      int
      take_steps()
      {
        show_heading(log);
        while (!evolution.finished())
          {
            if (const int signal = static_cast<int>(global_max(*options.stop_signal, communicator));
                signal != 0)
              return 128 + signal;
            if (on_any_rank(options.checkpoint_wanted->exchange(0) != 0, communicator))
              {
                write_checkpoint();
                log.line(n_saved > 0 ? "A checkpoint has been written." :
                                       "No step is finished yet, so there is no checkpoint.");
              }

            const Stopwatch watch;
            const bool      knew_softening = evolution.softening_load().has_value();
            const bool      advanced       = evolution.advance();
            solve_seconds += watch.seconds();
            if (!advanced)
              continue;
            const double progress = evolution.progress(),
                         spent    = options.since_start.seconds() - setup_seconds;
            show_step(evolution.step(),
                      progress,
                      progress > first_progress ?
                        duration(spent * (1 - progress) / (progress - first_progress)) :
                        "?",
                      log);
            show_events(evolution.step(), summary, log);
            if (const auto softening = evolution.softening_load(); softening && !knew_softening)
              show_forecast(*softening, evolution.step().load, problem.loading, log);
            write_step();
          }
        return exit_done;
      }

      void
      write_frame(const unsigned int index)
      {
        if (output.number("Every") > 0 && std::exchange(last_frame, index) != index)
          series.write(evolution, index);
      }

      void
      write_step()
      {
        Step<dim> step = evolution.step();
        step.boundaries.resize(problem.boundary_names.size());
        history.add(step);
        const auto every = static_cast<unsigned int>(output.number("Every"));
        if (every > 0 && step.index % every == 0)
          write_frame(step.index);
        on_first_rank(communicator, [&] {
          const auto append = [&](const char *const name, const Table &table, std::size_t &n_done) {
            const std::string text = table.csv(n_done);
            append_to_file(directory + name, n_done == 0 ? text.substr(text.find('\n') + 1) : text);
            n_done = table.rows.size();
          };
          append("/history.csv", history.steps, n_written);
          append("/newton.csv", history.newton, n_written_residuals);
        });
        if (on_any_rank(since_checkpoint.seconds() >= output.number("Checkpoint interval"),
                        communicator))
          write_checkpoint();
        write_summary();
        if (on_any_rank(since_report.seconds() > 20, communicator))
          write_report();
      }

      void
      write_checkpoint()
      {
        if (n_saved == history.steps.rows.size())
          return;
        fail_together(communicator, [&] { series.wait(); });
        CheckpointNotes notes = lasting_parameters(problem.parameters);
        if (summary.contains("interface_reached"))
          notes[interface_note] = summary["interface_reached"].dump();
        perideal::write_checkpoint(directory + checkpoint_name,
                                   directory + previous_checkpoint_name,
                                   evolution,
                                   history,
                                   notes);
        n_saved          = history.steps.rows.size();
        since_checkpoint = {};
      }

      void
      write_summary()
      {
        add_results(history, summary);
        for (const std::string &warning : evolution.warnings())
          log.warning(warning);
        summary["warnings"] = log.warnings();
        summary["bonds"]    = problem.bonds->n_global_bonds();
        if (const auto terminal = evolution.terminal_step())
          summary["terminal_step"] = *terminal;
        if (const auto load = evolution.softening_load())
          summary["softening_load"] = *load;
        if (const auto load = evolution.failure_load())
          summary["failure_load"] = *load;
        const double total                 = options.since_start.seconds();
        summary["timings"]                 = {{"total", total},
                                              {"setup", setup_seconds},
                                              {"fit", problem.fit_seconds},
                                              {"solve", solve_seconds},
                                              {"output", total - setup_seconds - solve_seconds}};
        summary["peak_memory"]             = global_sum(peak_memory(), communicator);
        summary["per_rank"]["peak_memory"] = {global_min(peak_memory(), communicator),
                                              global_max(peak_memory(), communicator)};
        on_first_rank(communicator, [&] {
          log.save(directory + "/log.txt");
          write_file(directory + "/summary.json",
                     summary.dump(2, ' ', false, Summary::error_handler_t::replace) + '\n');
        });
      }

      void
      write_report()
      {
        Facts facts = describe_results(summary);
        for (const auto &fact : describe_problem(summary))
          facts.push_back(fact);
        facts.emplace_back("version", "perideal " + summary["version"].template get<std::string>());
        perideal::write_report(directory + "/report.html",
                               std::filesystem::path(problem.parameters.path).filename(),
                               *problem.bonds,
                               history,
                               facts,
                               log.warnings());
        since_report = {};
      }

      void
      finish()
      {
        if (!history.steps.rows.empty() && evolution.is_between_steps())
          {
            write_frame(evolution.step().index);
            write_checkpoint();
            if (evolution.failure_load() && evolution.show_failure())
              write_frame(evolution.step().index + 1);
          }
        fail_together(communicator, [&] { series.wait(); });
        const Summary status = std::exchange(summary["status"], "running");
        write_summary();
        summary["status"] = status;
        write_report();
        log.line();
        show(describe_results(summary), log);
        if (const std::size_t n = log.warnings().size(); n > 0)
          show({{"warnings", concat(n, ", shown above and at the top of the report")}}, log);
        log.line(concat("The results are in ",
                        directory,
                        ": open report.html",
                        output.number("Every") > 0 ? ", or solution.pvd in ParaView." : ".",
                        status == "interrupted" ? " Continue with --resume." : ""));
        write_summary();
      }

      Problem<dim>     &problem;
      const RunOptions &options;
      Log              &log;
      MPI_Comm          communicator;
      const Section    &output;
      const std::string directory;
      Summary           summary;
      Evolution<dim>    evolution;
      History           history;
      VtuSeries<dim>    series;

      std::size_t                 n_written = 0, n_written_residuals = 0, n_saved = 0;
      std::optional<unsigned int> last_frame;
      Stopwatch                   since_checkpoint, since_report;
      double                      setup_seconds = 0, solve_seconds = 0, first_progress = 0;
    };

    template <int dim>
    int
    run_in(const Parameters &parameters, const RunOptions &options, Log &log, MPI_Comm communicator)
    {
      Problem<dim>  problem(parameters, communicator);
      const Summary summary = summarize(problem);
      log.line(concat("perideal ", summary["version"].get<std::string>(), ": ", parameters.path));
      show(describe_problem(summary), log);
      for (const std::string &note : problem.notes)
        log.line("Note: " + note);
      for (const std::string &warning : problem.warnings)
        log.warning(warning);
      if (options.check_only)
        {
          log.line(concat(log.warnings().empty() ? "The input is in order." :
                                                   "The input can be run, but see the warnings.",
                          " Nothing was solved or written."));
          return exit_done;
        }

      const std::string            directory = parameters["Output"].paths("Directory")[0];
      std::optional<DirectoryLock> lock;
      on_first_rank(communicator, [&] { lock.emplace(directory); });
      std::optional<std::string> checkpoint;
      if (options.resume &&
          !(checkpoint = find_checkpoint(directory, parameters, log, communicator)))
        log.warning("There is no checkpoint in " + directory +
                    ", so the run starts from its first step.");

      Run<dim> run(problem, summary, options, log);
      run.open(checkpoint);
      return run.solve();
    }
  } // namespace

  ExitStatus
  exit_status_of(const Error &error)
  {
    if (dynamic_cast<const InputError *>(&error) != nullptr)
      return exit_bad_input;
    return dynamic_cast<const OutputError *>(&error) != nullptr ? exit_output_failed :
                                                                  exit_solver_failed;
  }

  int
  run(const Parameters &parameters, const RunOptions &options, Log &log, MPI_Comm communicator)
  {
    return parameters[""].number("Dimension") == 2 ?
             run_in<2>(parameters, options, log, communicator) :
             run_in<3>(parameters, options, log, communicator);
  }
} // namespace perideal::internal
