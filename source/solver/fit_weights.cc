#include <perideal/base/communication.h>
#include <perideal/base/errors.h>
#include <perideal/base/threads.h>

#include <perideal/material/influence.h>
#include <perideal/solver/fit_weights.h>
#include <perideal/solver/newton.h>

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

    double
    weight_of(const BondTable   &table,
              const Field       &multipliers,
              const unsigned int i,
              const unsigned int j,
              const std::size_t  entry)
    {
      const Vec xi       = table.position(j) - table.position(i);
      double    exponent = 0;
      for (unsigned int c = 0; c < multipliers.n_components(); ++c)
        exponent += monomial(xi, c) * (multipliers[c][j] - multipliers[c][i]);
      return std::max(std::exp(
                        std::min(exponent * table.scales[entry] * table.scales[entry], 100.)),
                      least_weight);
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
              table.coefficients[entry] * weight_of(table, multipliers, i, j, entry);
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

    void
    apply(const Candidate &fit, BondTable &table, FitReport &report)
    {
      struct Extremes
      {
        double error = 0, smallest = 1, largest = 1;
        Vec    position;
      };
      std::vector<std::array<float, 2>> ranges(table.n_owned, {{1, 1}});
      parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const double weight = weight_of(table, fit.multipliers, i, j, entry);
          table.coefficients[entry] *= weight;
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
  } // namespace

  template <int dim>
  FitReport
  fit_weights(Bonds<dim> &bonds)
  {
    BondTable             &table  = bonds.table();
    const PointCloud<dim> &points = bonds.points();
    if (on_any_rank(table.is_modified, table.communicator))
      throw InputError(
        "Weights are fitted once, and before notches are cut or bonds are made unbreakable.");
    if (!on_any_rank(!points.surface().empty(), table.communicator))
      throw InputError("Weights can be fitted only on a mesh: points without cells have no "
                       "surface. Keep the nodal weights.");
    table.is_modified = true;

    std::vector<Vec> areas = points.areas();
    bonds.area_shifts =
      shift_areas(table, points.surface(), areas, points.thickness(), points.bounding_box());
    for (std::size_t f = 0; f < points.surface().size(); ++f)
      for (int k = 0; k < points.surface()[f].n_corners; ++k)
        if (const int i = points.surface()[f].points[k]; i >= 0)
          areas[i] =
            areas[i] + bonds.area_shifts[f][k] * points.thickness() * points.surface()[f].normal;

    Network network(table, SpringLaw());
    network.shift = 1e-10;
    const Field load =
      conditions(network, areas, influence_moment(bonds.influence(), dim) / (dim + 2));
    Newton     newton(network, {dim == 2 ? 1e-6 : 1e-5, 1, 30});
    FitReport  report;
    Field      multipliers = network.make_field();
    const bool converged   = minimize(newton, multipliers, load, 300, report);
    Candidate  best(network, load, std::move(multipliers));
    if (!converged || !(best.badness < 1))
      approach(network, newton, load, best, report);
    apply(best, table, report);
    return report;
  }

  template FitReport
  fit_weights(Bonds<2> &);
  template FitReport
  fit_weights(Bonds<3> &);
} // namespace perideal
