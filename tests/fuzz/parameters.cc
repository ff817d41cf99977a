// fuzz-sources: source/base/text.cc source/app/parameter_file.cc
// fuzz-seeds: prm/*.prm tests/data/parameters/*
#include <perideal/base/errors.h>

#include "app/parameter_file.h"
#include "base/text.h"

#include <cstdint>
#include <functional>

namespace
{
  /// Any input may be refused, but only with an InputError.
  void
  attempt(const std::function<void()> &read)
  {
    try
      {
        read();
      }
    catch (const perideal::InputError &)
      {
      }
  }
} // namespace

extern "C" int
LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  using namespace perideal::internal;
  const std::string bytes(reinterpret_cast<const char *>(data), size);
  // Includes would read whatever files the input names.
  if (lower(decode_text(bytes)).find("incl") != std::string::npos)
    return 0;
  for (const char *const name : {"fuzz.prm", "fuzz.json"})
    attempt([&] {
      for (const Setting &setting : parse_settings(bytes, name))
        {
          canonical(setting.key);
          attempt([&] { parse_numbers(setting.value); });
        }
    });
  attempt([&] { parse_override(bytes); });
  return 0;
}
