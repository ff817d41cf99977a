#include "app/parameters.h"
#include "app/constants.h"
#include "base/text.h"

#include <deal.II/base/parameter_handler.h>

#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    using Type = Key::Type;

    std::vector<std::string>
    handler_path(const std::string &title)
    {
      return title.empty() ? std::vector<std::string>() : std::vector<std::string>{title};
    }

    /// Runs @p work with the handler in a section.
    template <typename Work>
    void
    within(dealii::ParameterHandler &handler, const std::string &title, const Work &work)
    {
      if (!title.empty())
        handler.enter_subsection(title);
      work();
      if (!title.empty())
        handler.leave_subsection();
    }

    /// The value as the handler takes it. Throws an InputError if it is not allowed.
    std::string
    checked(const Key &key, const std::string &value)
    {
      if (key.type == Type::choice)
        {
          const bool  is_flag = key.choices == std::vector<std::string>{"false", "true"};
          std::string word    = canonical(value);
          std::replace(word.begin(), word.end(), '-', ' ');
          if (is_flag && (word == "yes" || word == "on" || word == "no" || word == "off"))
            return word == "yes" || word == "on" ? "true" : "false";
          for (const std::string &choice : key.choices)
            if (choice == value || canonical(choice) == word)
              return choice;
          throw InputError(concat(quote(value),
                                  " is not one of: ",
                                  key.allowed(),
                                  ". Did you mean ",
                                  quote(nearest(value, key.choices)),
                                  '?'));
        }
      if (key.type != Type::number && key.type != Type::integer)
        return value;
      const double number = parse_number(value);
      if (number < key.least || number > key.most || (key.positive && !std::isnormal(number)) ||
          (key.type == Type::integer && number != std::round(number)))
        throw InputError(concat(value, " is out of range. Give ", key.allowed(), '.'));
      return key.type == Type::integer ? std::to_string(std::llround(number)) : exact(number);
    }
  } // namespace

  std::string
  Section::text(const std::string &key) const
  {
    std::string value = handler->get(handler_path(title), key);
    if (value.empty())
      throw InputError(concat(origin(),
                              "subsection ",
                              quote(title),
                              " lacks ",
                              quote(key),
                              ". Add: set ",
                              key,
                              " = ..."));
    return value;
  }

  double
  Section::number(const std::string &key) const
  {
    return parse_number(text(key));
  }

  std::optional<double>
  Section::optional_number(const std::string &key) const
  {
    return has(key) ? std::optional(number(key)) : std::nullopt;
  }

  std::vector<std::string>
  Section::paths(const std::string &key) const
  {
    namespace fs          = std::filesystem;
    std::string directory = has(key) ? settings.at(key).directory : home;
    if (title == "Output" && text("Relative to") == "working directory")
      directory.clear();
    std::vector<std::string> result =
      find(key, "").is_list ? split(text(key), ';') : std::vector<std::string>{text(key)};
    for (std::string &file : result)
      {
        // A path from Windows, unless a file really has that name.
        std::error_code ignored;
        if (!fs::exists(fs::path(directory) / file, ignored))
          std::replace(file.begin(), file.end(), '\\', '/');
        file = fs::path(directory) / file;
        // Shorter to read; but ".." after a symbolic link cannot simply be dropped.
        if (const fs::path plain = fs::path(file).lexically_normal();
            fs::weakly_canonical(plain, ignored) == fs::weakly_canonical(file, ignored))
          file = plain;
      }
    return result;
  }

  std::string
  Section::origin(const std::string &key) const
  {
    return (has(key) ? settings.at(key).origin : start) + ": ";
  }

  std::string
  Section::message(const std::string &key, const std::string &text) const
  {
    return concat(origin(key), title, title.empty() || key.empty() ? "" : "/", key, ": ", text);
  }

  void
  Section::fail(const std::string &key, const std::string &text) const
  {
    throw InputError(message(key, text));
  }

  const Key &
  Section::find(const std::string &key, const std::string &where) const
  {
    std::vector<std::string> names;
    for (const Key &candidate : kind.keys)
      if (canonical(names.emplace_back(candidate.name)) == canonical(key))
        return candidate;
    const std::string unknown =
      concat(where,
             ": unknown key ",
             quote(key),
             title.empty() ? " outside any subsection" : " in subsection " + quote(title),
             ". ");
    // The nearest key would take the number, and give a wrong result.
    if (canonical(key).find("toughness") != std::string::npos)
      throw InputError(unknown +
                       "Give the Fracture energy, which is K_Ic^2 / E in plane stress, and "
                       "else (1 - nu^2) times that.");
    for (const SectionKind &other : section_kinds())
      for (const Key &candidate : other.keys)
        if (canonical(candidate.name) == canonical(key))
          throw InputError(unknown + "It belongs " +
                           (other.name.empty() ? "outside the subsections." :
                                                 "in subsection " + other.name + '.'));
    throw InputError(concat(unknown,
                            "Did you mean ",
                            quote(nearest(key, names)),
                            "? perideal --print-parameters lists all."));
  }

  std::vector<std::string>
  Section::rivals_given(const Key &key) const
  {
    const auto excludes = [](const Key &a, const Key &b) {
      return std::count(a.rivals.begin(), a.rivals.end(), b.name) > 0;
    };
    std::vector<std::string> names;
    for (const Key &other : kind.keys)
      if (has(other.name) && (excludes(key, other) || excludes(other, key)))
        names.push_back(other.name);
    return names;
  }

  std::vector<std::pair<std::string, std::string>>
  Section::values() const
  {
    std::vector<std::pair<std::string, std::string>> result;
    for (const Key &key : kind.keys)
      if (has(key.name) || (!key.default_value.empty() && rivals_given(key).empty()))
        {
          std::vector<std::string> parts =
            key.type == Type::path ? paths(key.name) : std::vector<std::string>{text(key.name)};
          for (std::string &part : parts)
            part = key.type == Type::path ? std::filesystem::absolute(part).string() : part;
          result.emplace_back(key.name, join(parts, "; "));
        }
    return result;
  }

  Parameters::Parameters(const std::string &path, const std::vector<Setting> &overrides)
    : Parameters(path, read_settings(path), overrides)
  {
  }

  Parameters
  Parameters::with(const std::vector<Setting> &overrides) const
  {
    std::vector<Setting> all = overriding_settings;
    all.insert(all.end(), overrides.begin(), overrides.end());
    return {path, file_settings, all};
  }

  Parameters::Parameters(const std::string   &path,
                         std::vector<Setting> of_file,
                         std::vector<Setting> overrides)
    : path(path)
    , file_settings(std::move(of_file))
    , overriding_settings(std::move(overrides))
    , handler(std::make_shared<dealii::ParameterHandler>())
    , kinds(section_kinds())
  {
    for (const SectionKind &kind : kinds)
      if (kind.naming != SectionKind::Naming::always)
        declare(kind, "", path);
    const Constants constants(file_settings, overriding_settings);
    for (const auto *const settings : {&file_settings, &overriding_settings})
      for (const Setting &setting : *settings)
        if (!Constants::is_one(setting))
          apply(constants.expanded(setting), settings != &file_settings);
    // Where a named section gives a shared key, the default would contradict it.
    for (Section &section : sections)
      for (Key &key : section.kind.keys)
        for (const Section *const other : key.is_shared &&section.name.empty() ?
                                            named(section.kind.name) :
                                            std::vector<const Section *>())
          if (other->has(key.name))
            key.default_value.clear();
  }

  void
  Parameters::declare(const SectionKind &kind, const std::string &name, const std::string &origin)
  {
    constexpr std::size_t most_sections = 10000;
    if (sections.size() > most_sections)
      throw InputError(concat(origin,
                              ": there may be ",
                              most_sections,
                              " subsections at most. Join some with an expression or a set."));
    Section &section = sections.emplace_back();
    section.title    = name.empty() ? kind.name : kind.name + ' ' + name;
    section.name     = name;
    section.kind     = kind;
    for (Key &key : section.kind.keys)
      if (key.is_shared && !name.empty())
        key.default_value.clear();
    section.handler = handler;
    section.start   = origin;
    section.home    = std::filesystem::path(path).parent_path();
    within(*handler, section.title, [&] {
      for (const Key &key : kind.keys)
        handler->declare_entry(key.name,
                               key.default_value,
                               dealii::Patterns::Anything(),
                               key.documentation);
    });
  }

  Section &
  Parameters::section_for(const Setting &setting)
  {
    for (Section &section : sections)
      if (lower(section.title) == lower(setting.section))
        {
          section.start =
            section.start == path && !section.title.empty() ? setting.origin : section.start;
          return section;
        }

    const std::size_t blank = std::min(setting.section.find(' '), setting.section.size());
    const std::string word  = setting.section.substr(0, blank),
                      name(trim(setting.section.substr(blank)));
    std::vector<std::string> names;
    for (const SectionKind &kind : kinds)
      if (lower(kind.name) == lower(word))
        {
          if (name.empty() || kind.naming == SectionKind::Naming::never)
            throw InputError(
              concat(setting.origin,
                     ": subsection ",
                     kind.name,
                     name.empty() ? " needs a name. Write, say: subsection " + kind.name + " left" :
                                    " takes no name. Remove " + quote(name) + '.'));
          declare(kind, name, setting.origin);
          return sections.back();
        }
      else if (!kind.name.empty())
        names.push_back(kind.name);
    throw InputError(concat(setting.origin,
                            ": unknown subsection ",
                            quote(setting.section),
                            ". Did you mean ",
                            quote(nearest(word, names)),
                            "? There are: ",
                            join(names),
                            '.'));
  }

  void
  Parameters::apply(const Setting &setting, const bool overrides)
  {
    Section &section = section_for(setting);
    if (setting.key.empty())
      return;
    const Key &key   = section.find(setting.key, setting.origin);
    const auto store = [&](const Key &which, const std::string &value) {
      within(*handler, section.title, [&] { handler->set(which.name, value); });
    };

    std::vector<std::string> displaced =
      setting.value.empty() ? std::vector<std::string>() : section.rivals_given(key);
    if (section.has(key.name))
      displaced.push_back(key.name);
    for (const std::string &other : displaced)
      {
        if (!overrides)
          throw InputError(concat(setting.origin,
                                  ": ",
                                  quote(key.name),
                                  other == key.name ?
                                    " is set twice, here and" :
                                    " cannot be given together with " + quote(other),
                                  " at ",
                                  section.origin(other),
                                  "remove one of them."));
        section.settings.erase(other);
        store(section.find(other, ""), section.find(other, "").default_value);
      }
    if (setting.value.empty())
      return;
    section.settings[key.name] = setting;
    store(key, section.about(key.name, [&] { return checked(key, setting.value); }));
  }

  const Section &
  Parameters::operator[](const std::string &kind) const
  {
    return *std::find_if(sections.begin(), sections.end(), [&](const Section &section) {
      return section.title == kind;
    });
  }

  std::vector<const Section *>
  Parameters::named(const std::string &kind) const
  {
    std::vector<const Section *> result;
    for (const Section &section : sections)
      if (section.kind.name == kind && !section.name.empty())
        result.push_back(&section);
    return result;
  }

  std::string
  Parameters::echo() const
  {
    const auto escaped = [](const std::string &text) {
      std::string result;
      for (const char c : text)
        result += c == '#' ? "\\#" : std::string(1, c);
      return result;
    };
    std::string text;
    for (const SectionKind &kind : kinds)
      for (const Section &section : sections)
        if (section.kind.name == kind.name && !kind.keys.empty())
          {
            text += section.title.empty() ? "" : "subsection " + escaped(section.title) + '\n';
            for (const auto &[key, value] : section.values())
              text +=
                concat(section.title.empty() ? "" : "  ", "set ", key, " = ", escaped(value), '\n');
            text += section.title.empty() ? "" : "end\n";
          }
    return text;
  }
} // namespace perideal::internal
