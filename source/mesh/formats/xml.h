#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  struct XmlElement
  {
    std::string                        name;
    std::map<std::string, std::string> attributes;
    std::string                        text;
    std::vector<XmlElement>            children;
    Place                              place;

    /// The value of an attribute, or @p fallback if there is none.
    std::string
    attribute(const std::string &key, const std::string &fallback = "") const;

    /// The first child with this name, or null.
    const XmlElement *
    child(std::string_view child_name) const;
  };

  /// The root element of @p text, which is UTF-8 and the content of mesh.files[file].
  XmlElement
  parse_xml(std::string_view text, const RawMesh &mesh, unsigned int file);
} // namespace perideal::internal
