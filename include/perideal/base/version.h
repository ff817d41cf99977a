#pragma once

namespace perideal
{
  /// The library's version, as "major.minor.patch".
  const char *
  version();
} // namespace perideal
