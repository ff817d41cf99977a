#pragma once

namespace perideal
{
  /**
   * The whole of the `perideal` command; returns its exit status. Unlike the rest of the library,
   * it starts MPI, handles signals and prints. A program that registers its own models can call it.
   */
  int
  application(int argc, char **argv);
} // namespace perideal
