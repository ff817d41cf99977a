#include "mechanics/opening_constraint.h"
#include "base/communication.h"

#include <deal.II/base/exceptions.h>

namespace perideal::internal
{
  OpeningConstraint::OpeningConstraint(const Field     &direction,
                                       const Field     &rest_compliance,
                                       const BondTable &table)
    : communicator(table.communicator)
  {
    // As stiff as the opening would be if each point's neighbours were held: no softening beats
    // that.
    double compliance = 0;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      for (unsigned int c = 0; c < direction.n_components(); ++c)
        if (const double weight = direction[c][i]; weight != 0)
          {
            entries.push_back({i, c, weight});
            compliance += weight * weight * rest_compliance[0][i];
            size = std::max(size, std::abs(weight));
          }
    stiffness = 1 / global_sum(compliance, communicator);
    size      = global_max(size, communicator);
    Assert(size > 0, dealii::ExcMessage("An opening needs a direction."));
  }

  double
  OpeningConstraint::opening(const Field &u) const
  {
    double sum = 0;
    for (const auto &[i, c, weight] : entries)
      sum += weight * u[c][i];
    return global_sum(sum, communicator);
  }

  double
  OpeningConstraint::prepare(const Subdomain &, Evaluation &evaluation)
  {
    excess = opening(evaluation.u) - goal;
    return stiffness * excess * excess / 2;
  }

  double
  OpeningConstraint::add_gradient(const Chunk &chunk, const Evaluation &evaluation)
  {
    add_direction(chunk, stiffness * excess, evaluation.gradient);
    return 0;
  }

  void
  OpeningConstraint::add_far_product(const Subdomain &domain, const Field &v, Field &out) const
  {
    domain.for_each([&, force = stiffness * opening(v)](const Chunk &chunk) {
      add_direction(chunk, force, out);
    });
  }

  void
  OpeningConstraint::add_direction(const Chunk &chunk, const double factor, Field &out) const
  {
    for (auto entry = std::partition_point(entries.begin(),
                                           entries.end(),
                                           [&](const Entry &other) {
                                             return other.point < chunk.first_point();
                                           });
         entry != entries.end() && entry->point < chunk.end_point();
         ++entry)
      out[entry->component][entry->point] += factor * entry->weight;
  }
} // namespace perideal::internal
