#include "app/log.h"
#include "base/communication.h"
#include "output/files.h"

#include <algorithm>
#include <iostream>

namespace perideal::internal
{
  Log::Log(MPI_Comm communicator)
    : speaks(this_rank(communicator) == 0)
  {
  }

  void
  Log::line(const std::string &text)
  {
    if (!speaks)
      return;
    std::cout << text << std::endl;
    unsaved += text + '\n';
  }

  void
  Log::warning(const std::string &text)
  {
    if (std::count(told.begin(), told.end(), text) == 0)
      line("Warning: " + told.emplace_back(text));
  }

  void
  Log::error(const std::string &text)
  {
    if (!speaks)
      return;
    std::cerr << "Error: " << text << std::endl;
    unsaved += "Error: " + text + '\n';
  }

  void
  Log::save(const std::string &path)
  {
    if (speaks)
      append_to_file(path, unsaved);
    unsaved.clear();
  }
} // namespace perideal::internal
