#include "solver/multipliers.h"
#include "base/communication.h"
#include "base/monomials.h"
#include "base/threads.h"
#include "solver/multiplier_term.h"
#include "solver/newton.h"

namespace perideal::internal
{
  namespace
  {
    Field
    conditions(const Energy &energy, const std::vector<Vec> &areas, const double modulus)
    {
      Field load = energy.make_field();
      for (unsigned int c = 0; c < energy.n_components; ++c)
        for (int k = 0; k < 3; ++k)
          if (const auto &axes = cubic_monomials[c]; axes[(k + 1) % 3] == axes[(k + 2) % 3])
            for (unsigned int i = 0; i < areas.size(); ++i)
              load[c][i] += modulus * areas[i][axes[k]];
      return load;
    }

    constexpr double least_weight = 1e-4;

    /// At the interface, a weight goes on along its tangent below this exponent, and may turn
    /// negative. A ragged interface has corners that no positive weights balance; the elements
    /// there keep them stable.
    constexpr double least_at_interface = -1.5;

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
      Candidate(const Energy &energy, const MultiplierTerm &term, const Field &load, Field values)
        : multipliers(std::move(values))
        , errors(energy.table.n_owned)
      {
        const BondTable &table = energy.table;
        parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
          std::array<double, cubic_monomials.size()> moments{};
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            const double kappa = table.coefficients[entry] *
                                 weight_of(table, multipliers, term.least_exponents, i, j, entry);
            for (unsigned int c = 0; c < energy.n_components; ++c)
              moments[c] += kappa * monomial(table.position(j) - table.position(i), c);
          });
          for (unsigned int c = 0; c < energy.n_components; ++c)
            errors[i] =
              std::max(errors[i], std::abs(moments[c] + load[c][i]) * energy.rest_compliance[0][i]);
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
        const bool        stalls = n >= 2 && effort.residuals[n - 1].value < unmet_error &&
                            effort.residuals[n - 1].value > effort.residuals[n - 2].value / 3;
        return effort.linear_iterations < (stalls ? budget / 3 : budget);
      });
      report.iterations += effort.iterations;
      report.linear_iterations += effort.linear_iterations;
      return effort.residuals.back().value < 10 * unmet_error;
    }

    /**
     * For meshes on which the conditions cannot be met: least squares, with positive weights. A
     * spring ties each point's multipliers to those of the last round. Where that round met the
     * conditions it is then slackened, so that the error gathers at the points that cause it.
     */
    void
    approach(Energy         &energy,
             MultiplierTerm &term,
             Newton         &newton,
             const Field    &load,
             Candidate      &best,
             FitReport      &report)
    {
      const BondTable &table = energy.table;
      term.least_exponent    = -60;
      energy.shift           = 0.03;
      Field multipliers = energy.make_field(), tied_load = load;
      for (int round = 0; round < 3; ++round)
        {
          minimize(newton, multipliers, tied_load, 60, report);
          const Candidate candidate(energy, term, load, multipliers);
          if (candidate.badness < best.badness || !std::isfinite(best.badness))
            best = candidate;
          for (unsigned int i = 0; i < table.n_owned; ++i)
            {
              if (candidate.errors[i] <
                  3 * energy.shift * energy.rest_stiffness[0][i] * energy.rest_compliance[0][i])
                energy.rest_stiffness[0][i] /= 30;
              for (unsigned int c = 0; c < energy.n_components; ++c)
                tied_load[c][i] =
                  load[c][i] + energy.shift * energy.rest_stiffness[0][i] * multipliers[c][i];
            }
        }
    }

  } // namespace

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
  Multipliers::weight(const BondTable   &table,
                      const unsigned int i,
                      const unsigned int j,
                      const std::size_t  entry) const
  {
    return weight_of(table, values, least.empty() ? nullptr : &least, i, j, entry);
  }

  Multipliers
  find_multipliers(const BondTable        &table,
                   const std::vector<Vec> &areas,
                   Field                   least,
                   const double            modulus,
                   const double            slack,
                   const bool              insist,
                   FitReport              &report)
  {
    const auto term = MultiplierTerm::make(table);
    Energy     energy(table, n_cubic_monomials(table.dim), {term});
    // The areas are made compatible for all bonds together, and not for each part of a band that
    // has several. There the multipliers would run away without a shift.
    const double tolerance = table.dim == 2 ? 1e-6 : 1e-5;
    energy.shift           = slack > 1 ? tolerance : 1e-10;
    term->least_exponents  = least.empty() ? nullptr : &least;
    const Field load       = conditions(energy, areas, modulus);
    Newton      newton(energy, {slack * tolerance, 1, 30, Method::fast, true});
    Field       multipliers = energy.make_field();
    const bool  converged   = minimize(newton, multipliers, load, 300, report);
    Candidate   best(energy, *term, load, std::move(multipliers));
    if (insist && (!converged || !(best.badness < 1)))
      approach(energy, *term, newton, load, best, report);
    return {std::move(best.multipliers), std::move(best.errors), std::move(least)};
  }
} // namespace perideal::internal
