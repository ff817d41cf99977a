#include "app/resume.h"
#include "base/communication.h"
#include "base/text.h"

#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    constexpr const char *resolution_note = "Mesh/Resolution";

    /// The mesh file may move: its points are compared instead.
    bool
    lasts(const Section &section, const Key &key)
    {
      const std::string &kind = section.kind.name;
      if (kind == "Boundary" || kind == "Loading")
        return key.name == "Unbreakable" || key.name == "Control" || key.name == "Gauge" ||
               key.name == "Rigid" || key.name == "Symmetry";
      if (kind == "Tool")
        return key.name.rfind("Displacement", 0) != 0 && key.name.rfind("Force", 0) != 0;
      return key.name != "Eigenstrain" && key.name != "Pressure" && kind != "Solver" &&
             kind != "Output" && kind != "Plot" && key.type != Key::Type::path;
    }

    /// Lists of numbers are equal however they are spelled.
    std::string
    respelled(const std::string &value)
    {
      std::string result;
      for (std::size_t begin = 0, end = 0; begin <= value.size(); begin = end + 1)
        {
          end = std::min(value.find_first_of(",;:", begin), value.size());
          const std::string item(trim(value.substr(begin, end - begin)));
          result += (to_number(item) ? exact(parse_number(item)) : item) +
                    (end < value.size() ? concat(value[end], ' ') : "");
        }
      return result;
    }

    void
    check_same_body(CheckpointNotes then, const Parameters &parameters)
    {
      then.emplace(resolution_note, "mesh");
      const CheckpointNotes now =
        lasting_parameters(parameters,
                           refinement_to_resume(then, parameters) == Refinement::always);
      CheckpointNotes both = now;
      both.insert(then.begin(), then.end());
      both.erase(interface_note);
      const auto value_in = [](const CheckpointNotes &notes, const std::string &name) {
        return notes.count(name) > 0 ? notes.at(name) : "not set";
      };
      for (const auto &entry : both)
        if (const std::string &name = entry.first; value_in(then, name) != value_in(now, name))
          {
            const std::size_t slash  = name.rfind('/');
            std::string       origin = parameters[""].origin(), old_value = value_in(then, name);
            bool              same = false;
            for (const Section &section : parameters.all())
              for (const Key &key : section.kind.keys)
                if (section.title == name.substr(0, slash) && key.name == name.substr(slash + 1))
                  {
                    // A key that the checkpoint's version or run did not have is fine at its
                    // default.
                    same = then.count(name) == 0 && !key.default_value.empty() &&
                           respelled(key.default_value) == entry.second;
                    origin = section.origin(key.name);
                  }
            if (!same)
              throw InputError(concat(origin,
                                      "cannot resume: ",
                                      name.substr(slash == 0 ? 1 : 0),
                                      " was ",
                                      old_value,
                                      " in the checkpoint's run, and is ",
                                      value_in(now, name),
                                      " now. Set it back, or start afresh without --resume."));
          }
    }
  } // namespace

  CheckpointNotes
  lasting_parameters(const Parameters &parameters, const bool is_refined)
  {
    CheckpointNotes notes;
    for (const Section &section : parameters.all())
      for (const auto &[name, value] : section.values())
        for (const Key &key : section.kind.keys)
          if (key.name == name && lasts(section, key))
            notes[section.title + '/' + name] = respelled(value);
    notes[resolution_note] = respelled(resolution_in_effect(parameters, is_refined));
    if (!parameters["Model"].has("Horizon"))
      notes.emplace("Model/Horizon ratio", "3");
    return notes;
  }

  Refinement
  refinement_to_resume(const CheckpointNotes &then, const Parameters &parameters)
  {
    if (const Refinement asked = read_refinement(parameters); asked != Refinement::if_flawed)
      return asked;
    return then.count(resolution_note) > 0 && then.at(resolution_note) != "mesh" ?
             Refinement::always :
             Refinement::never;
  }

  std::optional<std::string>
  find_checkpoint(const std::string &directory,
                  const Parameters  &parameters,
                  Log               &log,
                  MPI_Comm           communicator)
  {
    std::vector<std::string> damage;
    for (const char *const name : {checkpoint_name, previous_checkpoint_name})
      if (std::error_code ignored;
          on_any_rank(std::filesystem::exists(directory + name, ignored), communicator))
        try
          {
            check_same_body(inspect_checkpoint(directory + name, communicator), parameters);
            if (!damage.empty())
              log.warning(damage[0] + " Falling back to the previous one.");
            return directory + name;
          }
        catch (const DamagedCheckpoint &error)
          {
            damage.emplace_back(error.what());
          }
    if (!damage.empty())
      throw InputError(join(damage, " ") + " Start afresh without --resume.");
    return std::nullopt;
  }

  void
  check_same_steps(const Parameters &parameters, const Loading &loading, const History &history)
  {
    const std::vector<double> done = history.steps.column("load");
    for (std::size_t k = 0;
         loading.control == Control::fixed && k < std::min(done.size(), loading.values.size());
         ++k)
      if (std::abs(done[k] - loading.values[k]) > 1e-9 * std::abs(done[k]))
        throw InputError(
          concat(parameters["Loading"].origin(),
                 "cannot resume: step ",
                 k,
                 " had t = ",
                 done[k],
                 ", and has ",
                 loading.values[k],
                 " now. Keep the finished steps, and add new ones with more Steps or Values."));
  }
} // namespace perideal::internal
