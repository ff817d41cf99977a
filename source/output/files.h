#pragma once

#include <cstdint>
#include <string>
#include <string_view>

/// Writing that a full disk or a kill cannot leave half done. All of it throws OutputError.
namespace perideal::internal
{
  /// A file that is written under another name, and takes its own when it is whole.
  class AtomicFile
  {
  public:
    /// With @p joins, it writes into the file that another process has begun, and will commit.
    explicit AtomicFile(std::string path, bool joins = false);
    AtomicFile(const AtomicFile &) = delete;
    AtomicFile &
    operator=(const AtomicFile &) = delete;
    ~AtomicFile();

    void
    write(std::string_view bytes);

    void
    write_at(std::uint64_t offset, std::string_view bytes);

    /// Returns once this process's part of the content has reached the disk.
    void
    flush();

    /// With a @p previous name, the content first reaches the disk, and the old file is kept there.
    void
    commit(const std::string &previous = "");

  private:
    std::string path, temporary;
    bool        joins;
    int         descriptor;
  };

  void
  write_file(const std::string &path, std::string_view content);

  /// Adds all of @p content to the end of a file, or none of it.
  void
  append_to_file(const std::string &path, std::string_view content);

  /// An output directory that no other run can use while this object lives.
  class DirectoryLock
  {
  public:
    /// Creates the directory if need be.
    explicit DirectoryLock(const std::string &directory);
    DirectoryLock(const DirectoryLock &) = delete;
    DirectoryLock &
    operator=(const DirectoryLock &) = delete;
    ~DirectoryLock();

  private:
    int descriptor = -1;
  };

  /// Moves an earlier run's files into a new subdirectory, and returns that; "" if there were none.
  std::string
  move_results_aside(const std::string &directory);
} // namespace perideal::internal
