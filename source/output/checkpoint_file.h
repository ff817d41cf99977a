#pragma once

#include "output/files.h"

#include <mpi.h>

#include <cstdint>
#include <fstream>
#include <optional>
#include <string>
#include <vector>

/// The container of a checkpoint: a mark, a version, named blocks, and a checksum. It is one file,
/// of which each rank writes and reads a share.
namespace perideal::internal
{
  constexpr std::uint32_t checkpoint_version = 1;

  /// All but add() is collective, and throws an OutputError on all ranks.
  class BlockWriter
  {
  public:
    /// Only the first rank's @p path counts.
    BlockWriter(std::string path, MPI_Comm communicator);

    /// Keeps a block until the next write().
    void
    add(const std::string &name, std::string_view content);

    /// Appends the blocks of one rank after those of the other.
    void
    write();

    /// Adds the checksum, and gives the file its name; see AtomicFile::commit().
    void
    commit(const std::string &previous_path);

  private:
    MPI_Comm                  communicator;
    std::optional<AtomicFile> file;
    std::string               waiting;
    /// Of all that is in the file.
    std::uint64_t size     = 0;
    unsigned long checksum = 0;
  };

  class BlockReader
  {
  public:
    struct Block
    {
      std::string   name;
      std::uint64_t start, size;
    };

    /// Finds the blocks, and checks the sum. Throws DamagedCheckpoint on all ranks. Collective.
    BlockReader(std::string path, MPI_Comm communicator);

    /// Throws an InputError on this rank alone.
    std::string
    content_of(const Block &block);

    std::vector<Block> blocks;

  private:
    /// Their names and sizes, as the file has them.
    std::string
    read_headers();

    void
    check_sum(MPI_Comm communicator);

    std::string
    take(std::uint64_t start, std::uint64_t n);

    [[noreturn]] void
    fail(const std::string &cause) const;

    std::string   path;
    std::ifstream in;
    std::uint64_t size = 0;
  };

  std::string
  to_bytes(const std::vector<double> &numbers);

  std::vector<double>
  to_numbers(const std::string &bytes);
} // namespace perideal::internal
