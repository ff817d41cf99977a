#include "material/laws.h"

#include <map>
#include <mutex>

namespace perideal::internal
{
  namespace
  {
    constexpr int n_pieces = 512;

    /// A SofteningCurve at equal steps up to its end, and the mean of it so far. The last is
    /// repeated.
    struct Samples
    {
      explicit Samples(const SofteningCurve &curve)
      {
        for (int k = 0; k <= n_pieces + 1; ++k)
          {
            force[k] = curve(k * curve.final_opening() / n_pieces);
            work[k]  = k == 0 ? 0 : work[k - 1] + (force[k - 1] + force[k]) / (2 * n_pieces);
          }
      }

      std::array<double, n_pieces + 2> force, work;
    };

    /**
     * A bond unloads along its secant, and has its full stiffness in compression. When it is loaded
     * for the first time, with x = rho - 1 > 0 and a softening curve s that ends at 1, its force is
     *
     *     G'(rho) = plateau s(x / span) + (1 - plateau) (1 - x / drop)^2,
     *
     * where each term ends at its zero; see Cohesion for the reasons.
     */
    struct StandardCohesiveLaw
    {
      /// For a plateau of 1.
      double
      breaking_stretch(const double toughness) const
      {
        return 1 + (toughness - 0.5) / work[n_pieces];
      }

      Response
      operator()(const double rho,
                 const double max_stretch,
                 const double breaking,
                 const double plateau) const
      {
        const double span = breaking - 1, per_span = 1 / span;
        const double excess   = 1 - plateau,
                     drop     = std::min(drop_ratio * excess, longest_drop) + 1e-30,
                     per_drop = 1 / drop;
        // The energy is that beyond rho = 1.
        const auto envelope = [&](const double stretch) {
          const double past = stretch > 1 ? stretch - 1 : 0;
          const double x = past < drop ? past : drop, a = past < drop ? 1 - x * per_drop : 0;
          const double place = past < span ? past * per_span * n_pieces : n_pieces;
          const int    piece = static_cast<int>(place);
          const double start = force[piece], rise = force[piece + 1] - start, part = place - piece;
          return Response{excess / 3 * x * (a * (a + 1) + 1) +
                            plateau * span *
                              (work[piece] + part * (start + rise * part / 2) * (1. / n_pieces)),
                          excess * a * a + plateau * (start + rise * part),
                          -2 * excess * per_drop * a + plateau * rise * n_pieces * per_span};
        };
        const Response then = envelope(max_stretch), now = envelope(rho);
        const double   secant = rho > 0 ? then.force / max_stretch : 1;
        const bool     loads  = rho > max_stretch;
        return {loads ? then.force * max_stretch / 2 + (now.energy - then.energy) :
                        secant * rho * rho / 2,
                loads ? now.force : secant * rho,
                loads ? now.tangent : secant};
      }

      double        drop_ratio, longest_drop;
      const double *force, *work;
    };
  } // namespace

  const Law &
  standard_cohesive_law(const int dim, const SofteningCurve &curve)
  {
    // Materials with the same curve share their law, so that the kernels have one batch for all.
    using Entry = std::pair<Samples, std::shared_ptr<const Law>>;
    static std::map<std::pair<int, SofteningCurve::Table>, Entry> made;
    static std::mutex                                             mutex;
    const std::lock_guard                                         lock(mutex);
    auto &[samples, law] = made.try_emplace({dim, curve.table()}, curve, nullptr).first->second;
    if (!law)
      law = make_cohesive_law(StandardCohesiveLaw{Cohesion::drop_ratio(dim),
                                                  Cohesion::drop(dim, 0),
                                                  samples.force.data(),
                                                  samples.work.data()});
    return *law;
  }
} // namespace perideal::internal
