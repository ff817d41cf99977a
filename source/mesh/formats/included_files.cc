#include <perideal/base/errors.h>

#include "base/text.h"
#include "mesh/formats/included_files.h"

#include <algorithm>
#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    /// Bounds the work when each of a chain of files includes the next several times.
    constexpr std::size_t max_files = 10'000;
  } // namespace

  IncludedFiles::IncludedFiles(RawMesh &owner)
    : mesh(owner)
    , open{owner.files[0]}
  {
  }

  std::string
  IncludedFiles::resolve(const std::string &name, const Place place) const
  {
    std::string portable = name;
    std::replace(portable.begin(), portable.end(), '\\', '/');
    return std::filesystem::path(mesh.files[place.file]).parent_path() / portable;
  }

  std::string
  IncludedFiles::enter(const std::string &name, const Place place)
  {
    const std::string path = resolve(name, place);
    std::error_code   ignored;
    for (const std::string &outer : open)
      if (std::filesystem::equivalent(outer, path, ignored))
        mesh.fail(place,
                  concat("the files include each other in a circle: ",
                         join(open, " -> "),
                         " -> ",
                         path,
                         ". Remove one of the includes."));
    if (open.size() > max_mesh_nesting || mesh.files.size() > max_files)
      mesh.fail(place,
                concat("the limit is ",
                       max_files,
                       " included files, nested ",
                       max_mesh_nesting,
                       " deep. Join some of them."));
    open.push_back(path);
    mesh.files.push_back(path);
    try
      {
        return read_bytes(path);
      }
    catch (const InputError &error)
      {
        mesh.fail(place, error.what());
      }
  }

  void
  IncludedFiles::leave()
  {
    open.pop_back();
  }
} // namespace perideal::internal
