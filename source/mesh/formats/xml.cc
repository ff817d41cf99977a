#include "mesh/formats/xml.h"
#include "base/text.h"

#include <expat.h>

#include <exception>
#include <memory>

namespace perideal::internal
{
  namespace
  {
    struct Builder
    {
      XML_Parser     parser;
      const RawMesh &mesh;
      unsigned int   file;

      /// The document, then the elements that are not yet closed.
      std::vector<XmlElement> open;
      std::exception_ptr      failure;

      Place
      place() const
      {
#if 100 * XML_MAJOR_VERSION + XML_MINOR_VERSION >= 209
        return {file, static_cast<unsigned int>(XML_GetCurrentLineNumber64(parser))};
#else
        return {file, static_cast<unsigned int>(XML_GetCurrentLineNumber(parser))};
#endif
      }
    };

    /// Exceptions must not pass through Expat, which is C.
    template <typename Action>
    void
    guarded(void *data, const Action &action)
    {
      Builder &builder = *static_cast<Builder *>(data);
      try
        {
          if (!builder.failure)
            action(builder);
        }
      catch (...)
        {
          builder.failure = std::current_exception();
          XML_StopParser(builder.parser, XML_FALSE);
        }
    }

    void
    on_start(void *data, const char *name, const char **attributes)
    {
      guarded(data, [&](Builder &builder) {
        if (builder.open.size() > max_mesh_nesting)
          builder.mesh.fail(builder.place(),
                            concat("XML elements are nested more than ",
                                   max_mesh_nesting,
                                   " deep, which is the limit. Export the mesh again."));
        XmlElement &element = builder.open.emplace_back();
        element.name        = name;
        element.place       = builder.place();
        for (const char **pair = attributes; *pair != nullptr; pair += 2)
          element.attributes[pair[0]] = pair[1];
      });
    }

    void
    on_end(void *data, const char * /*name*/)
    {
      guarded(data, [](Builder &builder) {
        XmlElement closed = std::move(builder.open.back());
        builder.open.pop_back();
        builder.open.back().children.push_back(std::move(closed));
      });
    }

    void
    on_text(void *data, const char *text, const int length)
    {
      guarded(data, [&](Builder &builder) { builder.open.back().text.append(text, length); });
    }
  } // namespace

  std::string
  XmlElement::attribute(const std::string &key, const std::string &fallback) const
  {
    const auto found = attributes.find(key);
    return found == attributes.end() ? fallback : std::string(trim(found->second));
  }

  const XmlElement *
  XmlElement::child(const std::string_view child_name) const
  {
    for (const XmlElement &element : children)
      if (element.name == child_name)
        return &element;
    return nullptr;
  }

  XmlElement
  parse_xml(std::string_view text, const RawMesh &mesh, const unsigned int file)
  {
    const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate("UTF-8"),
                                                                         XML_ParserFree);
    if (!parser)
      throw std::bad_alloc();
    Builder builder{parser.get(), mesh, file, std::vector<XmlElement>(1), nullptr};
    XML_SetUserData(parser.get(), &builder);
    XML_SetElementHandler(parser.get(), on_start, on_end);
    XML_SetCharacterDataHandler(parser.get(), on_text);

    // In parts, since Expat counts bytes in an int.
    for (bool last = false; !last;)
      {
        const std::string_view part = text.substr(0, 1 << 24);
        text.remove_prefix(part.size());
        last                    = text.empty();
        const XML_Status status = XML_Parse(parser.get(), part.data(), part.size(), last);
        if (builder.failure)
          std::rethrow_exception(builder.failure);
        if (status != XML_STATUS_OK)
          mesh.fail(builder.place(),
                    concat("the XML is not valid: ",
                           XML_ErrorString(XML_GetErrorCode(parser.get())),
                           ". The file is truncated or damaged: copy or export it again."));
      }
    return std::move(builder.open[0].children.at(0));
  }
} // namespace perideal::internal
