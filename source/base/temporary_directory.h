#pragma once

#include <optional>
#include <string>

namespace perideal::internal
{
  /// A directory that is made for its first file, and removed with all that it holds.
  class TemporaryDirectory
  {
  public:
    TemporaryDirectory()                           = default;
    TemporaryDirectory(const TemporaryDirectory &) = delete;
    TemporaryDirectory &
    operator=(const TemporaryDirectory &) = delete;
    ~TemporaryDirectory();

    /// Returns the absolute path of the new file, unless it cannot be written.
    std::optional<std::string>
    write(const std::string &name, const std::string &text);

    bool
    exists() const
    {
      return !path.empty();
    }

  private:
    std::string path;
  };
} // namespace perideal::internal
