#include <perideal/base/communication.h>
#include <perideal/base/errors.h>
#include <perideal/base/threads.h>

#include <perideal/material/influence.h>
#include <perideal/solver/fit_weights.h>
#include <perideal/solver/newton.h>

#include <utility>

// The weights nearest to 1 in entropy are w = exp(e^3 . (lambda_j - lambda_i)), with a multiplier
// for each condition. The multipliers minimize a convex function that has the form of a network's
// energy, so the solver of the mechanics finds them, multigrid and all.
namespace perideal
{
  using namespace internal;

  namespace
  {
    Field
    conditions(const Network &network, const std::vector<Vec> &areas, const double modulus)
    {
      Field load = network.make_field();
      for (unsigned int c = 0; c < network.n_components; ++c)
        for (int k = 0; k < 3; ++k)
          if (const auto &axes = cubic_monomials[c]; axes[(k + 1) % 3] == axes[(k + 2) % 3])
            for (unsigned int i = 0; i < areas.size(); ++i)
              load[c][i] += modulus * areas[i][axes[k]];
      return load;
    }

    constexpr double least_weight = 1e-4, unmet = 1e-3;

    /// At the interface, a weight goes on along its tangent below this exponent, and may turn
    /// negative. A ragged interface has corners that no positive weights balance; the elements
    /// there keep them stable.
    constexpr double least_at_interface = -1.5;

    Field
    least_exponents(const BondTable &table, const std::function<bool(unsigned int)> &on_interface)
    {
      Field least = table.make_field(1);
      for (unsigned int i = 0; i < table.n_owned; ++i)
        least[0][i] = on_interface(i) ? least_at_interface : -1e9;
      table.halo.update(least);
      return least;
    }

    double
    weight_of(const BondTable   &table,
              const Field       &multipliers,
              const Field *const least,
              const unsigned int i,
              const unsigned int j,
              const std::size_t  entry)
    {
      const Vec xi       = table.position(j) - table.position(i);
      double    exponent = 0;
      for (unsigned int c = 0; c < multipliers.n_components(); ++c)
        exponent += monomial(xi, c) * (multipliers[c][j] - multipliers[c][i]);
      exponent *= table.scales[entry] * table.scales[entry];
      if (exponent < least_at_interface && least != nullptr &&
          std::max((*least)[0][i], (*least)[0][j]) == least_at_interface)
        {
          const double weight = std::exp(least_at_interface) * (1 + exponent - least_at_interface);
          return weight != 0 ? weight : 1e-12;
        }
      return std::max(std::exp(std::min(exponent, 100.)), least_weight);
    }

