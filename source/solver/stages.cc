#include "solver/stages.h"
#include "base/communication.h"
#include "base/text.h"

#include <algorithm>
#include <utility>

namespace perideal::internal
{
  namespace
  {
    /// The run reports a fault when it comes to such a t.
    double
    value_of(const LoadHistory &load, const double t)
    {
      try
        {
          return load(t);
        }
      catch (...)
        {
          return NAN;
        }
    }

    bool
    is_bent(const LoadHistory &load, const double from, const double to)
    {
      const double first = value_of(load, from), last = value_of(load, to);
      const auto   is_off = [&](const double share) {
        const double line = first + share * (last - first);
        return std::abs(value_of(load, from + share * (to - from)) - line) >
               1e-12 * (std::abs(first) + std::abs(last) +
                        1e-3 * std::abs((last - first) / (to - from) * to));
      };
      return is_off(0.31) || is_off(0.5) || is_off(0.83);
    }

    /// By halving the ranges that are not straight. A smooth curve has ever more of those, and no
    /// kinks.
    std::vector<double>
    kinks_of(const LoadHistory &load, const double low, const double high)
    {
      std::vector<double>                    kinks;
      std::vector<std::pair<double, double>> bent;
      if (is_bent(load, low, high))
        bent.emplace_back(low, high);
      while (!bent.empty())
        {
          if (bent.size() > 32)
            return {};
          for (const auto &[from, to] : std::exchange(bent, {}))
            {
              const double      middle = (from + to) / 2;
              const std::size_t n      = bent.size();
              for (const auto &half : {std::pair(from, middle), std::pair(middle, to)})
                if (to - from > 1e-11 * std::abs(middle) && is_bent(load, half.first, half.second))
                  bent.push_back(half);
              if (bent.size() == n)
                kinks.push_back(to_number(rounded(middle, 7)).value_or(middle));
            }
        }
      return kinks;
    }
  } // namespace

  Stage
  Stages::at(const double t, const double way) const
  {
    const double sign  = way < 0 ? -1 : 1;
    double       begin = -HUGE_VAL, end = HUGE_VAL;
    for (const double border : borders)
      if (sign * border <= sign * t)
        begin = std::max(begin, sign * border);
      else
        end = std::min(end, sign * border);
    return {std::isfinite(begin) ? sign * begin : 0, sign * end};
  }

  Stages
  find_stages(const std::vector<LoadHistory> &loads, const Loading &loading, MPI_Comm communicator)
  {
    const bool                is_found = loading.control == Control::opening;
    const std::vector<double> values = is_found ? std::vector<double>{0, 1, 1e12} : loading.values;
    const auto [least, most]         = std::minmax_element(values.begin(), values.end());
    const double largest             = std::abs(*least) > std::abs(*most) ? *least : *most;

    Stages stages;
    for (const LoadHistory &load : loads)
      {
        for (const double t : {values.front(), values[values.size() / 2], values.back()})
          if (const double in_proportion = value_of(load, largest) * (t / largest);
              std::abs(value_of(load, t) - in_proportion) > 1e-9 * std::abs(in_proportion))
            stages.is_proportional = false;
        // Decade by decade, since a kink is small against a far larger t.
        for (const double end : {*least, *most})
          for (int k = 0; k < 24 && end != 0 && loading.control != Control::fixed; ++k)
            {
              const double to   = k == 0 ? end : 1.2345 * end * std::pow(0.1, k),
                           from = 1.2345 * end * std::pow(0.1, k + 1);
              for (const double kink : kinks_of(load, std::min(from, to), std::max(from, to)))
                if (std::abs(kink) < (1 - 1e-6) * std::abs(end))
                  stages.borders.push_back(kink);
            }
      }
    std::vector<double> &borders = stages.borders = gather_all(stages.borders, communicator);
    // A border that is one of the values but for rounding must be that value.
    for (double &border : borders)
      for (const double value : values)
        border = std::abs(value - border) < 1e-6 * std::abs(border) ? value : border;
    std::sort(borders.begin(), borders.end());
    borders.erase(std::unique(borders.begin(),
                              borders.end(),
                              [](const double a, const double b) {
                                return b - a < 1e-5 * std::abs(a);
                              }),
                  borders.end());
    stages.is_proportional = !on_any_rank(!stages.is_proportional, communicator) && borders.empty();
    return stages;
  }
} // namespace perideal::internal
