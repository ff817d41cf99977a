#include <perideal/mesh/mesh.h>

#include "base/communication.h"

namespace perideal
{
  using namespace internal;

  namespace
  {
    template <typename Value>
    void
    broadcast_map(std::map<std::string, Value> &map, MPI_Comm communicator)
    {
      std::vector<std::pair<std::string, Value>> entries(map.begin(), map.end());
      entries.resize(static_cast<std::size_t>(global_max(entries.size(), communicator)));
      for (auto &[name, value] : entries)
        {
          broadcast(name, communicator);
          broadcast(value, communicator);
        }
      map = {entries.begin(), entries.end()};
    }
  } // namespace

  MeshData
  share_mesh(const std::function<MeshData()> &read, MPI_Comm communicator)
  {
    MeshData data;
    on_first_rank(communicator, [&] { data = read(); });
    broadcast(data.vertices, communicator);
    broadcast(data.cells, communicator);
    broadcast(data.volumes, communicator);
    std::vector<std::array<unsigned int, 2>> edges;
    std::vector<std::array<double, 3>>       bulges;
    for (const auto &[edge, bulge] : data.bulges)
      {
        edges.push_back(edge);
        bulges.push_back(bulge);
      }
    broadcast(edges, communicator);
    broadcast(bulges, communicator);
    for (std::size_t k = 0; k < edges.size(); ++k)
      data.bulges[edges[k]] = bulges[k];
    broadcast_map(data.sets, communicator);
    broadcast_map(data.aliases, communicator);
    for (std::vector<std::string> *const sentences : {&data.notes, &data.warnings})
      {
        sentences->resize(static_cast<std::size_t>(global_max(sentences->size(), communicator)));
        for (std::string &sentence : *sentences)
          broadcast(sentence, communicator);
      }
    return data;
  }
} // namespace perideal