    /// Multipliers, and how well their weights do.
    struct Candidate
    {
      Candidate(const Network &network, const Field &load, Field values)
        : multipliers(std::move(values))
        , errors(network.table.n_owned)
      {
        const BondTable &table = network.table;
        parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
          std::array<double, cubic_monomials.size()> moments{};
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            const double kappa =
              table.coefficients[entry] *
              weight_of(table, multipliers, network.least_exponents, i, j, entry);
            for (unsigned int c = 0; c < network.n_components; ++c)
              moments[c] += kappa * monomial(table.position(j) - table.position(i), c);
          });
          for (unsigned int c = 0; c < network.n_components; ++c)
            errors[i] = std::max(errors[i],
                                 std::abs(moments[c] + load[c][i]) * network.rest_compliance[0][i]);
        });
        badness = global_sum(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.),
                             table.communicator);
      }

      Field multipliers;
      /// Of each owned point, over its mean bond force.
      std::vector<double> errors;
      /// The sum of their squares.
      double badness;
    };

    /// Returns whether it got near the solution. In a thin wall the last digits converge slowly,
    /// and matter little.
    bool
    minimize(Newton            &newton,
             Field             &multipliers,
             const Field       &load,
             const unsigned int budget,
             FitReport         &report)
    {
      const Newton::Effort &effort = newton.effort;
      newton.begin_step(true, false);
      newton.minimize(multipliers, load, 0, [&] {
        const std::size_t n      = effort.residuals.size();
        const bool        stalls = n >= 2 && effort.residuals[n - 1].value < unmet &&
                            effort.residuals[n - 1].value > effort.residuals[n - 2].value / 3;
        return effort.linear_iterations < (stalls ? budget / 3 : budget);
      });
      report.iterations += effort.iterations;
      report.linear_iterations += effort.linear_iterations;
      return effort.residuals.back().value < 10 * unmet;
    }

    /**
     * For meshes on which the conditions cannot be met: least squares, with positive weights. A
     * spring ties each point's multipliers to those of the last round. Where that round met the
     * conditions it is then slackened, so that the error gathers at the points that cause it.
     */
    void
    approach(Network     &network,
             Newton      &newton,
             const Field &load,
             Candidate   &best,
             FitReport   &report)
    {
      const BondTable &table     = network.table;
      network.law.least_exponent = -60;
      network.shift              = 0.03;
      Field multipliers = network.make_field(), tied_load = load;
      for (int round = 0; round < 3; ++round)
        {
          minimize(newton, multipliers, tied_load, 60, report);
          const Candidate candidate(network, load, multipliers);
          if (candidate.badness < best.badness || !std::isfinite(best.badness))
            best = candidate;
          for (unsigned int i = 0; i < table.n_owned; ++i)
            {
              if (candidate.errors[i] <
                  3 * network.shift * network.rest_stiffness[0][i] * network.rest_compliance[0][i])
                network.rest_stiffness[0][i] /= 30;
              for (unsigned int c = 0; c < network.n_components; ++c)
                tied_load[c][i] =
                  load[c][i] + network.shift * network.rest_stiffness[0][i] * multipliers[c][i];
            }
        }
    }

    /// Of the points of @p table.
    Candidate
    solve(const BondTable        &table,
          const std::vector<Vec> &areas,
          const Field *const      least,
          const double            modulus,
          FitReport              &report)
    {
      Network network(table, SpringLaw());
      network.shift           = 1e-10;
      network.least_exponents = least;
      const Field load        = conditions(network, areas, modulus);
      Newton      newton(network, {table.dim == 2 ? 1e-6 : 1e-5, 1, 30});
      Field       multipliers = network.make_field();
      const bool  converged   = minimize(newton, multipliers, load, 300, report);
      Candidate   best(network, load, std::move(multipliers));
      if (!converged || !(best.badness < 1))
        approach(network, newton, load, best, report);
      return best;
    }

    /// The same on a table of the points with bonds alone, which may be few.
    template <int dim>
    Candidate
    solve_in_region(const Bonds<dim>       &bonds,
                    const std::vector<Vec> &areas,
                    const double            modulus,
                    FitReport              &report)
    {
      const BondTable          &table = bonds.table();
      std::vector<unsigned int> points;
      std::vector<Vec>          own_areas;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (table.n_bonds[i] > 0)
          {
            points.push_back(i);
            own_areas.push_back(areas[i]);
          }
      const BondTable compact = bonds.compact_table();
      const Field     least   = least_exponents(compact, [&](const unsigned int k) {
        return bonds.coupling->on_interface(points[k]);
      });
      Candidate       fit     = solve(compact, own_areas, &least, modulus, report);

      const Field multipliers =
        std::exchange(fit.multipliers, table.make_field(n_cubic_monomials(dim)));
      const std::vector<double> errors =
        std::exchange(fit.errors, std::vector<double>(table.n_owned));
      for (std::size_t k = 0; k < points.size(); ++k)
        {
          fit.errors[points[k]] = errors[k];
          for (unsigned int c = 0; c < multipliers.n_components(); ++c)
            fit.multipliers[c][points[k]] = multipliers[c][k];
        }
      table.halo.update(fit.multipliers);
      return fit;
    }

    void
    apply(const Candidate &fit, const Field *const least, BondTable &table, FitReport &report)
    {
      struct Extremes
      {
        double error = 0, smallest = 1, largest = 1;
        Vec    position;
      };
      std::vector<std::array<float, 2>> ranges(table.n_owned, {{1, 1}});
      parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const double weight = weight_of(table, fit.multipliers, least, i, j, entry);
          table.coefficients[entry] *= std::abs(weight);
          table.scales[entry] *= weight < 0 ? -BondTable::unbreakable : 1;
          ranges[i] = {
            {std::min<float>(ranges[i][0], weight), std::max<float>(ranges[i][1], weight)}};
        });
      });

      Extremes own;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        own = {std::max(own.error, fit.errors[i]),
               std::min<double>(own.smallest, ranges[i][0]),
               std::max<double>(own.largest, ranges[i][1]),
               fit.errors[i] > own.error ? table.position(i) : own.position};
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
        global_sum(std::count_if(fit.errors.begin(),
                                 fit.errors.end(),
                                 [](const double error) { return error > unmet; }),
                   table.communicator));
    }

    /// The N_i that the bonds must match. Sets the shifts of areas, and the shares of elements.
    template <int dim>
    std::vector<Vec>
    shifted_areas(Bonds<dim> &bonds)
    {
      const PointCloud<dim> &points   = bonds.points();
      Coupling *const        coupling = bonds.coupling ? &*bonds.coupling : nullptr;
      const auto             plain    = [&] {
        if (coupling == nullptr)
          return points.areas();
        std::vector<Vec> areas = coupling->bonded_areas(bonds.table());
        for (Vec &area : areas)
          area = points.thickness() * area;
        return areas;
      };
      bonds.area_shifts      = shift_areas(bonds.table(),
                                      points.surface(),
                                      plain(),
                                      points.thickness(),
                                      points.bounding_box(),
                                      coupling);
      std::vector<Vec> areas = plain();
      for (std::size_t f = 0; f < points.surface().size(); ++f)
        for (int k = 0; k < points.surface()[f].n_corners; ++k)
          if (const int i = points.surface()[f].points[k]; i >= 0)
            areas[i] =
              areas[i] + bonds.area_shifts[f][k] * points.thickness() * points.surface()[f].normal;
      return areas;
    }
  } // namespace

  template <int dim>
  FitReport
  fit_weights(Bonds<dim> &bonds)
  {
    BondTable &table = bonds.table();
    if (on_any_rank(table.is_modified, table.communicator))
      throw InputError(
        "Weights are fitted once, and before notches are cut or bonds are made unbreakable.");
    if (!on_any_rank(!bonds.points().surface().empty(), table.communicator))
      throw InputError("Weights can be fitted only on a mesh: points without cells have no "
                       "surface. Keep the nodal weights.");
    table.is_modified = bonds.is_fitted = true;
    FitReport report;
    if (bonds.n_global_bonds() == 0)
      return report;

    const std::vector<Vec> areas   = shifted_areas(bonds);
    const double           modulus = influence_moment(bonds.influence(), dim) / (dim + 2);
    if (bonds.coupling)
      {
        const Field least = least_exponents(table, [&](const unsigned int i) {
          return bonds.coupling->on_interface(i);
        });
        apply(solve_in_region(bonds, areas, modulus, report), &least, table, report);
      }
    else
      apply(solve(table, areas, nullptr, modulus, report), nullptr, table, report);
    return report;
  }

  template FitReport
  fit_weights(Bonds<2> &);
  template FitReport
  fit_weights(Bonds<3> &);
} // namespace perideal
