#include <perideal/base/errors.h>
#include <perideal/material/influence.h>

#include "base/communication.h"
#include "base/monomials.h"
#include "base/stopwatch.h"
#include "base/threads.h"
#include "bonds/bond_data.h"
#include "solver/multipliers.h"

#include <utility>

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// The N_i that the bonds must match. Sets the shifts of areas, and the shares of elements.
    template <int dim>
    std::vector<Vec>
    shifted_areas(Bonds<dim> &bonds)
    {
      const PointCloud<dim> &points   = bonds.points();
      Coupling *const        coupling = bonds.data()->coupling ? &*bonds.data()->coupling : nullptr;
      const auto             plain    = [&] {
        if (coupling == nullptr)
          return points.areas();
        std::vector<Vec> areas = coupling->bonded_areas(bonds.table());
        for (Vec &area : areas)
          area = points.thickness() * area;
        return areas;
      };
      bonds.data()->area_shifts = shift_areas(bonds.table(),
                                              points.surface(),
                                              plain(),
                                              points.thickness(),
                                              points.bounding_box(),
                                              coupling);
      std::vector<Vec> areas    = plain();
      for (std::size_t f = 0; f < points.surface().size(); ++f)
        for (int k = 0; k < points.surface()[f].n_corners; ++k)
          if (const int i = points.surface()[f].points[k]; i >= 0)
            areas[i] = areas[i] + bonds.data()->area_shifts[f][k] * points.thickness() *
                                    points.surface()[f].normal;
      return areas;
    }

    /// Solves on a table of the points with bonds alone, which may be few.
    template <int dim>
    Multipliers
    solve_in_region(const Bonds<dim>       &bonds,
                    const std::vector<Vec> &areas,
                    const double            modulus,
                    const bool              insist,
                    FitReport              &report)
    {
      const BondTable          &table    = bonds.table();
      const Coupling           &coupling = bonds.data()->coupling.value();
      std::vector<unsigned int> points;
      std::vector<Vec>          own_areas;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (table.n_bonds[i] > 0)
          {
            points.push_back(i);
            own_areas.push_back(areas[i]);
          }
      const BondTable   compact = bonds.compact_table();
      const Multipliers few =
        find_multipliers(compact,
                         own_areas,
                         least_exponents(compact,
                                         [&](const unsigned int k) {
                                           return coupling.on_interface(points[k]);
                                         }),
                         modulus,
                         bonds.data()->slack(),
                         insist,
                         report);

      Multipliers all{table.make_field(n_cubic_monomials(dim)),
                      std::vector<double>(table.n_owned),
                      least_exponents(table, [&](const unsigned int i) {
                        return coupling.on_interface(i);
                      })};
      for (std::size_t k = 0; k < points.size(); ++k)
        {
          all.errors[points[k]] = few.errors[k];
          for (unsigned int c = 0; c < all.values.n_components(); ++c)
            all.values[c][points[k]] = few.values[c][k];
        }
      table.halo.update(all.values);
      return all;
    }

    /// Returns the range of the weights of each owned point.
    std::vector<std::array<float, 2>>
    apply(const Multipliers &fit, BondTable &table)
    {
      std::vector<std::array<float, 2>> ranges(table.n_owned, {{1, 1}});
      parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const double weight = fit.weight(table, i, j, entry);
          table.coefficients[entry] *= std::abs(weight);
          table.scales[entry] *= weight < 0 ? -1 : 1;
          ranges[i] = {
            {std::min<float>(ranges[i][0], weight), std::max<float>(ranges[i][1], weight)}};
        });
      });
      return ranges;
    }

    /// Weakens negative bonds until they take at most half of any point's stiffness, which
    /// keeps the body stable. Adds what that costs to @p errors.
    template <int dim>
    void
    limit_negative_bonds(Bonds<dim> &bonds, const double modulus, std::vector<double> &errors)
    {
      constexpr double largest_part = 0.5;
      BondTable       &table        = bonds.table();
      const Coupling  &coupling     = bonds.data()->coupling.value();
      Field            excess       = table.make_field(1);
      parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
        std::array<Square<dim>, 2> blocks{};
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const Vec xi = table.position(j) - table.position(i);
          for (int k = 0; k < dim * dim; ++k)
            blocks[table.is_negative(entry) ? 1 : 0][k] +=
              table.coefficients[entry] * xi[k / dim] * xi[k % dim];
        });
        const double negative = extreme_eigenvalues<dim>(blocks[1])[1];
        if (negative == 0)
          return;
        // Elements all round give a point about 3 mu h^(dim - 2) in its softest direction.
        const Lists::List cells    = coupling.cells_of[i];
        double            elements = 0;
        for (const unsigned int cell : cells)
          elements += coupling.has_element[cell] ? coupling.element_share[cell] : 0;
        const double positive = extreme_eigenvalues<dim>(blocks[0])[0] +
                                3 * modulus * elements / cells.size() *
                                  (dim == 2 ? bonds.points().thickness() : table.spacings[0][i]);
        excess[0][i] = negative / (largest_part * positive);
        errors[i] += largest_part * std::max(excess[0][i] - 1, 0.);
      });
      table.halo.update(excess);
      parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (table.is_negative(entry))
            table.coefficients[entry] /= std::max({1., excess[0][i], excess[0][j]});
        });
      });
    }

    void
    summarize(const BondTable                         &table,
              const std::vector<double>               &errors,
              const std::vector<std::array<float, 2>> &ranges,
              FitReport                               &report)
    {
      struct Extremes
      {
        double error = 0, smallest = 1, largest = 1;
        Vec    position;
      };
      Extremes own;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        own = {std::max(own.error, errors[i]),
               std::min<double>(own.smallest, ranges[i][0]),
               std::max<double>(own.largest, ranges[i][1]),
               errors[i] > own.error ? table.position(i) : own.position};
      for (const Extremes &other : gather_all(std::vector<Extremes>{own}, table.communicator))
        {
          report.smallest_weight = std::min(report.smallest_weight, other.smallest);
          report.largest_weight  = std::max(report.largest_weight, other.largest);
          if (other.error >= report.largest_error)
            {
              report.largest_error = other.error;
              report.worst_point   = from_vec<dealii::Point<3>>(other.position);
            }
        }
      report.n_unmet_points = static_cast<std::size_t>(
        global_sum(std::count_if(errors.begin(),
                                 errors.end(),
                                 [](const double error) { return error > unmet_error; }),
                   table.communicator));
    }

    /// Returns the error of each owned point.
    template <int dim>
    std::vector<double>
    fit_once(Bonds<dim> &bonds, const bool insist, FitReport &report)
    {
      BondTable &table  = bonds.table();
      table.is_modified = bonds.data()->is_fitted = true;
      if (bonds.n_global_bonds() == 0)
        return std::vector<double>(table.n_owned);
      const std::vector<Vec> areas   = shifted_areas(bonds);
      const double           modulus = influence_moment(bonds.influence(), dim) / (dim + 2);
      Multipliers            fit     = bonds.data()->coupling ?
                                         solve_in_region(bonds, areas, modulus, insist, report) :
                                         find_multipliers(table, areas, {}, modulus, 1, insist, report);
      const auto             ranges  = apply(fit, table);
      if (bonds.data()->coupling)
        limit_negative_bonds(bonds, modulus, fit.errors);
      summarize(table, fit.errors, ranges, report);
      double inner = 0;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (const auto &coupling = bonds.data()->coupling; !coupling || !coupling->on_interface(i))
          inner = std::max(inner, fit.errors[i]);
      report.largest_inner_error = global_max(inner, table.communicator);
      return std::move(fit.errors);
    }

    /// The region, with a horizon more round the worst points of its interface. That rounds off
    /// wedges and slivers.
    template <int dim>
    Field
    mended_region(const Bonds<dim> &bonds, const std::vector<double> &errors)
    {
      const BondTable &table    = bonds.table();
      const Coupling  &coupling = bonds.data()->coupling.value();
      double           worst    = 0;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        worst = std::max(worst, coupling.on_interface(i) ? errors[i] : 0);
      worst = global_max(worst, table.communicator);
      std::vector<Ball> balls;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (coupling.on_interface(i) && !(errors[i] <= std::max(unmet_error, worst / 30)))
          balls.push_back({table.position(i), 1.01 * table.horizons[0][i]});
      return coupling.selected_with(table, balls);
    }
  } // namespace

  template <int dim>
  FitReport
  fit_weights(Bonds<dim> &bonds)
  {
    const BondTable &table = bonds.table();
    if (on_any_rank(table.is_modified, table.communicator))
      throw InputError(
        "Weights are fitted once, and before notches are cut or bonds are made unbreakable.");
    if (!on_any_rank(!bonds.points().surface().empty(), table.communicator))
      throw InputError("Weights can be fitted only on a mesh: points without cells have no "
                       "surface. Keep the nodal weights.");
    const Stopwatch watch;
    FitReport       report = fit_in_rounds(bonds, bonds.data()->may_widen ? 3 : 0);
    report.seconds         = watch.seconds();
    return report;
  }

  template <int dim>
  FitReport
  internal::fit_in_rounds(Bonds<dim> &bonds, int n_widenings)
  {
    for (FitReport report;; report = {0, {}, 0, 1, 1, report.iterations, report.linear_iterations})
      {
        const std::vector<double> errors = fit_once(bonds, n_widenings == 0, report);
        if (n_widenings == 0 || report.largest_error <= unmet_error)
          return report;
        Field      wider = mended_region(bonds, errors);
        const bool grows = on_any_rank(!(wider == bonds.data()->coupling.value().selected),
                                       bonds.table().communicator);
        n_widenings      = grows ? n_widenings - 1 : 0;
        bonds            = bonds.in_region(std::move(wider));
      }
  }

  template FitReport
  fit_weights(Bonds<2> &);
  template FitReport
  fit_weights(Bonds<3> &);
  template FitReport
  internal::fit_in_rounds(Bonds<2> &, int);
  template FitReport
  internal::fit_in_rounds(Bonds<3> &, int);
} // namespace perideal
