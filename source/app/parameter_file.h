#pragma once

#include <string>
#include <vector>

/**
 * The syntax of parameter files. deal.II's own reader takes no byte-order mark, lets a repeated key
 * win silently, and cannot say on which line a value stood once it has been read.
 */
namespace perideal::internal
{
  /// A key with its value, or the start of a section if the key is empty.
  struct Setting
  {
    std::string section, key, value;
    /// "file:line", for messages.
    std::string origin;
    /// What file names in the value are relative to.
    std::string directory;
  };

  /// The settings of a .prm or .json file, with those of the files that it includes.
  std::vector<Setting>
  read_settings(const std::string &path);

  /// The same for content that is already in memory.
  std::vector<Setting>
  parse_settings(const std::string &bytes, const std::string &path);

  /// From "Section/Key=value" on the command line.
  Setting
  parse_override(const std::string &argument);

  /// The items of a list. Throws an InputError, without the origin, at what looks like a decimal
  /// comma.
  std::vector<double>
  parse_numbers(const std::string &text);

  /// Throws an InputError, without the origin, that says why @p text is no number.
  double
  parse_number(const std::string &text);

  /// A name as it is compared: in lower case, without apostrophes, and with single blanks.
  std::string
  canonical(const std::string &name);
} // namespace perideal::internal
