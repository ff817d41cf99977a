#include "app/control_groups.h"
#include "base/text.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <map>

using namespace perideal::internal;

namespace
{
  /// The limits, from the innermost outward, on a system that has the given files.
  std::vector<double>
  limits_with(const std::map<std::string, std::string> &files)
  {
    const std::string root = testing::TempDir() + concat("perideal-root-", getpid());
    for (const auto &[name, content] : files)
      {
        std::filesystem::create_directories(std::filesystem::path(root + name).parent_path());
        std::ofstream(root + name) << content;
      }
    std::vector<double> bytes;
    for (const MemoryLimit &limit : control_group_limits(root))
      bytes.push_back(limit.bytes);
    std::filesystem::remove_all(root);
    return bytes;
  }
} // namespace

TEST(ControlGroups, AJobOfSlurmIsLimitedAboveItsTask)
{
  EXPECT_EQ(limits_with({{"/proc/self/cgroup", "0::/slurm.scope/job:7/step_0/task_3\n"},
                         {"/sys/fs/cgroup/slurm.scope/job:7/step_0/task_3/memory.max", "max\n"},
                         {"/sys/fs/cgroup/slurm.scope/job:7/memory.max", "4000000000\n"},
                         {"/sys/fs/cgroup/slurm.scope/job:8/memory.max", "1000\n"},
                         {"/sys/fs/cgroup/slurm.scope/memory.max", "9000000000\n"}}),
            (std::vector<double>{4e9, 9e9}));
}

TEST(ControlGroups, Version1HasALineForEachController)
{
  EXPECT_EQ(limits_with({{"/proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/a/b\n0::/\n"},
                         {"/sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1000\n"},
                         {"/sys/fs/cgroup/memory/a/b/memory.limit_in_bytes", "2000000000\n"}}),
            std::vector<double>{2e9});
}

TEST(ControlGroups, AContainerSeesItsOwnAsTheTop)
{
  for (const char *const membership : {"0::/\n", "0::/docker/abc\n"})
    EXPECT_EQ(limits_with(
                {{"/proc/self/cgroup", membership}, {"/sys/fs/cgroup/memory.max", "3000000000\n"}}),
              std::vector<double>{3e9});
  EXPECT_TRUE(limits_with({}).empty());
}
