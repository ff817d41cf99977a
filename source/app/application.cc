#include <perideal/app/application.h>
#include <perideal/base/version.h>

#include "app/machine.h"
#include "app/run.h"
#include "base/communication.h"
#include "base/text.h"

#include <deal.II/base/mpi.h>
#include <deal.II/base/multithread_info.h>

#include <unistd.h>

#include <csignal>
#include <iostream>

namespace perideal
{
  using namespace internal;

  namespace
  {
    const char *const usage = R"(Usage: perideal FILE.prm [options]
       mpirun -n RANKS perideal FILE.prm [options]

Predicts where, and at what load, a solid cracks.

  --output DIR                  write into DIR, in place of Output/Directory
  --set "Section/Key=value"     change a parameter; an empty value removes it
  --threads N                   threads a rank (default: the cores that it has)
  --resume                      continue from the checkpoint in the output directory
  --convergence                 rerun at finer resolutions, and extrapolate the peak force
  --check                       read and check everything, show the problem, solve nothing
  --print-parameters [markdown] show all parameters, as a commented file or as a page
  --help, --version

Exit status: 0 done (also if the body came apart), 2 bad input, 3 the solver cannot go on,
4 output failed, 128 + N stopped by signal N.
)";

    Signals signals;

    void
    handle_signals()
    {
      struct sigaction action = {};
      action.sa_flags         = SA_RESTART;
      action.sa_handler       = [](const int signal) {
        if (signal != SIGUSR1 && !signals.has_files)
          _exit(128 + signal);
        (signal == SIGUSR1 ? signals.checkpoint : signals.stop) = signal;
      };
      for (const int signal : {SIGINT, SIGTERM, SIGUSR1})
        sigaction(signal, &action, nullptr);
      // A file size limit is then an error like a full disk, and a closed pipe does not lose the
      // run.
      action.sa_handler = SIG_IGN;
      for (const int signal : {SIGXFSZ, SIGPIPE})
        sigaction(signal, &action, nullptr);
    }

    struct CommandLine
    {
      std::string          file;
      std::vector<Setting> overrides;
      unsigned int         threads = 0;
    };

    CommandLine
    parse(const std::vector<std::string> &arguments, RunOptions &options)
    {
      CommandLine command;
      for (std::size_t k = 0; k < arguments.size(); ++k)
        {
          const std::size_t equals = arguments[k].find('=');
          const std::string option = arguments[k].substr(0, equals);
          const auto        value  = [&] {
            std::string text = equals != std::string::npos ? arguments[k].substr(equals + 1) :
                                       k + 1 < arguments.size()    ? arguments[++k] :
                                                                     "";
            if (text.empty())
              throw InputError(option + " needs a value. See perideal --help.");
            return text;
          };
          if (option == "--output")
            command.overrides.push_back({"Output", "Directory", value(), option, ""});
          else if (option == "--set")
            command.overrides.push_back(parse_override(value()));
          else if (option == "--threads")
            {
              const double n = to_number(value()).value_or(0);
              if (n < 1 || n > 4096 || n != std::round(n))
                throw InputError("--threads needs an integer from 1 to 4096.");
              command.threads = static_cast<unsigned int>(n);
            }
          else if (arguments[k] == "--resume")
            options.resume = true;
          else if (arguments[k] == "--convergence")
            options.convergence = true;
          else if (arguments[k] == "--check")
            options.check_only = true;
          else if (option.rfind('-', 0) == 0)
            throw InputError(concat("unknown option ",
                                    quote(arguments[k]),
                                    ". Did you mean ",
                                    nearest(option,
                                            {"--output",
                                             "--set",
                                             "--threads",
                                             "--resume",
                                             "--convergence",
                                             "--check",
                                             "--help",
                                             "--version",
                                             "--print-parameters"}),
                                    "? See perideal --help."));
          else if (!command.file.empty())
            throw InputError(concat("two parameter files: ",
                                    quote(command.file),
                                    " and ",
                                    quote(arguments[k]),
                                    ". Give one, and quote arguments that have blanks."));
          else
            command.file = arguments[k];
        }
      if (command.file.empty())
        throw InputError("no parameter file. Usage: perideal FILE.prm; see perideal --help.");
      return command;
    }

    /// Answers the options that need neither MPI nor a file.
    bool
    inform(const std::vector<std::string> &arguments)
    {
      const auto given = [&](const char *const option) {
        return std::count(arguments.begin(), arguments.end(), option) > 0;
      };
      if (given("--help") || given("-h"))
        std::cout << usage;
      else if (given("--version"))
        std::cout << "perideal " << version() << " on deal.II " << DEAL_II_PACKAGE_VERSION << '\n';
      else if (given("--print-parameters"))
        std::cout << (given("markdown") ? parameter_reference() : parameter_template());
      else
        return false;
      return true;
    }

    int
    run_and_report(const std::vector<std::string> &arguments,
                   RunOptions                     &options,
                   MPI_Comm                        communicator)
    {
      Log log(communicator);
      try
        {
          const CommandLine command = parse(arguments, options);
          dealii::MultithreadInfo::set_thread_limit(
            command.threads > 0 ? command.threads : available_threads(communicator));
          std::optional<Parameters> parameters;
          fail_together(communicator, [&] { parameters.emplace(command.file, command.overrides); });
          return run(parameters.value(), options, log, communicator).status;
        }
      catch (const Error &error)
        {
          log.error(error.what());
          return exit_status_of(error);
        }
      catch (...)
        {
          // Perhaps on this rank alone, so the others must be stopped.
          std::cerr << "Error: " << message_of(std::current_exception()) << std::endl;
          if (n_ranks(communicator) > 1)
            MPI_Abort(communicator, exit_solver_failed);
          return exit_solver_failed;
        }
    }
  } // namespace

  int
  application(int argc, char **argv)
  {
    RunOptions                     options{false, false, false, {}, &signals};
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    if (inform(arguments))
      return exit_done;

    // Without mpirun, Open MPI need not start a daemon or search for networks. All such runs would
    // then share one session folder, and one that ends would remove it under one that starts.
    const char *const temporary = std::getenv("TMPDIR");
    const std::string session =
      concat(temporary != nullptr ? temporary : "/tmp", "/perideal.", getuid(), '.', getpid());
    if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr && std::getenv("PMIX_RANK") == nullptr &&
        std::getenv("PMI_RANK") == nullptr)
      for (const auto &[name, value] : {std::pair("OMPI_MCA_ess_singleton_isolated", "1"),
                                        {"OMPI_MCA_orte_top_session_dir", session.c_str()},
                                        {"OMPI_MCA_pml", "ob1"},
                                        {"OMPI_MCA_btl", "self"}})
        setenv(name, value, 0);
    handle_signals();
    // PETSc would read our options as its own.
    int                                            n_passed = 1;
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(n_passed, argv, 1);
    handle_signals();
    return run_and_report(arguments, options, MPI_COMM_WORLD);
  }
} // namespace perideal
