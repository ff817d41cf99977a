#include <perideal/base/errors.h>

#include "base/text.h"
#include "output/files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

namespace perideal::internal
{
  namespace fs = std::filesystem;

  namespace
  {
    [[noreturn]] void
    fail(const std::string &path, const int code)
    {
      throw OutputError(concat(path,
                               ": cannot write: ",
                               std::strerror(code),
                               ". Make room, or choose another output directory."));
    }

    /// Returns 0, or the error number.
    int
    write_all(const int descriptor, std::string_view bytes)
    {
      while (!bytes.empty())
        if (const ssize_t written = ::write(descriptor, bytes.data(), bytes.size()); written >= 0)
          bytes.remove_prefix(written);
        else if (errno != EINTR)
          return errno;
      return 0;
    }

    bool
    is_result(const std::string &name)
    {
      static const std::vector<std::string> names     = {"solution.pvd",
                                                         "bonds.pvd",
                                                         "history.csv",
                                                         "newton.csv",
                                                         "tips.csv",
                                                         "summary.json",
                                                         "report.html",
                                                         "parameters.prm",
                                                         "log.txt",
                                                         "checkpoint.bin",
                                                         "checkpoint.previous.bin"};
      const std::string                     extension = fs::path(name).extension();
      return std::find(names.begin(), names.end(), name) != names.end() ||
             ((name.rfind("solution-", 0) == 0 || name.rfind("bonds-", 0) == 0) &&
              (extension == ".vtu" || extension == ".pvtu" || extension == ".part"));
    }
  } // namespace

  AtomicFile::AtomicFile(std::string file, const bool joins)
    : path(std::move(file))
    , temporary(path + ".part")
    , joins(joins)
    , descriptor(
        ::open(temporary.c_str(), O_WRONLY | O_CLOEXEC | (joins ? 0 : O_CREAT | O_TRUNC), 0666))
  {
    if (descriptor < 0)
      fail(path, errno);
  }

  AtomicFile::~AtomicFile()
  {
    if (descriptor >= 0)
      ::close(descriptor);
    if (!joins)
      ::unlink(temporary.c_str());
  }

  void
  AtomicFile::write(const std::string_view bytes)
  {
    if (const int code = write_all(descriptor, bytes); code != 0)
      fail(path, code);
  }

  void
  AtomicFile::write_at(const std::uint64_t offset, const std::string_view bytes)
  {
    if (::lseek(descriptor, static_cast<off_t>(offset), SEEK_SET) < 0)
      fail(path, errno);
    write(bytes);
  }

  void
  AtomicFile::flush()
  {
    if (::fsync(descriptor) != 0)
      fail(path, errno);
  }

  void
  AtomicFile::commit(const std::string &previous)
  {
    if (!previous.empty())
      flush();
    if (::close(std::exchange(descriptor, -1)) != 0)
      fail(path, errno);
    if (!previous.empty() && ::rename(path.c_str(), previous.c_str()) != 0 && errno != ENOENT)
      fail(previous, errno);
    if (::rename(temporary.c_str(), path.c_str()) != 0)
      fail(path, errno);
  }

  void
  write_file(const std::string &path, const std::string_view content)
  {
    AtomicFile file(path);
    file.write(content);
    file.commit();
  }

  void
  append_to_file(const std::string &path, const std::string_view content)
  {
    const int descriptor = ::open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (descriptor < 0)
      fail(path, errno);
    const off_t size = ::lseek(descriptor, 0, SEEK_END);
    int         code = write_all(descriptor, content);
    if (code != 0 && ::ftruncate(descriptor, size) != 0 && errno != EINVAL)
      code = errno;
    if (::close(descriptor) != 0 && code == 0)
      code = errno;
    if (code != 0)
      fail(path, code);
  }

  DirectoryLock::DirectoryLock(const std::string &directory)
  {
    std::error_code error;
    fs::create_directories(directory, error);
    if (error)
      fail(directory, error.value());
    descriptor = ::open((directory + "/.lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor < 0)
      fail(directory, errno);
    // The system frees the lock however the run ends. Some network file systems have no locks.
    if (::flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
      {
        ::close(descriptor);
        throw OutputError(directory + ": another run is writing into this directory. Wait for it, "
                                      "or choose another with --output.");
      }
  }

  DirectoryLock::~DirectoryLock()
  {
    ::close(descriptor);
  }

  std::string
  move_results_aside(const std::string &directory)
  {
    try
      {
        std::vector<fs::path> results;
        for (const auto &entry : fs::directory_iterator(directory))
          if (is_result(entry.path().filename()))
            results.push_back(entry.path());
        if (results.empty())
          return "";

        fs::path aside;
        for (int n = 1; aside.empty() || !fs::create_directory(aside); ++n)
          aside = fs::path(directory) / concat("previous-", n);
        for (const fs::path &file : results)
          fs::rename(file, aside / file.filename());
        return aside;
      }
    catch (const fs::filesystem_error &error)
      {
        fail(directory, error.code().value());
      }
  }
} // namespace perideal::internal
