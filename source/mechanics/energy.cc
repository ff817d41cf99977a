#include "mechanics/energy.h"
#include "mechanics/vector_kernels.h"

#include <deal.II/base/exceptions.h>

namespace perideal::internal
{
  void
  TangentRow::add_springs(const BondTable   &table,
                          const unsigned int point,
                          const float *const tangents,
                          const double       unit,
                          const BondValues  &at_rest)
  {
    const std::size_t first = springs.size();
    springs.resize(first + table.slices[point / slice_width].n_columns);
    Spring    *spring = springs.data() + first;
    const auto fill   = [&, coefficients = table.coefficients.data()](const auto &rest_of) {
      table.for_each_bond(point, [&](const std::size_t entry, const unsigned int j) {
        const double tangent = unit * tangents[entry];
        spring->neighbor     = j;
        spring->is_strong    = tangent >= 0.2 * std::abs(coefficients[entry] * rest_of(entry));
        spring++->tangent    = tangent;
      });
    };
    if (const float *const array = at_rest.array())
      fill([array](const std::size_t entry) { return array[entry]; });
    else
      fill([common = at_rest[0]](std::size_t) { return common; });
    springs.resize(spring - springs.data());
  }

  Energy::Energy(const BondTable &table, const unsigned int n_components, Terms parts)
    : table(table)
    , n_components(n_components)
    , whole(table)
    , terms(std::move(parts))
    , free(make_field())
    , rest_stiffness(table.make_field(1))
    , rest_compliance(rest_stiffness)
    , shares(rest_stiffness)
  {
    for (unsigned int c = 0; c < n_components; ++c)
      std::fill_n(free[c], table.n_owned, 1.);
    table.halo.update(free);
    confine(whole, whole);

    // Broken bonds count too, so that a point which has lost them all still has a scale.
    Field blocks = make_blocks();
    whole.for_each([&](const Chunk &chunk) {
      diagonal(chunk, Stiffness::rest, blocks);
      for (unsigned int i = chunk.first_point(); i < std::min(chunk.end_point(), table.n_owned);
           ++i)
        {
          for (unsigned int c = 0; c < n_components; ++c)
            rest_stiffness[0][i] += blocks[packed(c, c)][i] / n_components;
          rest_compliance[0][i] = rest_stiffness[0][i] > 0 ? 1 / rest_stiffness[0][i] : 0;
        }
    });
  }

  double
  Energy::evaluate(const Subdomain &domain, Field &u, Field &gradient, const double blend)
  {
    AssertDimension(u.n_components(), n_components);
    AssertDimension(gradient.n_components(), n_components);
    Evaluation evaluation{u, blend, is_confined ? &shares : nullptr, gradient};
    double     energy = 0;
    for (const auto &term : terms)
      energy += term->prepare(domain, evaluation);
    domain.sweep(u, [&](const Chunk &chunk) {
      chunk.set_zero(gradient);
      double sum = 0;
      for (const auto &term : terms)
        sum += term->add_gradient(chunk, evaluation);
      return sum;
    });
    energy += domain.swept_sum();
    failure = evaluation.failure;
    outer   = evaluation.outer;
    ++n_evaluations;
    was_complete = domain.n_global_slices() == whole.n_global_slices() && blend <= 1e-6;
    return failure == nullptr ? energy : NAN;
  }

  void
  Energy::multiply_near(const Chunk &chunk,
                        const Field &v,
                        Field       &out,
                        const bool   far_follows) const
  {
    Assert(&v != &out, dealii::ExcMessage("A product cannot be formed in place."));
    vector_kernels().weigh(chunk, out, shift, v, rest_stiffness);
    for (const auto &term : terms)
      term->add_product(chunk, v, out, far_follows);
  }

  double
  Energy::multiply(const Subdomain &domain, Field &v, Field &out) const
  {
    const bool far_follows = reach() != Reach::neighbors;
    domain.sweep(v, [&](const Chunk &chunk) {
      multiply_near(chunk, v, out, far_follows);
      return far_follows ? 0 : vector_kernels().mask(chunk, out, free, v);
    });
    return far_follows ? finish_product(domain, v, out) : domain.swept_sum();
  }

  double
  Energy::finish_product(const Subdomain &domain, const Field &v, Field &out) const
  {
    for (const auto &term : terms)
      term->add_far_product(domain, v, out);
    return domain.sum(
      [&](const Chunk &chunk) { return vector_kernels().mask(chunk, out, free, v); });
  }

  void
  Energy::diagonal(const Chunk &chunk, const Stiffness which, Field &blocks) const
  {
    AssertDimension(blocks.n_components(), static_cast<unsigned int>(packed(n_components, 0)));
    chunk.set_zero(blocks);
    for (const auto &term : terms)
      term->add_diagonal(chunk, which, blocks);
  }

  void
  Energy::row(const unsigned int point, TangentRow &row) const
  {
    AssertIndexRange(point, table.n_owned);
    row.springs.clear();
    row.blocks.clear();
    row.grounds.clear();
    for (const auto &term : terms)
      term->add_row(point, row);
  }

  Reach
  Energy::reach() const
  {
    Reach largest = Reach::neighbors;
    for (const auto &term : terms)
      largest = std::max(largest, term->reach());
    return largest;
  }

  double
  Energy::step_length(const Subdomain   &domain,
                      const Field       &u,
                      Field             &step,
                      const Field *const eigenstrain_step) const
  {
    domain.sweep(step, [&](const Chunk &chunk) {
      double longest = 0;
      for (const auto &term : terms)
        longest = std::max(longest, term->step_length(chunk, {u, step, eigenstrain_step}));
      return longest;
    });
    return domain.swept_max();
  }

  double
  Energy::harmless_step() const
  {
    double least = HUGE_VAL;
    for (const auto &term : terms)
      least = std::min(least, term->harmless_step());
    return least;
  }

  void
  Energy::confine(const Subdomain &parent, const Subdomain &part)
  {
    for (const auto &[domain, share] : {std::pair(&parent, 1.), std::pair(&part, 0.5)})
      domain->for_each([this, value = share](const Chunk &chunk) {
        std::fill(shares[0] + chunk.first_point(), shares[0] + chunk.end_point(), value);
      });
    table.halo.update(shares);
    is_confined = part.n_global_slices() < whole.n_global_slices();
  }
} // namespace perideal::internal
