#include "mechanics/dilatation.h"
#include "base/communication.h"
#include "base/dense.h"
#include "base/threads.h"
#include "mechanics/subdomain.h"

// With t the traceless part of e x e, the correction is t . (A_j - A_i) for a traceless tensor A on
// the points. That is a Laplace equation whose sources cancel within a few horizons, so conjugate
// gradients need no coarse level.
namespace perideal::internal
{
  namespace
  {
    template <int dim>
    class IsotropyProblem
    {
    public:
      static constexpr int m = dim * (dim + 1) / 2 - 1;
      using Moments          = std::array<double, m>;

      IsotropyProblem(const BondTable &table, const double slack)
        : table(table)
        , tolerance(2e-5 * slack)
        , body(table)
        , inverses(table.n_owned)
        , residual(table.make_field(m))
        , packed(table.n_local)
      {
        for (unsigned int j = 0; j < table.n_local; ++j)
          packed[j].first = table.position(j);
        for_each_point([&](const unsigned int i) {
          Square<m> block{};
          for_each_bond(
            i, [&](const std::size_t entry, unsigned int, const double weight, const Moments &t) {
              for (int c = 0; c < m; ++c)
                {
                  residual[c][i] += std::copysign(weight, table.scales[entry]) * t[c];
                  for (int k = 0; k < m; ++k)
                    block[c * m + k] += weight * t[c] * t[k];
                }
            });
          inverses[i] = pseudo_inverse<m>(block, 1e-6);
        });
      }

      IsotropyCorrection
      solve(const int max_iterations)
      {
        Field              solution = table.make_field(m), direction = solution, work = solution;
        double             previous = 1;
        IsotropyCorrection correction;
        for (int iteration = 0;; ++iteration)
          {
            precondition(work);
            correction.anisotropy = body.max_norm(work);
            correction.converged  = correction.anisotropy < tolerance;
            if (correction.converged || iteration == max_iterations)
              break;
            const double descent = body.dot(residual, work);
            body.combine(direction, 1, work, iteration == 0 ? 0 : descent / previous);
            multiply(direction, work);
            const double alpha = descent / body.dot(direction, work);
            body.combine(solution, alpha, direction, 1);
            body.combine(residual, -alpha, work, 1);
            previous = descent;
          }

        table.halo.update(solution);
        for (unsigned int i = 0; i < table.n_owned; ++i)
          for_each_bond(
            i, [&](const std::size_t entry, const unsigned int j, double, const Moments &t) {
              correction.values.set(entry,
                                    (table.is_negative(entry) ? -1 : 1) *
                                      difference(solution, i, j, t),
                                    table.n_entries());
            });
        return correction;
      }

    private:
      template <typename Work>
      void
      for_each_point(const Work &work) const
      {
        body.for_each([&](const Chunk &chunk) {
          for (unsigned int i = chunk.first_point(); i < std::min(chunk.end_point(), table.n_owned);
               ++i)
            work(i);
        });
      }

      static Moments
      traceless_square(const Vec &x)
      {
        const double plane = x[0] * x[0] - x[1] * x[1], shear = 2 * x[0] * x[1];
        if constexpr (dim == 2)
          return {{plane, shear}};
        else
          return {{plane,
                   shear,
                   2 * x[0] * x[2],
                   2 * x[1] * x[2],
                   (3 * x[2] * x[2] - dot(x, x)) * 0.57735}};
      }

      /// Broken bonds count too: the correction belongs to the whole body.
      template <typename Visitor>
      void
      for_each_bond(const unsigned int i, const Visitor &visit) const
      {
        const Vec center = table.position(i);
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          const Vec    x      = table.position(j) - center;
          const double square = dot(x, x);
          Moments      t      = traceless_square(x);
          for (double &component : t)
            component /= square;
          visit(entry, j, std::abs(table.coefficients[entry]) * square * square, t);
        });
      }

      static double
      difference(const Field &a, const unsigned int i, const unsigned int j, const Moments &t)
      {
        double sum = 0;
        for (int c = 0; c < m; ++c)
          sum += t[c] * (a[c][j] - a[c][i]);
        return sum;
      }

      void
      precondition(Field &out) const
      {
        for_each_point([&](const unsigned int i) {
          for (int c = 0; c < m; ++c)
            {
              out[c][i] = 0;
              for (int k = 0; k < m; ++k)
                out[c][i] += inverses[i][c * m + k] * residual[k][i];
            }
        });
      }

      /// With a shift, since the sources cancel only to the tolerance of the fit.
      void
      multiply(Field &a, Field &out)
      {
        table.halo.update(a);
        for (unsigned int j = 0; j < table.n_local; ++j)
          for (int c = 0; c < m; ++c)
            packed[j].second[c] = a[c][j];
        for_each_point([&](const unsigned int i) {
          const Vec     center = packed[i].first;
          const Moments own    = packed[i].second;
          Moments       sum{};
          double        total = 0;
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            const Vec     x      = packed[j].first - center;
            const Moments t      = traceless_square(x);
            const double  weight = std::abs(table.coefficients[entry]);
            double        change = 0;
            for (int c = 0; c < m; ++c)
              change += t[c] * (packed[j].second[c] - own[c]);
            add_to(sum, t, -weight * change);
            total += weight * dot(x, x) * dot(x, x);
          });
          for (int c = 0; c < m; ++c)
            out[c][i] = sum[c] + tolerance / 20 * total * a[c][i];
        });
      }

      const BondTable       &table;
      const double           tolerance;
      const Subdomain        body;
      std::vector<Square<m>> inverses;
      Field                  residual;
      /// The position and the tensor of each local point, side by side for the cache.
      std::vector<std::pair<Vec, Moments>> packed;
    };
  } // namespace

  IsotropyCorrection
  find_isotropy_correction(const BondTable &table, const double slack, const int max_iterations)
  {
    return table.dim == 2 ? IsotropyProblem<2>(table, slack).solve(max_iterations) :
                            IsotropyProblem<3>(table, slack).solve(max_iterations);
  }

  Dilatation::Dilatation(const BondTable                          &table,
                         std::shared_ptr<const IsotropyCorrection> isotropy,
                         const BondValues                         &stiffnesses,
                         const MaterialMap                        &map)
    : correction(std::move(isotropy))
    , bulk(table.make_field(1))
  {
    // Under a uniform strain, p is the relief times the mean normal strain.
    std::fill_n(bulk[0], table.first_halo, 1.);
    parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
      double weight = 0, own = 0, size = 0;
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const Vec    xi = table.position(j) - table.position(i);
        const double k =
          stiffnesses[entry] * std::abs(table.coefficients[entry]) * dot(xi, xi) * dot(xi, xi) / 2;
        const double arm = 1 + correction->values[entry];
        weight += k * arm;
        own += k * arm * arm;
        size += std::abs(k) * arm * arm;
      });
      // Only at sharp corners do large corrections come near the bounds, which keep the point
      // stable.
      const double relief = map.of_point(i).relief();
      if (size > 0)
        bulk[0][i] = relief == 0 ? 1e30 * size :
                     relief > 0  ? std::max(weight / relief, 1.05 * size) - own :
                                   std::min(weight / relief - own, -0.02 * size - std::max(own, 0.));
    });
  }
} // namespace perideal::internal
