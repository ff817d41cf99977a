#include <perideal/output/checkpoint.h>

#include "base/communication.h"
#include "base/text.h"
#include "output/checkpoint_file.h"

#include <zlib.h>

#include <cstring>
#include <filesystem>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "Checkpoints are little-endian.");

namespace perideal::internal
{
  namespace
  {
    constexpr std::string_view mark = "PERIDEAL";

    template <typename Number>
    std::string_view
    bytes_of(const Number &number)
    {
      return {reinterpret_cast<const char *>(&number), sizeof(number)};
    }

    unsigned long
    extend(const unsigned long checksum, const std::string_view bytes)
    {
      return bytes.empty() ?
               checksum :
               crc32_z(checksum, reinterpret_cast<const Bytef *>(bytes.data()), bytes.size());
    }

    template <typename Number>
    Number
    number_in(const std::string_view bytes)
    {
      Number number = 0;
      std::memcpy(&number, bytes.data(), sizeof(number));
      return number;
    }

    /// A rank's share of the bytes.
    struct Share
    {
      std::uint64_t size;
      unsigned long checksum;
    };

    constexpr std::uint64_t first_block = mark.size() + sizeof(checkpoint_version),
                            word        = sizeof(std::uint64_t);
  } // namespace

  BlockWriter::BlockWriter(std::string path, MPI_Comm communicator)
    : communicator(communicator)
  {
    broadcast(path, communicator);
    on_first_rank(communicator, [&] {
      file.emplace(path);
      waiting = concat(mark, bytes_of(checkpoint_version));
    });
    fail_together(communicator, [&] {
      if (!file)
        file.emplace(path, true);
    });
  }

  void
  BlockWriter::add(const std::string &name, const std::string_view content)
  {
    waiting +=
      concat(bytes_of(std::uint64_t(name.size())), name, bytes_of(std::uint64_t(content.size())));
    waiting += content;
  }

  void
  BlockWriter::write()
  {
    const std::vector<Share> shares =
      gather_all(std::vector<Share>{{waiting.size(), extend(0, waiting)}}, communicator);
    std::uint64_t offset = 0;
    for (int rank = 0; rank < static_cast<int>(shares.size()); ++rank)
      {
        offset   = rank == this_rank(communicator) ? size : offset;
        checksum = crc32_combine(checksum, shares[rank].checksum, shares[rank].size);
        size += shares[rank].size;
      }
    fail_together(communicator, [&] { file.value().write_at(offset, waiting); });
    waiting.clear();
  }

  void
  BlockWriter::commit(const std::string &previous_path)
  {
    write();
    fail_together(communicator, [&] {
      if (this_rank(communicator) > 0)
        file.value().flush();
    });
    on_first_rank(communicator, [&] {
      add("end", "");
      waiting += bytes_of(static_cast<std::uint32_t>(extend(checksum, waiting)));
      file.value().write_at(size, waiting);
      file.value().commit(previous_path);
    });
  }

  BlockReader::BlockReader(std::string file, MPI_Comm communicator)
    : path(std::move(file))
    , in(path, std::ios::binary)
  {
    std::string headers;
    try
      {
        fail_together(communicator, [&] {
          std::error_code error;
          size = std::filesystem::file_size(path, error);
          if (error || !in)
            fail("it cannot be opened");
          if (this_rank(communicator) == 0)
            headers = read_headers();
        });
        check_sum(communicator);
      }
    catch (const InputError &error)
      {
        throw DamagedCheckpoint(error.what());
      }
    broadcast(headers, communicator);
    std::uint64_t start = first_block;
    for (std::string_view rest = headers; !rest.empty(); start += blocks.back().size)
      {
        const auto length = number_in<std::uint64_t>(rest);
        start += length + 2 * word;
        blocks.push_back({std::string(rest.substr(word, length)),
                          start,
                          number_in<std::uint64_t>(rest.substr(word + length))});
        rest.remove_prefix(length + 2 * word);
      }
  }

  std::string
  BlockReader::read_headers()
  {
    if (take(0, mark.size()) != mark)
      fail("it does not start as a checkpoint does");
    if (const auto version = number_in<std::uint32_t>(take(mark.size(), sizeof(std::uint32_t)));
        version == 0 || version > checkpoint_version)
      fail(concat("it has format ",
                  version,
                  ", and this version of perideal reads up to ",
                  checkpoint_version));
    std::string headers;
    for (std::uint64_t at = first_block;;)
      {
        const std::uint64_t length = std::min(number_in<std::uint64_t>(take(at, word)), size);
        const std::string   header = take(at, length + 2 * word);
        at +=
          header.size() + std::min(number_in<std::uint64_t>(header.substr(word + length)), size);
        if (header.substr(word, length) == "end")
          {
            if (at + take(at, sizeof(std::uint32_t)).size() != size)
              fail("its checksum is wrong");
            return headers;
          }
        headers += header;
      }
  }

  void
  BlockReader::check_sum(MPI_Comm communicator)
  {
    const std::uint64_t summed = size - sizeof(std::uint32_t), n = n_ranks(communicator),
                        me = this_rank(communicator), begin = summed / n * me,
                        end = me + 1 == n ? summed : summed / n * (me + 1);
    Share own{end - begin, 0};
    fail_together(communicator, [&] {
      constexpr std::uint64_t piece = 1 << 20;
      for (std::uint64_t at = begin; at < end; at += piece)
        own.checksum = extend(own.checksum, take(at, std::min(piece, end - at)));
    });
    unsigned long checksum = 0;
    for (const Share &share : gather_all(std::vector<Share>{own}, communicator))
      checksum = crc32_combine(checksum, share.checksum, share.size);
    on_first_rank(communicator, [&] {
      if (number_in<std::uint32_t>(take(summed, sizeof(std::uint32_t))) != checksum)
        fail("its checksum is wrong");
    });
  }

  void
  BlockReader::fail(const std::string &cause) const
  {
    throw DamagedCheckpoint(
      concat(path, ": the checkpoint is damaged or unreadable: ", cause, '.'));
  }

  std::string
  BlockReader::take(const std::uint64_t start, const std::uint64_t n)
  {
    if (start > size || n > size - start)
      fail("it ends too early");
    std::string bytes(n, '\0');
    if (!in.seekg(start).read(bytes.data(), n))
      fail("reading failed");
    return bytes;
  }

  std::string
  BlockReader::content_of(const Block &block)
  {
    return take(block.start, block.size);
  }

  std::string
  to_bytes(const std::vector<double> &numbers)
  {
    return {reinterpret_cast<const char *>(numbers.data()), numbers.size() * sizeof(double)};
  }

  std::vector<double>
  to_numbers(const std::string &bytes)
  {
    std::vector<double> numbers(bytes.size() / sizeof(double));
    std::copy_n(bytes.data(),
                numbers.size() * sizeof(double),
                reinterpret_cast<char *>(numbers.data()));
    return numbers;
  }
} // namespace perideal::internal
