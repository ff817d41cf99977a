#include "mechanics/element_matrix.h"
#include "base/threads.h"
#include "bonds/slice_layout.h"

#include <string_view>

namespace perideal::internal
{
  namespace
  {
    /// The sum of the singular values.
    double
    nuclear_norm(const int dim, const Square<3> &a)
    {
      Square<3> gram{};
      for (int k = 0; k < 27; ++k)
        gram[k / 3] += a[k / 9 * 3 + k % 3] * a[k / 3 % 3 * 3 + k % 3];
      const double trace = gram[0] + gram[4] + gram[8];
      if (dim == 2)
        return std::sqrt(trace + 2 * std::abs(a[0] * a[4] - a[1] * a[3]));
      const auto [least, most] = extreme_eigenvalues<3>(gram);
      return std::sqrt(std::max(least, 0.)) + std::sqrt(std::max(trace - least - most, 0.)) +
             std::sqrt(most);
    }
  } // namespace

  void
  cell_stiffness(const int          dim,
                 const CellCorners &corners,
                 const double       lambda,
                 const double       mu,
                 CellMatrix        &matrix,
                 const unsigned int rows)
  {
    const unsigned int n = corners.n_nodes;
    for (unsigned int v = 0; v < n; ++v)
      std::fill_n(matrix[v].begin(), (rows >> v & 1) * n, Square<3>{});
    for (unsigned int q = 0; q < n_quadrature_points(dim, corners); ++q)
      {
        const CellIntegrals shapes = shape_functions_at(dim, corners, q);
        for (unsigned int v = 0; v < n; ++v)
          for (unsigned int w = 0; w < n && (rows >> v & 1) != 0; ++w)
            {
              const Vec test = shapes.volume * shapes.gradients[v], &trial = shapes.gradients[w];
              for (int a = 0; a < dim; ++a)
                {
                  for (int b = 0; b < dim; ++b)
                    matrix[v][w][3 * a + b] +=
                      lambda * test[a] * trial[b] + mu * test[b] * trial[a];
                  matrix[v][w][4 * a] += mu * dot(test, trial);
                }
            }
      }
  }

  Square<3>
  strain_of(const int                         dim,
            const Lists::List                &nodes,
            const std::array<Vec, max_nodes> &gradients,
            const Field                      &u)
  {
    Square<3> strain{};
    for (unsigned int v = 1; v < nodes.size(); ++v)
      for (int k = 0; k < dim * dim; ++k)
        {
          const int    a = k / dim, b = k % dim;
          const double half = (u[a][nodes[v]] - u[a][nodes[0]]) * gradients[v][b] / 2;
          strain[3 * a + b] += half;
          strain[3 * b + a] += half;
        }
    return strain;
  }

  double
  mean_on_cell(const Lists::List &corners, const Field &field)
  {
    double sum = 0;
    for (const unsigned int i : corners)
      sum += field[0][i];
    return sum / corners.size();
  }

  /// A slice, before it has its place.
  struct ElementMatrix::Rows
  {
    SliceColumns        columns;
    bool                contiguous = false;
    std::vector<double> values;
  };

  ElementMatrix::ElementMatrix(const BondData            &bonds,
                               const MaterialMap         &map,
                               const ElementMatrix *const earlier)
    : table(bonds.table)
    , coupling(bonds.coupling.value())
    , slices(table.slices.size())
    , map(map)
    , thickness(bonds.thickness)
    , shares(coupling.element_share)
  {
    if (earlier != nullptr)
      {
        slices   = earlier->slices;
        far_ends = earlier->far_ends;
        values   = earlier->values;
        known    = earlier->known;
      }
    std::vector<bool> changed(slices.size());
    for (unsigned int cell = 0; cell < shares.size(); ++cell)
      for (const unsigned int i : coupling.corners[cell])
        if (i < table.n_owned && shares[cell] != (earlier != nullptr ? earlier->shares[cell] : 0))
          changed[i / slice_width] = true;

    constexpr unsigned int batch = 1024;
    std::vector<Rows>      rows(batch);
    for (unsigned int first = 0; first < slices.size(); first += batch)
      {
        const std::size_t n = std::min<std::size_t>(batch, slices.size() - first);
        parallel_for_each(n, 16, [&](const std::size_t k) {
          if (changed[first + k])
            rows[k] = rows_of(first + k);
        });
        for (unsigned int k = 0; k < n; ++k)
          if (changed[first + k])
            store(first + k, rows[k]);
      }
  }

