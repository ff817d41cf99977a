#include "mesh/bisection.h"
#include "base/nearby_ranks.h"
#include "mesh/triangulations.h"

#include <numeric>
#include <unordered_map>
#include <unordered_set>

namespace perideal::internal
{
  namespace
  {
    /// That of an edge and of its midpoint: a hash of its ends', by the finalizer of SplitMix64.
    std::uint64_t
    name_between(const std::uint64_t a, const std::uint64_t b)
    {
      const auto mix = [](std::uint64_t z) {
        z = (z ^ z >> 30U) * 0xbf58476d1ce4e5b9ULL;
        z = (z ^ z >> 27U) * 0x94d049bb133111ebULL;
        return z ^ z >> 31U;
      };
      return mix(mix(std::min(a, b) + 0x9e3779b97f4a7c15ULL) + std::max(a, b));
    }

    Box
    box_of_leaf(const Leaf &leaf, const int dim)
    {
      return Simplex{leaf.corners, dim + 1}.box();
    }

    class Bisector
    {
    public:
      Bisector(const int dim, const CurvedFaces &curves, const SizeField &sizes)
        : dim(dim)
        , curves(curves)
        , sizes(sizes)
      {
      }

      /// Calls visit(leaf) in a fixed order, for as long as that returns true.
      template <typename Visitor>
      bool
      for_each_leaf(const Leaf &cell, const Visitor &visit)
      {
        std::tuple<double, std::uint64_t, int, int> longest{};
        for (int a = 1; a <= dim; ++a)
          for (int b = 0; b < a; ++b)
            if (const std::tuple edge{norm(cell.corners[a] - cell.corners[b]),
                                      name_between(cell.names[a], cell.names[b]),
                                      a,
                                      b};
                edge > longest && is_too_long(std::get<1>(edge),
                                              std::get<0>(edge),
                                              0.5 * (cell.corners[a] + cell.corners[b])))
              longest = edge;
        const auto [length, name, a, b] = longest;
        if (length == 0)
          return visit(cell);
        Vec middle = 0.5 * (cell.corners[a] + cell.corners[b]);
        if (!curves.empty())
          middle = curves.between({cell.corners[a], cell.corners[b]}, middle);
        for (const int end : {a, b})
          {
            Leaf half         = cell;
            half.corners[end] = middle;
            half.names[end]   = name;
            if (!for_each_leaf(half, visit))
              return false;
          }
        return true;
      }

      unsigned int
      weight(const Leaf &leaf) const
      {
        return sizes.has_bonds(leaf.corners[0]) ? weight_of_bonds(dim) : 1;
      }

    private:
      bool
      is_too_long(const std::uint64_t name, const double length, const Vec &middle)
      {
        // With edges up to this long, points are about as dense as on a grid of the spacing.
        const double longest_over_spacing = dim == 2 ? 1.3 : 1.8;
        if (verdicts.size() > 1U << 16U)
          verdicts.clear();
        // No simplex reaches further from the middle of its longest edge than that is long.
        const auto [entry, is_new] = verdicts.emplace(name, false);
        if (is_new)
          entry->second = sizes.is_below(length / longest_over_spacing, middle, length);
        return entry->second;
      }

      const int                               dim;
      const CurvedFaces                      &curves;
      const SizeField                        &sizes;
      std::unordered_map<std::uint64_t, bool> verdicts;
    };

    /// The given cells along a space-filling curve.
    std::vector<Leaf>
    roots_of(const MeshData &coarse, const int dim)
    {
      Box body;
      for (const auto &vertex : coarse.vertices)
        body.add({vertex});
      std::vector<Leaf> roots;
      for (const Element &cell : coarse.cells)
        {
          Leaf &root = roots.emplace_back();
          Vec   center;
          for (int v = 0; v <= dim; ++v)
            {
              root.names[v]   = cell.vertices[v];
              root.corners[v] = {coarse.vertices[cell.vertices[v]]};
              center          = center + (1. / (dim + 1)) * root.corners[v];
            }
          root.index = curve_index(center, body);
        }
      std::stable_sort(roots.begin(), roots.end(), [](const Leaf &a, const Leaf &b) {
        return a.index < b.index;
      });
      return roots;
    }

    void
    add_ghosts(std::vector<Leaf> &leaves, const int dim, MPI_Comm communicator)
    {
      std::unordered_set<std::uint64_t> own_vertices;
      for (const Leaf &leaf : leaves)
        own_vertices.insert(leaf.names.begin(), leaf.names.begin() + dim + 1);
      const auto box_of = [&](const std::size_t k) { return box_of_leaf(leaves[k], dim); };
      for (const std::vector<Leaf> &sent :
           NearbyRanks(cover(leaves.size(), box_of), false, communicator)
             .send<Leaf>(leaves.size(), box_of, [&](const std::size_t k, auto &items) {
               items.push_back(leaves[k]);
             }))
        for (const Leaf &leaf : sent)
          if (std::any_of(leaf.names.begin(),
                          leaf.names.begin() + dim + 1,
                          [&](const std::uint64_t name) { return own_vertices.count(name) > 0; }))
            leaves.push_back(leaf);
      std::sort(leaves.begin(), leaves.end(), [](const Leaf &a, const Leaf &b) {
        return a.index < b.index;
      });
    }
  } // namespace

  std::vector<Leaf>
  bisect(const MeshData    &coarse,
         const CurvedFaces &curves,
         const SizeField   &sizes,
         const double       max_cells,
         MPI_Comm           communicator)
  {
    const int               dim = dimension_of(coarse.cells[0].shape);
    const int               me = this_rank(communicator), n_parts = n_ranks(communicator);
    const std::vector<Leaf> roots = roots_of(coarse, dim);
    Bisector                bisector(dim, curves, sizes);

    // The ranks share the counting, and store nothing until they know their parts.
    std::vector<double> counts(roots.size()), weights(roots.size());
    double              n_counted = 0;
    for (std::size_t r = me; r < roots.size(); r += n_parts)
      bisector.for_each_leaf(roots[r], [&](const Leaf &leaf) {
        ++counts[r];
        weights[r] += n_parts > 1 ? bisector.weight(leaf) : 1;
        return ++n_counted <= max_cells;
      });
    check_number_of_cells(global_sum(n_counted, communicator), max_cells);
    global_sum(counts.data(), counts.size(), communicator);
    global_sum(weights.data(), weights.size(), communicator);

    const double share = std::accumulate(weights.begin(), weights.end(), 0.) / n_parts;
    const auto   owner = [&](const double passed) {
      return std::min(static_cast<int>(passed / share), n_parts - 1);
    };
    std::vector<Leaf> leaves;
    double            n_before = 0, weight_before = 0;
    for (std::size_t r = 0; r < roots.size(); n_before += counts[r], weight_before += weights[r++])
      if (owner(weight_before) <= me && owner(weight_before + weights[r]) >= me)
        {
          auto   index  = static_cast<std::uint64_t>(n_before);
          double passed = weight_before;
          bisector.for_each_leaf(roots[r], [&](const Leaf &leaf) {
            if (owner(passed) == me)
              leaves.push_back({leaf.corners, leaf.names, index, me});
            ++index;
            passed += n_parts > 1 ? bisector.weight(leaf) : 1;
            return owner(passed) <= me;
          });
        }
    if (n_parts > 1)
      add_ghosts(leaves, dim, communicator);
    return leaves;
  }
} // namespace perideal::internal
