#include "base/temporary_directory.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace perideal::internal
{
  TemporaryDirectory::~TemporaryDirectory()
  {
    std::error_code ignored;
    if (exists())
      std::filesystem::remove_all(path, ignored);
  }

  std::optional<std::string>
  TemporaryDirectory::write(const std::string &name, const std::string &text)
  {
    if (!exists())
      {
        std::error_code ignored;
        std::string     pattern = std::filesystem::temp_directory_path(ignored) / "perideal-XXXXXX";
        if (mkdtemp(pattern.data()) != nullptr)
          path = std::filesystem::absolute(pattern);
      }
    std::string file = path + '/' + name;
    if (!exists() || !(std::ofstream(file) << text << std::endl))
      return std::nullopt;
    return file;
  }
} // namespace perideal::internal
