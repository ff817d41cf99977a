#pragma once

#include <cstdint>
#include <fstream>
#include <map>
#include <string>
#include <vector>

/// The container of a checkpoint: a mark, a version, named blocks, and a checksum.
namespace perideal::internal
{
  class AtomicFile;

  constexpr std::uint32_t checkpoint_version = 1;

  class BlockWriter
  {
  public:
    explicit BlockWriter(AtomicFile &file);

    void
    add(const std::string &name, std::string_view content);

    /// Adds the checksum.
    void
    close();

  private:
    void
    put(std::string_view bytes);

    AtomicFile   &file;
    unsigned long checksum = 0;
  };

  /// Reads one block at a time, so that no rank holds the whole. Throws DamagedCheckpoint.
  class BlockReader
  {
  public:
    explicit BlockReader(std::string path);

    /// Returns false at the end, which it reaches only if the checksum is right.
    bool
    next(std::string &name, std::string &content);

  private:
    std::string
    take(std::uint64_t n);

    template <typename Number>
    Number
    take_number();

    [[noreturn]] void
    fail(const std::string &cause) const;

    std::string   path;
    std::ifstream in;
    std::uint64_t left     = 0;
    unsigned long checksum = 0;
  };

  std::string
  to_bytes(const std::vector<double> &numbers);

  std::vector<double>
  to_numbers(const std::string &bytes);
} // namespace perideal::internal
