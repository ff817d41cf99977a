#include <perideal/base/communication.h>
#include <perideal/mechanics/tether.h>

#include <algorithm>
#include <cmath>

namespace perideal::internal
{
  Tether::Tether(const Field       &direction,
                 const Field       &rest_compliance,
                 const unsigned int n_owned,
                 MPI_Comm           communicator)
    : communicator(communicator)
  {
    // As stiff as the opening would be if each point's neighbours were held: no softening beats
    // that.
    double compliance = 0;
    for (unsigned int c = 0; c < direction.n_components(); ++c)
      for (unsigned int i = 0; i < n_owned; ++i)
        if (const double weight = direction[c][i]; weight != 0)
          {
            terms.push_back({i, c, weight});
            compliance += weight * weight * rest_compliance[0][i];
            largest = std::max(largest, std::abs(weight));
          }
    stiffness = 1 / global_sum(compliance, communicator);
    largest   = global_max(largest, communicator);
  }

  double
  Tether::opening(const Field &u) const
  {
    double sum = 0;
    for (const Term &term : terms)
      sum += term.weight * u[term.component][term.point];
    return global_sum(sum, communicator);
  }

  double
  Tether::add_force(const double       stretch,
                    const Field       &share,
                    const Field *const mask,
                    Field             &out) const
  {
    for (const auto &[i, c, weight] : terms)
      if (share[0][i] < 1)
        out[c][i] += stiffness * stretch * weight * (mask != nullptr ? (*mask)[c][i] : 1);
    return stiffness * stretch * stretch;
  }
} // namespace perideal::internal
