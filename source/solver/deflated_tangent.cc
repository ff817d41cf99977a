#include "mechanics/vector_kernels.h"
#include "solver/conjugate_gradients.h"

namespace perideal::internal
{
  namespace
  {
    /// The near part alone, under the preconditioner that was made for it.
    class NearTangent : public Tangent
    {
    public:
      NearTangent(const Energy &energy, Tangent &whole)
        : energy(energy)
        , whole(whole)
      {
      }

      void
      update(const Subdomain &, bool) override
      {
      }

      double
      multiply(const Subdomain &domain, Field &v, Field &out) override
      {
        domain.sweep(v, [&](const Chunk &chunk) {
          energy.multiply_near(chunk, v, out);
          return vector_kernels().mask(chunk, out, energy.free, v);
        });
        return domain.swept_sum();
      }

      void
      precondition(const Subdomain &domain, const Field &residual, Field &out) override
      {
        whole.precondition(domain, residual, out);
      }

    private:
      const Energy &energy;
      Tangent      &whole;
    };

    /// With Z the motions, as the body follows them, this adds Z (Z^T K Z)^-1 Z^T to the
    /// preconditioner. By Woodbury's formula that is exact if they are.
    class DeflatedTangent : public Tangent
    {
    public:
      DeflatedTangent(const Energy &energy, std::unique_ptr<Tangent> inner)
        : energy(energy)
        , inner(std::move(inner))
      {
      }

      void
      update(const Subdomain &domain, const bool afresh) override
      {
        inner->update(domain, afresh);
        if (afresh)
          find_motions(domain);
      }

      double
      multiply(const Subdomain &domain, Field &v, Field &out) override
      {
        return inner->multiply(domain, v, out);
      }

      void
      precondition(const Subdomain &domain, const Field &residual, Field &out) override
      {
        inner->precondition(domain, residual, out);
        std::vector<double> amounts;
        amounts.reserve(motions.size());
        for (const Field &motion : motions)
          amounts.push_back(domain.dot(motion, residual));
        solve_factorized(factors.data(), amounts.size(), amounts.data());
        for (std::size_t k = 0; k < motions.size(); ++k)
          domain.combine(out, amounts[k], motions[k], 1);
      }

    private:
      void
      find_motions(const Subdomain &domain)
      {
        motions.clear();
        for (const auto &term : energy.terms)
          for (Field &motion : term->released_motions())
            motions.push_back(std::move(motion));
        const std::size_t n = motions.size();
        factors.assign(n * n, 0);
        if (n == 0)
          return;
        Field              force = energy.make_field(), following = force;
        ConjugateGradients linear(force);
        NearTangent        near(energy, *inner);
        for (std::size_t a = 0; a < n; ++a)
          {
            domain.for_each([&](const Chunk &chunk) {
              vector_kernels().mask(chunk, motions[a], energy.free, force);
            });
            energy.multiply(domain, motions[a], force);
            linear.solve(domain, near, energy.rest_compliance, force, following, 3e-3, 30);
            domain.combine(motions[a], -1, following, 1);
            energy.multiply(domain, motions[a], force);
            for (std::size_t b = 0; b <= a; ++b)
              factors[a * n + b] = domain.dot(force, motions[b]);
          }
        factorize(factors.data(), n, 1e-9);
      }

      const Energy                  &energy;
      const std::unique_ptr<Tangent> inner;
      std::vector<Field>             motions;
      std::vector<double>            factors;
    };
  } // namespace

  std::unique_ptr<Tangent>
  make_deflated_tangent(const Energy &energy, std::unique_ptr<Tangent> inner)
  {
    return std::make_unique<DeflatedTangent>(energy, std::move(inner));
  }
} // namespace perideal::internal
