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

    void
    measure_errors(const Network &network,
                   const Field   &gradient,
                   const Field   &load,
                   FitReport     &report)
    {
      const BondTable &table = network.table;
      struct Worst
      {
        double error = 0;
        Vec    position;
      } worst;
      double n_unmet = 0;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        {
          double error = 0;
          for (unsigned int c = 0; c < network.n_components; ++c)
            error = std::max(error,
                             std::abs(gradient[c][i] - load[c][i]) * network.rest_compliance[0][i]);
          n_unmet += error > 1e-3 ? 1 : 0;
          if (error > worst.error)
            worst = {error, table.position(i)};
        }
      for (const Worst &other : gather_all(std::vector<Worst>{worst}, table.communicator))
        if (other.error >= report.largest_error)
          {
            report.largest_error = other.error;
            report.worst_point   = from_vec<dealii::Point<3>>(other.position);
          }
      report.n_unmet_points = static_cast<std::size_t>(global_sum(n_unmet, table.communicator));
    }

    void
    apply_weights(const Field &multipliers, BondTable &table, FitReport &report)
    {
      std::vector<std::array<float, 2>> ranges(table.n_owned, {{1, 1}});
      parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const Vec xi       = table.position(j) - table.position(i);
          double    exponent = 0;
          for (unsigned int c = 0; c < multipliers.n_components(); ++c)
            exponent += monomial(xi, c) * (multipliers[c][j] - multipliers[c][i]);
          const double weight = std::exp(std::clamp(
            exponent * table.scales[entry] * table.scales[entry], SpringLaw::least_exponent, 100.));
          table.coefficients[entry] *= weight;
          ranges[i] = {
            {std::min<float>(ranges[i][0], weight), std::max<float>(ranges[i][1], weight)}};
        });
      });
      for (const auto &range : ranges)
        {
          report.smallest_weight = std::min<double>(report.smallest_weight, range[0]);
          report.largest_weight  = std::max<double>(report.largest_weight, range[1]);
        }
      report.smallest_weight = global_min(report.smallest_weight, table.communicator);
      report.largest_weight  = global_max(report.largest_weight, table.communicator);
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
    table.is_modified = true;

    Network network(table, SpringLaw());
    network.shift                 = 1e-10;
    const PointCloud<dim> &points = bonds.points();
    std::vector<Vec>       areas  = points.areas();
    bonds.area_shifts =
      shift_areas(table, points.surface(), areas, points.thickness(), points.bounding_box());
    for (std::size_t f = 0; f < points.surface().size(); ++f)
      for (int k = 0; k < points.surface()[f].n_corners; ++k)
        if (const int i = points.surface()[f].points[k]; i >= 0)
          areas[i] =
            areas[i] + bonds.area_shifts[f][k] * points.thickness() * points.surface()[f].normal;
    const Field load =
      conditions(network, areas, influence_moment(bonds.influence(), dim) / (dim + 2));
    Field  multipliers = network.make_field();
    Newton newton(network, {dim == 2 ? 1e-6 : 1e-5, 1, 60});
    // In a thin wall the last digits converge slowly, and change the weights by next to nothing.
    newton.minimize(multipliers, load, 0, [&effort = newton.effort] {
      const std::size_t n      = effort.residuals.size();
      const bool        stalls = n >= 2 && effort.residuals[n - 1].value < 1e-3 &&
                          effort.residuals[n - 1].value > effort.residuals[n - 2].value / 3;
      return !(stalls && effort.linear_iterations > 100) && effort.linear_iterations < 600;
    });

    FitReport report;
    report.iterations        = newton.effort.iterations;
    report.linear_iterations = newton.effort.linear_iterations;
    apply_weights(multipliers, table, report);
    multipliers = network.make_field();
    network.evaluate(newton.body(), multipliers, newton.gradient);
    measure_errors(network, newton.gradient, load, report);
    return report;
  }

  template FitReport
  fit_weights(Bonds<2> &);
  template FitReport
  fit_weights(Bonds<3> &);
} // namespace perideal
