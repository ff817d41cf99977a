#include "app/run.h"
#include "app/convergence.h"
#include "app/griffith_check.h"
#include "app/progress.h"
#include "app/resume.h"
#include "app/run_files.h"
#include "base/communication.h"
#include "base/text.h"
#include "output/files.h"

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

    template <int dim>
    Evolution<dim>
    start_evolution(Problem<dim> &problem)
    {
      if (problem.adaptive)
        return {*problem.adaptive, problem.loading, problem.settings};
      return {*problem.mesh().bonds,
              problem.matter->materials,
              *problem.mesh().conditions,
              problem.loading,
              problem.settings};
    }

    /// The loop over the load steps.
    template <int dim>
    class Run
    {
    public:
      Run(Problem<dim> &problem, Summary summary, const RunOptions &options, Log &log)
        : problem(problem)
        , options(options)
        , log(log)
        , communicator(problem.mesh().points->communicator())
        , summary(std::move(summary))
        , evolution(start_evolution(problem))
        , files(problem, evolution, this->summary, log, options.since_start)
      {
        evolution.eigenstrain     = problem.eigenstrain;
        evolution.crack_pressures = problem.crack_pressures;
        evolution.measures_tips   = problem.parameters["Output"].text("Tips") == "true";
        evolution.interrupt       = [&options] {
          return options.signals->stop != 0 || options.signals->checkpoint != 0;
        };
        // A jump may refine for minutes, and shows in this way that it gets on.
        if (problem.adaptive)
          problem.adaptive->on_refinement = [this, bind = problem.adaptive->on_refinement] {
            bind();
            describe_refined_mesh();
          };
      }

      /// Takes over the directory, and the state of its checkpoint if one is given.
      void
      open(const std::optional<std::string> &checkpoint)
      {
        if (checkpoint)
          {
            read_checkpoint(*checkpoint, evolution, files.history);
            if (!evolution.failure_load())
              check_same_steps(problem.parameters, problem.loading, files.history);
            log.line(
              concat("Resuming after step ", evolution.step().index, " from ", *checkpoint, '.'));
            repeat_warnings(*checkpoint);
          }
        first_progress             = checkpoint ? evolution.progress() : 0;
        options.signals->has_files = true;
        files.open(checkpoint);
      }

      Outcome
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
                files.write_summary();
              }
            catch (const OutputError &)
              {
                // The first error has been shown, and the files are as whole as they were.
              }
            return {status, summary};
          }
        finish();
        if (options.convergence && status == exit_done)
          status = study_finer_runs();
        return {status, summary};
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
        const std::vector<double> loads = files.history.steps.column("load");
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
            if (const int signal =
                  static_cast<int>(global_max(options.signals->stop, communicator));
                signal != 0)
              return 128 + signal;
            if (on_any_rank(options.signals->checkpoint.exchange(0) != 0, communicator))
              {
                files.write_checkpoint();
                log.line(!files.history.steps.rows.empty() ?
                           "A checkpoint has been written." :
                           "No step is finished yet, so there is no checkpoint.");
              }

            const Stopwatch watch;
            const bool      knew_softening = evolution.softening_load().has_value();
            const bool      advanced       = evolution.advance();
            files.solve_seconds += watch.seconds();
            if (!advanced)
              continue;
            const Step<dim> &step = evolution.step();
            show_step(step, evolution.progress(), time_left(), log);
            show_events(step, evolution.terminal_step() == step.index, summary, log);
            if (const auto softening = evolution.softening_load(); softening && !knew_softening)
              show_forecast(*softening, step.load, problem.loading, log);
            else if (!softening && step.index == 0 && step.terminal && step.dissipated_energy > 0)
              warn_of_late_start(step.load, log);
            files.add_step();
          }
        return exit_done;
      }

      std::string
      time_left()
      {
        const double progress = evolution.progress(),
                     spent    = options.since_start.seconds() - files.setup_seconds;
        most_progress         = std::max(most_progress, progress);
        // Along a path the load may fall, and then says nothing of how much is left.
        return progress > first_progress && progress == most_progress ?
                 duration(spent * (1 - progress) / (progress - first_progress)) :
                 "?";
      }

      void
      describe_refined_mesh()
      {
        Summary now = summarize(problem);
        for (const char *const result : {"status", "warnings", "notched_bonds"})
          now.erase(result);
        summary.update(now);
        log.line(
          concat("The mesh now has ", now["points"], " points and ", now["bonds"], " bonds."));
      }

      void
      finish()
      {
        if (evolution.step().dissipated_energy > 0) // Otherwise the work may be mere rounding.
          warn_of_imbalance(summary, log);
        warn_of_early_peak(problem, files.history, summary, log);
        files.close();
        log.line();
        show(describe_results(summary), log);
        if (const std::size_t n = log.warnings().size(); n > 0)
          show({{"warnings", concat(n, ", shown above and at the top of the report")}}, log);
        log.line(concat("The results are in ",
                        files.directory,
                        ": open report.html",
                        files.has_frames() ? ", or solution.pvd in ParaView." : ".",
                        summary["status"] == "interrupted" ? " Continue with --resume." : ""));
        files.write_summary();
      }

      int
      study_finer_runs()
      {
        const Stopwatch watch;
        const int       status =
          study_convergence(problem.parameters, options, files.history, summary, log, communicator);
        files.solve_seconds += watch.seconds();
        files.write_report();
        if (summary.contains("convergence"))
          {
            log.line();
            show(describe_convergence(summary["convergence"]), log);
            log.line("The plot is in " + files.directory + "/report.html.");
          }
        files.write_summary();
        return status;
      }

      Problem<dim>     &problem;
      const RunOptions &options;
      Log              &log;
      MPI_Comm          communicator;
      Summary           summary;
      Evolution<dim>    evolution;
      RunFiles<dim>     files;
      double            first_progress = 0;
      double            most_progress  = 0;
    };

    template <int dim>
    Outcome
    run_in(const Parameters &parameters, const RunOptions &options, Log &log, MPI_Comm communicator)
    {
      const std::string          directory = parameters["Output"].paths("Directory")[0];
      std::optional<std::string> checkpoint;
      if (options.resume)
        checkpoint = find_checkpoint(directory, parameters, log, communicator);
      Problem<dim> problem(parameters,
                           checkpoint ?
                             refinement_to_resume(inspect_checkpoint(*checkpoint, communicator),
                                                  parameters) :
                             read_refinement(parameters),
                           communicator);
      if (options.convergence && !problem.mesh().dof_handler)
        parameters["Mesh"].fail("File",
                                "--convergence needs cells to refine, and a point cloud has none. "
                                "Use a mesh, or run finer clouds one by one.");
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
          return {exit_done, summary};
        }

      std::optional<DirectoryLock> lock;
      on_first_rank(communicator, [&] { lock.emplace(directory); });
      if (options.resume && !checkpoint)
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

  Outcome
  run(const Parameters &parameters, const RunOptions &options, Log &log, MPI_Comm communicator)
  {
    return parameters[""].number("Dimension") == 2 ?
             run_in<2>(parameters, options, log, communicator) :
             run_in<3>(parameters, options, log, communicator);
  }
} // namespace perideal::internal
