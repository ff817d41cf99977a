#include "mesh/formats/geo_script.h"
#include "base/text.h"
#include "mesh/formats/scanner.h"

#include <cctype>
#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    /// The comment, string, word or single character that @p text starts with. Empty if a comment
    /// or string is not closed.
    std::string_view
    first_token(const std::string_view text)
    {
      const auto through = [&](const std::string_view end, const std::size_t from) {
        const std::size_t found = text.find(end, from);
        return text.substr(0, found == std::string_view::npos ? 0 : found + end.size());
      };
      if (starts_with(text, "//"))
        return text.substr(0, text.find('\n'));
      if (starts_with(text, "/*"))
        return through("*/", 2);
      if (text[0] == '"' || text[0] == '\'')
        return through(text.substr(0, 1), 1);
      const auto end = std::find_if(text.begin(), text.end(), [](const unsigned char c) {
        return std::isalnum(c) == 0 && c != '_';
      });
      return text.substr(0, std::max<std::size_t>(end - text.begin(), 1));
    }
  } // namespace

  GeoScript::GeoScript(RawMesh &owner)
    : mesh(owner)
    , includes(owner)
  {
    main_path = prepare(0, decode_text(read_bytes(mesh.files[0])));
  }

  const std::string &
  GeoScript::path() const
  {
    return main_path;
  }

  bool
  GeoScript::meshes_itself() const
  {
    return has_mesh_command;
  }

  std::string
  GeoScript::with_original_names(std::string message) const
  {
    for (const auto &[copy, original] : originals)
      if (const std::size_t found = message.find(copy); found != std::string::npos)
        message.replace(found, copy.size(), original);
    return message;
  }

  std::string
  GeoScript::prepare(const unsigned int file, const std::string &text)
  {
    bool             needs_copy = text != read_bytes(mesh.files[file]);
    std::string      mended;
    std::string_view previous;
    Place            place{file, 1};
    for (std::size_t i = 0; i < text.size();)
      {
        const std::string_view token = first_token(std::string_view(text).substr(i));
        if (token.empty())
          mesh.fail(
            place,
            "this comment or string is never closed. Is the file truncated? If not, close it.");
        if (token == "Exit")
          {
            mended += "Abort"; // stops the script, not the process
            needs_copy = true;
          }
        else if (token[0] == '"' &&
                 (previous == "Include" || previous == "Merge" || previous == "ShapeFromFile"))
          {
            // Gmsh looks for these beside the script, which a copy is not.
            const std::string name(token.substr(1, token.size() - 2));
            std::string       target =
              std::filesystem::absolute(std::filesystem::path(".") / includes.resolve(name, place));
            std::error_code ignored;
            if (std::filesystem::exists(target, ignored) &&
                (previous == "Include" || std::filesystem::path(name).extension() == ".geo"))
              {
                const std::string included = decode_text(includes.enter(name, place));
                target                     = prepare(mesh.files.size() - 1, included);
                includes.leave();
                needs_copy |= directory.exists();
              }
            mended += '"' + target + '"';
          }
        else
          mended += token;

        if (!trim(token).empty() && token != "(")
          {
            // Mesh also starts the name of an option, and ends "Coherence Mesh;".
            has_mesh_command |=
              token == "AdaptMesh" || (previous == "Mesh" && token != "." && token != ";");
            previous = token;
          }
        place.line += std::count(token.begin(), token.end(), '\n');
        i += token.size();
      }
    std::string result =
      needs_copy ? write_copy(file, mended) : std::filesystem::absolute(mesh.files[file]).string();
    originals[result] = mesh.files[file];
    return result;
  }

  std::string
  GeoScript::write_copy(const unsigned int file, const std::string &text)
  {
    const std::optional<std::string> copy = directory.write(concat(file, ".geo"), text);
    if (!copy)
      mesh.fail({file, 0},
                "cannot write a temporary copy of the script for Gmsh. Set TMPDIR to a writable "
                "directory.");
    return copy.value_or("");
  }
} // namespace perideal::internal