  ElementMatrix::Rows
  ElementMatrix::rows_of(const unsigned int slice) const
  {
    const unsigned int first      = slice * slice_width,
                       end        = std::min(first + slice_width, table.n_owned);
    const int                 dim = table.dim;
    SliceRows                 neighbors;
    std::vector<unsigned int> cells;
    for (unsigned int i = first; i < end; ++i)
      {
        std::vector<std::int32_t> &row = neighbors[i - first];
        for (const unsigned int cell : coupling.cells_of[i])
          if (shares[cell] != 0)
            {
              cells.push_back(cell);
              std::remove_copy(coupling.corners[cell].begin(),
                               coupling.corners[cell].end(),
                               std::back_inserter(row),
                               i);
            }
        std::sort(row.begin(), row.end());
        row.erase(std::unique(row.begin(), row.end()), row.end());
      }
    std::sort(cells.begin(), cells.end());
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());

    Rows rows{contiguous_columns(neighbors), true, {}};
    if (rows.columns.empty())
      rows = {gathered_columns(neighbors), false, {}};
    std::vector<Square<3>> blocks(rows.columns.size());
    CellMatrix             matrix;
    for (const unsigned int cell : cells)
      {
        const Lists::List corners = coupling.corners[cell];
        unsigned int      wanted  = 0;
        for (unsigned int v = 0; v < corners.size(); ++v)
          wanted |= corners[v] >= first && corners[v] < end ? 1U << v : 0;
        const BondLaw &law = map.of_cell(cell);
        cell_stiffness(
          dim, coupling.geometry(table, cell), law.lambda(), law.shear_modulus(), matrix, wanted);
        for (unsigned int v = 0; v < corners.size(); ++v)
          for (unsigned int w = 0; w < corners.size() && (wanted >> v & 1) != 0; ++w)
            if (w != v)
              {
                std::size_t entry = corners[v] - first;
                while (rows.columns[entry] != static_cast<std::int32_t>(corners[w]))
                  entry += slice_width;
                add_to(blocks[entry], matrix[v][w], thickness * shares[cell]);
              }
      }

