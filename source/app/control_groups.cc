#include "app/control_groups.h"
#include "base/text.h"

#include <algorithm>
#include <fstream>

namespace perideal::internal
{
  std::vector<MemoryLimit>
  control_group_limits(const std::string &root)
  {
    std::vector<MemoryLimit> limits;
    std::ifstream            memberships(root + "/proc/self/cgroup");
    // Each line is "number:controllers:path", and that of version 2 names no controller.
    for (std::string number, names, path; std::getline(memberships, number, ':') &&
                                          std::getline(memberships, names, ':') &&
                                          std::getline(memberships, path);)
      {
        const std::vector<std::string> controllers = split(names, ',');
        if (!names.empty() && std::count(controllers.begin(), controllers.end(), "memory") == 0)
          continue;
        // A container sees only the end of its path, as the top, so missing groups are passed over.
        for (path = path == "/" ? "" : path;;
             path.erase(std::min(path.rfind('/'), path.size() - 1)))
          {
            const std::string file =
              names.empty() ? concat(root, "/sys/fs/cgroup", path, "/memory.max") :
                              concat(root, "/sys/fs/cgroup/memory", path, "/memory.limit_in_bytes");
            if (double bytes = 0; std::ifstream(file) >> bytes)
              limits.push_back({file, bytes});
            if (path.empty())
              break;
          }
      }
    return limits;
  }
} // namespace perideal::internal
