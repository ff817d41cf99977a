#pragma once

#include <limits>
#include <string>
#include <vector>

/// The sections and keys of a parameter file. The reference in doc/ is made from them.
namespace perideal::internal
{
  struct Key
  {
    enum class Type
    {
      number,
      integer,
      choice,
      /// Read by whoever uses it: a list, a box, an expression, a name.
      text,
      path
    };

    std::string name;
    Type        type;
    /// Empty if there is none.
    std::string default_value;
    std::string documentation;
    /// The closed range of a number. A `positive` one excludes zero.
    double                   least = 0, most = std::numeric_limits<double>::max();
    bool                     positive = false;
    std::vector<std::string> choices  = {};
    /// Keys that cannot be given together with this one.
    std::vector<std::string> rivals = {};
    /// Whether it holds for all sections of its kind. Only the one without a name has its default.
    bool is_shared = false;
    /// Whether it is a list of paths.
    bool is_list = false;

    /// The allowed values, in words.
    std::string
    allowed() const;
  };

  struct SectionKind
  {
    enum class Naming
    {
      never,
      optional,
      always
    };

    /// Empty for the top level.
    std::string      name;
    Naming           naming;
    std::string      documentation;
    std::vector<Key> keys;
  };

  std::vector<SectionKind>
  section_kinds();

  /// A commented parameter file with all keys.
  std::string
  parameter_template();

  /// The same as a Markdown page.
  std::string
  parameter_reference();
} // namespace perideal::internal
