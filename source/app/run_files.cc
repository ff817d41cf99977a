#include "app/run_files.h"
#include "app/convergence.h"
#include "app/machine.h"
#include "app/resume.h"
#include "base/communication.h"
#include "output/files.h"
#include "output/report_page.h"

#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    BondOutput
    read_bond_output(const Section &section)
    {
      const std::string which = section.text("Bonds");
      return which == "none"   ? BondOutput::none :
             which == "intact" ? BondOutput::intact :
             which == "broken" ? BondOutput::broken :
                                 BondOutput::all;
    }
  } // namespace

  template <int dim>
  RunFiles<dim>::RunFiles(const Problem<dim> &problem,
                          Evolution<dim>     &evolution,
                          Summary            &summary,
                          Log                &log,
                          const Stopwatch    &since_start)
    : directory(problem.parameters["Output"].paths("Directory")[0])
    , history(problem.empty_history())
    , problem(problem)
    , evolution(evolution)
    , summary(summary)
    , log(log)
    , since_start(since_start)
    , communicator(problem.mesh().points->communicator())
    , output(problem.parameters["Output"])
    , series(problem.mesh().dof_handler.get(), directory, read_bond_output(output))
  {
    series.rounds = output.text("Precision") == "rounded";
  }

  template <int dim>
  void
  RunFiles<dim>::open(const std::optional<std::string> &checkpoint)
  {
    n_saved = n_written = history.steps.rows.size();
    n_written_residuals = history.newton.rows.size();
    n_written_tips      = history.tips.rows.size();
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
      if (evolution.measures_tips)
        write_file(directory + "/tips.csv", history.tips.csv());
    });
    setup_seconds = since_start.seconds();
    write_summary();
  }

  template <int dim>
  void
  RunFiles<dim>::write_frame(const unsigned int index)
  {
    if (has_frames() && std::exchange(last_frame, index) != index)
      series.write(evolution, index);
  }

  template <int dim>
  void
  RunFiles<dim>::add_step()
  {
    const Step<dim> &step = evolution.step();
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
      if (evolution.measures_tips)
        append("/tips.csv", history.tips, n_written_tips);
    });
    if (on_any_rank(since_checkpoint.seconds() >= output.number("Checkpoint interval"),
                    communicator))
      write_checkpoint();
    update_summary();
    if (history.steps.rows.size() == 1 || on_any_rank(since_summary.seconds() > 0.2, communicator))
      write_summary();
    if (on_any_rank(since_report.seconds() > 20, communicator))
      write_report();
  }

  template <int dim>
  void
  RunFiles<dim>::write_checkpoint()
  {
    if (n_saved == history.steps.rows.size())
      return;
    CheckpointNotes notes = lasting_parameters(problem.parameters, problem.adaptive != nullptr);
    if (summary.contains("interface_reached"))
      notes[interface_note] = summary["interface_reached"].dump();
    perideal::write_checkpoint(
      directory + checkpoint_name, directory + previous_checkpoint_name, evolution, history, notes);
    n_saved          = history.steps.rows.size();
    since_checkpoint = {};
  }

  template <int dim>
  void
  RunFiles<dim>::update_summary()
  {
    add_results(history, summary);
    for (const std::string &warning : evolution.warnings())
      log.warning(warning);
  }

  template <int dim>
  void
  RunFiles<dim>::write_summary()
  {
    update_summary();
    summary["warnings"] = log.warnings();
    summary["bonds"]    = evolution.bonds().n_global_bonds();
    if (const auto terminal = evolution.terminal_step())
      summary["terminal_step"] = *terminal;
    if (const auto load = evolution.softening_load())
      summary["softening_load"] = *load;
    if (const auto load = evolution.failure_load())
      summary["failure_load"] = *load;
    const double total                 = since_start.seconds();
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
    since_summary = {};
  }

  template <int dim>
  void
  RunFiles<dim>::write_report()
  {
    Facts              facts = describe_results(summary);
    std::vector<Chart> charts;
    if (summary.contains("convergence"))
      {
        const Facts convergence = describe_convergence(summary["convergence"]);
        facts.insert(facts.end(), convergence.begin(), convergence.end());
        charts.push_back(convergence_chart(summary["convergence"]));
      }
    for (const Plot &plot : problem.plots)
      charts.push_back(plot.chart(history));
    for (const auto &fact : describe_problem(summary))
      facts.push_back(fact);
    facts.emplace_back("version", "perideal " + summary["version"].template get<std::string>());
    write_report_page(directory + "/report.html",
                      std::filesystem::path(problem.parameters.path).filename(),
                      evolution.bonds(),
                      history,
                      facts,
                      log.warnings(),
                      charts);
    since_report = {};
  }

  template <int dim>
  void
  RunFiles<dim>::close()
  {
    if (!history.steps.rows.empty() && evolution.is_between_steps())
      {
        write_frame(evolution.step().index);
        write_checkpoint();
        if (evolution.failure_load() && evolution.show_failure())
          write_frame(evolution.step().index + 1);
      }
    const Summary status = std::exchange(summary["status"], "running");
    write_summary();
    summary["status"] = status;
    write_report();
  }

  template class RunFiles<2>;
  template class RunFiles<3>;
} // namespace perideal::internal
