#pragma once

#include <perideal/base/errors.h>

#include "app/keys.h"
#include "app/parameter_file.h"

#include <map>
#include <memory>
#include <optional>

namespace dealii
{
  class ParameterHandler;
} // namespace dealii

namespace perideal::internal
{
  /// One section of the parameters. It knows where each value was written.
  class Section
  {
  public:
    /// "Boundary top", and "top".
    std::string title, name;
    SectionKind kind;

    /// Whether the user gave this key.
    bool
    has(const std::string &key) const
    {
      return settings.count(key) > 0;
    }

    /// Throws an InputError if the key has neither a value nor a default.
    std::string
    text(const std::string &key) const;

    double
    number(const std::string &key) const;

    std::optional<double>
    optional_number(const std::string &key) const;

    /// The entries of a key with file names, resolved.
    std::vector<std::string>
    paths(const std::string &key) const;

    /// "file:line: ", of the key or, if that was not given, of the section.
    std::string
    origin(const std::string &key = "") const;

    /// @p text, after the key that it is about and its origin.
    std::string
    message(const std::string &key, const std::string &text) const;

    /// Throws an InputError about a key.
    [[noreturn]] void
    fail(const std::string &key, const std::string &text) const;

    /// Calls @p work, and adds the key and its origin to an InputError that it throws.
    template <typename Work>
    auto
    about(const std::string &key, const Work &work) const
    {
      try
        {
          return work();
        }
      catch (const InputError &error)
        {
          fail(key, error.what());
        }
    }

    /// The keys in effect, in the order of their declaration.
    std::vector<std::pair<std::string, std::string>>
    values() const;

  private:
    friend class Parameters;

    const Key &
    find(const std::string &key, const std::string &origin) const;

    /// The keys given that exclude @p key.
    std::vector<std::string>
    rivals_given(const Key &key) const;

    std::shared_ptr<dealii::ParameterHandler> handler;
    /// Where the section starts, and the directory of the main file.
    std::string                    start, home;
    std::map<std::string, Setting> settings;
  };

  /// The checked parameters of a run, held in a ParameterHandler.
  class Parameters
  {
  public:
    /// @p overrides win over the file; one with an empty value takes a key back. Throws InputError.
    Parameters(const std::string &path, const std::vector<Setting> &overrides);

    /// The same, with further @p overrides.
    Parameters
    with(const std::vector<Setting> &overrides) const;

    /// The section of this kind that has no name.
    const Section &
    operator[](const std::string &kind) const;

    /// Those that have one, in the order of the file.
    std::vector<const Section *>
    named(const std::string &kind) const;

    /// A parameter file with every value in effect.
    std::string
    echo() const;

    const std::vector<Section> &
    all() const
    {
      return sections;
    }

    const std::string path;

  private:
    Parameters(const std::string   &path,
               std::vector<Setting> of_file,
               std::vector<Setting> overrides);

    Section &
    section_for(const Setting &setting);

    void
    apply(const Setting &setting, bool overrides);

    void
    declare(const SectionKind &kind, const std::string &name, const std::string &origin);

    std::vector<Setting>                      file_settings, overriding_settings;
    std::shared_ptr<dealii::ParameterHandler> handler;
    std::vector<SectionKind>                  kinds;
    std::vector<Section>                      sections;
  };
} // namespace perideal::internal
