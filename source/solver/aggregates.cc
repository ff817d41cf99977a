#include "base/communication.h"
#include "solver/coarse_level.h"

namespace perideal::internal
{
  namespace
  {
    /// A node whose neighbours are all ungrouped founds an aggregate with them; the rest join one.
    int
    group(const std::vector<unsigned int>         &nodes,
          const Lists                             &strong,
          const std::function<bool(unsigned int)> &is_wide,
          std::vector<int>                        &of_node)
    {
      std::vector<unsigned int> list_of(is_wide ? of_node.size() : 0);
      for (unsigned int k = 0; k < nodes.size() && is_wide; ++k)
        list_of[nodes[k]] = k;
      const auto is_grouped  = [&](const unsigned int j) { return of_node[j] >= 0; };
      const auto is_near_one = [&](const unsigned int k) {
        return std::any_of(strong[k].begin(), strong[k].end(), is_grouped);
      };
      int count = 0;
      for (unsigned int k = 0; k < nodes.size(); ++k)
        {
          if (is_grouped(nodes[k]) || is_near_one(k))
            continue;
          const bool wide = is_wide && is_wide(nodes[k]);
          if (wide && std::any_of(strong[k].begin(), strong[k].end(), [&](const unsigned int j) {
                return is_near_one(list_of[j]);
              }))
            continue;
          for (const unsigned int j : strong[k])
            {
              of_node[j] = count;
              for (unsigned int n = 0; wide && n < strong[list_of[j]].size(); ++n)
                of_node[strong[list_of[j]][n]] = count;
            }
          of_node[nodes[k]] = count++;
        }

      for (int ring = 0; ring < (is_wide ? 2 : 1); ++ring)
        {
          std::vector<std::pair<unsigned int, int>> joined;
          for (unsigned int k = 0; k < nodes.size(); ++k)
            if (!is_grouped(nodes[k]) && is_near_one(k))
              joined.emplace_back(
                nodes[k], of_node[*std::find_if(strong[k].begin(), strong[k].end(), is_grouped)]);
          for (const auto &[node, index] : joined)
            of_node[node] = index;
        }
      return count;
    }

    /// Numbers the other ranks' aggregates that hold nodes of the halo, and fetches their centres.
    void
    connect(Aggregates        &result,
            const Halo        &node_halo,
            const unsigned int first_halo,
            MPI_Comm           communicator)
    {
      const unsigned int  n_owned = result.members.size();
      std::vector<double> indices(result.of_node.begin(), result.of_node.end());
      node_halo.update(indices, 1);
      const auto source_of = [&](const unsigned int k) {
        return RemoteIndex{node_halo.sources()[k].rank,
                           static_cast<unsigned int>(indices[first_halo + k])};
      };

      std::vector<RemoteIndex> sources;
      for (unsigned int k = 0; k < node_halo.sources().size(); ++k)
        if (indices[first_halo + k] >= 0)
          sources.push_back(source_of(k));
      std::sort(sources.begin(), sources.end());
      sources.erase(std::unique(sources.begin(), sources.end()), sources.end());
      for (unsigned int k = 0; k < node_halo.sources().size(); ++k)
        if (indices[first_halo + k] >= 0)
          result.of_node[first_halo + k] =
            n_owned +
            (std::lower_bound(sources.begin(), sources.end(), source_of(k)) - sources.begin());
      result.halo = Halo(sources, n_owned, communicator);

      result.centers.resize(n_owned + sources.size());
      std::vector<double> coordinates;
      for (const Vec &center : result.centers)
        coordinates.insert(coordinates.end(), center.x.begin(), center.x.end());
      result.halo.update(coordinates, 3);
      for (std::size_t a = n_owned; a < result.centers.size(); ++a)
        std::copy_n(&coordinates[3 * a], 3, result.centers[a].x.begin());
    }
  } // namespace

  Aggregates
  aggregate(const std::vector<unsigned int>         &nodes,
            const Lists                             &strong,
            const std::function<Vec(unsigned int)>  &position,
            const Halo                              &node_halo,
            const unsigned int                       first_halo,
            MPI_Comm                                 communicator,
            const std::function<bool(unsigned int)> &is_wide)
  {
    Aggregates result;
    result.of_node.assign(first_halo + node_halo.sources().size(), -1);
    const int count = group(nodes, strong, is_wide, result.of_node);

    Lists &members = result.members;
    members.starts.assign(count + 1, 0);
    for (const unsigned int i : nodes)
      ++members.starts[result.of_node[i] + 1];
    std::partial_sum(members.starts.begin(), members.starts.end(), members.starts.begin());
    members.items.resize(nodes.size());
    result.centers.resize(count);
    std::vector<unsigned int> next = members.starts;
    for (const unsigned int i : nodes)
      {
        const int a              = result.of_node[i];
        members.items[next[a]++] = i;
        result.centers[a] =
          result.centers[a] + (1. / (members.starts[a + 1] - members.starts[a])) * position(i);
      }

    if (n_ranks(communicator) > 1)
      connect(result, node_halo, first_halo, communicator);
    return result;
  }
} // namespace perideal::internal
