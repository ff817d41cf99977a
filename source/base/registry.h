#pragma once

#include <perideal/base/errors.h>

#include "base/text.h"

#include <map>
#include <string>
#include <vector>

namespace perideal::internal
{
  /// Models of one kind, chosen by name.
  template <typename Model>
  struct Registry
  {
    std::string                  kind;
    std::map<std::string, Model> models;

    void
    add(const std::string &name, const Model &model)
    {
      if (!models.emplace(name, model).second)
        throw InputError(
          concat("The ", kind, ' ', quote(name), " exists already. Choose another name."));
    }

    std::vector<std::string>
    names() const
    {
      std::vector<std::string> result;
      for (const auto &entry : models)
        result.push_back(entry.first);
      return result;
    }

    const Model &
    get(const std::string &name) const
    {
      const auto found = models.find(name);
      if (found == models.end())
        throw InputError(
          concat("There is no ", kind, ' ', quote(name), ". Choose one of: ", join(names()), '.'));
      return found->second;
    }
  };
} // namespace perideal::internal
