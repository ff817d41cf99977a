#include <perideal/output/checkpoint.h>

#include "base/text.h"
#include "output/checkpoint_file.h"
#include "output/files.h"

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
  } // namespace

  BlockWriter::BlockWriter(AtomicFile &file)
    : file(file)
  {
    put(mark);
    put(bytes_of(checkpoint_version));
  }

  void
  BlockWriter::put(const std::string_view bytes)
  {
    checksum = extend(checksum, bytes);
    file.write(bytes);
  }

  void
  BlockWriter::add(const std::string &name, const std::string_view content)
  {
    put(
      concat(bytes_of(std::uint64_t(name.size())), name, bytes_of(std::uint64_t(content.size()))));
    put(content);
  }

  void
  BlockWriter::close()
  {
    add("end", "");
    file.write(bytes_of(static_cast<std::uint32_t>(checksum)));
  }

  BlockReader::BlockReader(std::string file)
    : path(std::move(file))
    , in(path, std::ios::binary)
  {
    std::error_code error;
    left = std::filesystem::file_size(path, error);
    if (error || !in)
      fail("it cannot be opened");
    if (take(mark.size()) != mark)
      fail("it does not start as a checkpoint does");
    if (const auto version = take_number<std::uint32_t>();
        version == 0 || version > checkpoint_version)
      fail(concat("it has format ",
                  version,
                  ", and this version of perideal reads up to ",
                  checkpoint_version));
  }

  void
  BlockReader::fail(const std::string &cause) const
  {
    throw DamagedCheckpoint(
      concat(path, ": the checkpoint is damaged or unreadable: ", cause, '.'));
  }

  std::string
  BlockReader::take(const std::uint64_t n)
  {
    if (n > left)
      fail("it ends too early");
    std::string bytes(n, '\0');
    if (!in.read(bytes.data(), n))
      fail("reading failed");
    left -= n;
    checksum = extend(checksum, bytes);
    return bytes;
  }

  template <typename Number>
  Number
  BlockReader::take_number()
  {
    Number number = 0;
    std::memcpy(&number, take(sizeof(number)).data(), sizeof(number));
    return number;
  }

  bool
  BlockReader::next(std::string &name, std::string &content)
  {
    name    = take(take_number<std::uint64_t>());
    content = take(take_number<std::uint64_t>());
    if (name != "end")
      return true;
    if (const unsigned long expected = checksum;
        take_number<std::uint32_t>() != expected || left != 0)
      fail("its checksum is wrong");
    return false;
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
