#include <perideal/mesh/mesh.h>
#include <perideal/mesh/read_mesh.h>

#include "app/mesh_source.h"
#include "base/temporary_directory.h"
#include "base/text.h"

#include <regex>

namespace perideal::internal
{
  namespace
  {
    /// Gmsh reads only files. Each statement gets a line, as its loops need, and so that an error
    /// can show it.
    MeshData
    mesh_script(const std::string &script, MeshFile source, const int dim)
    {
      static const std::regex line_end(
        R"(;|\bFor +\w+ +In *\{[^}]*\}|\bFor *\([^)]*\)|\b(EndFor|EndIf|Else|Return|Macro +\w+)\b)");
      const std::string              text       = std::regex_replace(script, line_end, "$&\n");
      const std::vector<std::string> statements = split(text, '\n');
      TemporaryDirectory             directory;
      source.path = directory.write("geometry.geo", text).value_or("");
      if (source.path.empty())
        throw InputError("cannot write a temporary copy of the script for Gmsh. Set TMPDIR to a "
                         "writable directory.");
      try
        {
          return read_mesh(source, dim);
        }
      catch (const InputError &error)
        {
          std::string cause = error.what();
          if (cause.rfind(source.path + ':', 0) != 0)
            throw;
          cause.erase(0, source.path.size() + 1);
          const std::size_t colon = cause.find(':');
          const double      line  = to_number(cause.substr(0, colon)).value_or(0);
          if (line < 1)
            throw InputError(std::string(trim(cause)));
          throw InputError(
            concat("at ",
                   quote(statements[std::min<std::size_t>(line, statements.size()) - 1]),
                   cause.substr(colon)));
        }
    }
  } // namespace

  std::string
  source_key(const Section &mesh)
  {
    return mesh.has("File") ? "File" : mesh.has("Geometry") ? "Geometry" : "Box";
  }

  MeshData
  read_mesh_source(const Section &mesh, const int dim, MPI_Comm communicator)
  {
    return mesh.about(source_key(mesh), [&] {
      const MeshFile source{mesh.has("File") ? mesh.paths("File")[0] : "",
                            mesh.number("Scale"),
                            mesh.text("Merge duplicate nodes") == "true",
                            mesh.has("Node set files") ? mesh.paths("Node set files") :
                                                         std::vector<std::string>()};
      return share_mesh(
        [&] {
          return mesh.has("File") ? read_mesh(source, dim) :
                                    mesh_script(mesh.text("Geometry"), source, dim);
        },
        communicator);
    });
  }
} // namespace perideal::internal
