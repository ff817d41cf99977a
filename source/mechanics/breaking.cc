#include <perideal/base/communication.h>
#include <perideal/base/errors.h>
#include <perideal/base/text.h>
#include <perideal/mechanics/breaking.h>

namespace perideal::internal
{
  Breakage
  break_strained_bonds(BondTable               &table,
                       const BondLaw           &law,
                       const Field             &u,
                       const Field *const       strains,
                       std::vector<BrokenBond> &log)
  {
    const double          limit     = law.breaking_strain();
    const bool            both_ways = law.model().compression == Compression::softening;
    std::array<double, 2> totals{};
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (strains == nullptr || (*strains)[0][i] * law.peak_strain() > 0.999 * limit)
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const double r = scaled_strain(table, u, i, j, entry);
          if (table.coefficients[entry] < 0 || (both_ways ? std::abs(r) : r) <= limit)
            return;
          totals[0] += 0.5;
          totals[1] += 0.5 * table.coefficients[entry] /
                       (table.scales[entry] * table.scales[entry]) * law(r).energy;
          table.toggle(i, entry);
          log.push_back({i, entry});
        });
    global_sum(totals.data(), totals.size(), table.communicator);
    return {static_cast<std::size_t>(totals[0]), totals[1]};
  }

  void
  check_same_influence(const std::string &influence, const BondLaw &law)
  {
    if (influence != law.model().influence)
      throw InputError(concat("The bonds have the influence function ",
                              quote(influence),
                              ", but the law is calibrated for ",
                              quote(law.model().influence),
                              ". Use the same for both."));
  }
} // namespace perideal::internal
