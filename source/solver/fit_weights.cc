#include <perideal/base/communication.h>
#include <perideal/base/errors.h>
#include <perideal/base/tune.h>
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

    /// The tangent of the fit holds the weights: it is (w - least) times coefficient times scale^2.
    void
    apply_weights(const Network &network, BondTable &table, FitReport &report)
    {
      for (std::size_t entry = 0; entry < table.coefficients.size(); ++entry)
        if (double &coefficient = table.coefficients[entry]; coefficient > 0)
          {
            const double weight =
              SpringLaw::least_weight +
              network.tangent[entry] / (coefficient * table.scales[entry] * table.scales[entry]);
            report.smallest_weight = std::min(report.smallest_weight, weight);
            report.largest_weight  = std::max(report.largest_weight, weight);
            coefficient *= weight;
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
    network.shift           = TUNE("FITSHIFT", 1e-8);
    const Field load        = conditions(network,
                                  bonds.points().areas(),
                                  influence_moment(bonds.influence(), dim) / (dim + 2));
    Field       multipliers = network.make_field();
    Newton newton(network, {TUNE("FITTOL", 1e-6), 1, static_cast<unsigned>(TUNE("FITMAX", 60))});
    newton.minimize(multipliers, load, 0);
    network.evaluate(newton.body(), multipliers, newton.gradient);

    FitReport report;
    report.iterations        = newton.effort.iterations;
    report.linear_iterations = newton.effort.linear_iterations;
    measure_errors(network, newton.gradient, load, report);
    apply_weights(network, table, report);
    return report;
  }

  template FitReport
  fit_weights(Bonds<2> &);
  template FitReport
  fit_weights(Bonds<3> &);
} // namespace perideal