    // Rounded to eleven digits, values that differ only by the rounding of coordinates are equal.
    double largest = 0;
    for (const Square<3> &block : blocks)
      for (const double value : block)
        largest = std::max(largest, std::abs(value));
    const double quantum = largest > 0 ? std::exp2(std::ilogb(1.2345 * largest) - 36) : 1;
    rows.values.resize(slice_width + blocks.size() * dim * dim);
    std::array<double, slice_width> traces{}, norms{};
    for (std::size_t entry = 0; entry < blocks.size(); ++entry)
      {
        const unsigned int lane = entry % slice_width;
        for (int k = 0; k < dim * dim; ++k)
          rows.values[(1 + entry / slice_width * dim * dim + k) * slice_width + lane] =
            quantum *
            static_cast<double>(std::llrint(blocks[entry][k / dim * 3 + k % dim] / quantum));
        traces[lane] -= blocks[entry][0] + blocks[entry][4] + blocks[entry][8];
        norms[lane] += nuclear_norm(dim, blocks[entry]);
      }
    for (unsigned int lane = 0; lane < slice_width; ++lane)
      rows.values[lane] =
        traces[lane] > 0 ? std::ceil(61 * (1 + norms[lane] / traces[lane]) / 2) / 61 : 0;
    return rows;
  }

  void
  ElementMatrix::store(const unsigned int s, const Rows &rows)
  {
    Slice &slice = slices[s] = {far_ends.size(),
                                values.size(),
                                static_cast<unsigned int>(rows.columns.size() / slice_width),
                                rows.contiguous};
    far_ends.resize(far_ends.size() + (slice.contiguous ? slice.n_columns : rows.columns.size()));
    for (std::size_t entry = 0; entry < rows.columns.size(); ++entry)
      {
        const std::int32_t j = rows.columns[entry], lane = entry % slice_width;
        if (!slice.contiguous)
          far_ends[slice.first_index + entry] = j == no_neighbor ? s * slice_width + lane : j;
        else if (j != no_neighbor)
          far_ends[slice.first_index + entry / slice_width] = j - lane;
      }

    const std::size_t hash = std::hash<std::string_view>()(
      {reinterpret_cast<const char *>(rows.values.data()), rows.values.size() * sizeof(double)});
    const std::size_t start = known.emplace(hash, values.size()).first->second;
    if (start + rows.values.size() <= values.size() &&
        std::equal(rows.values.begin(), rows.values.end(), &values[start]))
      slice.first_value = start;
    else
      values.insert(values.end(), rows.values.begin(), rows.values.end());
  }

  Field
  ElementMatrix::eigenstrain_load(const Field &eigenstrain) const
  {
    const int dim  = table.dim;
    Field     load = table.make_field(dim + 1);
    for (unsigned int cell = 0; cell < shares.size(); ++cell)
      if (const double strain = mean_on_cell(coupling.corners[cell], eigenstrain);
          strain * shares[cell] != 0)
        {
          const BondLaw &law = map.of_cell(cell);
          const double   stress =
            thickness * shares[cell] * (dim * law.lambda() + 2 * law.shear_modulus()) * strain;
          const CellIntegrals integrals =
            integrate_shape_functions(dim, coupling.geometry(table, cell));
          for (unsigned int v = 0; v < coupling.corners[cell].size(); ++v)
            if (const unsigned int i = coupling.corners[cell][v]; i < table.n_owned)
              {
                for (int d = 0; d < dim; ++d)
                  load[d][i] += stress * integrals.gradients[v][d];
                load[dim][i] += stress * strain * dim / 2 * integrals.values[v];
              }
        }
    return load;
  }

  std::vector<ElementMatrix::PointState>
  ElementMatrix::states_of(const unsigned int begin,
                           const unsigned int end,
                           const Field       &u,
                           const Field       &eigenstrain) const
  {
    const int               dim = table.dim;
    std::vector<PointState> states(end - begin);
    std::vector<double>     volumes(end - begin);
    const auto              is_wanted = [&](const unsigned int i) { return i >= begin && i < end; };
    for (unsigned int point = begin; point < end; ++point)
      for (const unsigned int cell : coupling.cells_of[point])
        if (const Lists::List corners = coupling.corners[cell];
            coupling.has_element[cell] &&
            *std::find_if(corners.begin(), corners.end(), is_wanted) == point)
          {
            const CellIntegrals integrals =
              integrate_shape_functions(dim, coupling.geometry(table, cell));
            Square<3> strain{};
            add_to(strain, strain_of(dim, corners, integrals.gradients, u), 1 / integrals.volume);
            for (int a = 0; a < dim && !eigenstrain.empty(); ++a)
              strain[4 * a] -= mean_on_cell(corners, eigenstrain);

            const Square<3> stress = stress_of(dim, map.of_cell(cell), strain);
            const double    density =
              std::inner_product(stress.begin(), stress.end(), strain.begin(), 0.) / 2;
            for (unsigned int v = 0; v < corners.size(); ++v)
              if (const double share = integrals.values[v]; is_wanted(corners[v]))
                {
                  add_to(states[corners[v] - begin].stress, stress, share);
                  states[corners[v] - begin].energy += thickness * shares[cell] * share * density;
                  volumes[corners[v] - begin] += share;
                }
          }
    for (std::size_t k = 0; k < states.size(); ++k)
      for (double &stress : states[k].stress)
        stress = volumes[k] > 0 ? stress / volumes[k] : 0;
    return states;
  }
} // namespace perideal::internal
