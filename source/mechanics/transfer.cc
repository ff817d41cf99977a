#include <perideal/base/errors.h>

#include "base/nearby_ranks.h"
#include "base/text.h"
#include "bonds/cell_locator.h"
#include "mechanics/point_records.h"
#include "mechanics/transfer.h"

namespace perideal::internal
{
  template <int dim>
  Transfer<dim>::Transfer(const Bonds<dim> &from, const Bonds<dim> &to)
    : from(from)
    , to(to)
    , sources(to.points().size(), {-1, 0})
  {
    struct Question
    {
      Vec          position, probe;
      unsigned int point;
    };
    struct Answer
    {
      unsigned int point;
      double       misfit;
    };
    MPI_Comm                 communicator = to.points().communicator();
    const Coupling          &coupling     = from.data()->coupling.value();
    const CellLocator        cells(*from.data(), from.points().surface());
    const std::vector<Site> &sites = to.points().sites();

    // A step into the body tells the lips of a slit apart.
    const auto questions =
      NearbyRanks(cover(coupling.corners.size(),
                        [&](const std::size_t cell) { return cells.box_of(cell); }),
                  true,
                  communicator)
        .template send<Question>(
          sites.size(),
          [&](const std::size_t i) { return Box().add(sites[i].position); },
          [&](const std::size_t i, auto &items) {
            const Site &site = sites[i];
            items.push_back({site.position,
                             site.position + 1e-3 * site.spacing * site.inward,
                             static_cast<unsigned int>(i)});
          });
    std::vector<std::vector<Answer>> answers(questions.size());
    stencils.resize(questions.size());
    for (std::size_t rank = 0; rank < questions.size(); ++rank)
      for (const auto &[position, probe, point] : questions[rank])
        if (const auto found = cells.locate(probe))
          {
            answers[rank].push_back({point, found->misfit});
            stencils[rank].push_back(
              {found->cell,
               shape_values_at(dim, coupling.geometry(from.table(), found->cell), position)});
          }

    answers = send_and_receive(answers, communicator);
    std::vector<double> misfits(sites.size(), HUGE_VAL);
    for (std::size_t rank = 0; rank < answers.size(); ++rank)
      for (unsigned int k = 0; k < answers[rank].size(); ++k)
        if (const auto [point, misfit] = answers[rank][k]; misfit < misfits[point])
          {
            misfits[point] = misfit;
            sources[point] = {static_cast<int>(rank), k};
          }
    fail_together(communicator, [&] {
      for (std::size_t i = 0; i < sites.size(); ++i)
        if (sources[i].rank < 0)
          throw SolverError(concat("The refined mesh has a point at ",
                                   describe(sites[i].position, dim),
                                   ", which is outside the mesh before it. Start from a mesh that "
                                   "follows the surface more closely."));
    });
  }

  template <int dim>
  Field
  Transfer<dim>::interpolated(Field field) const
  {
    if (field.empty())
      return field;
    from.table().halo.update(field);
    const unsigned int               n = field.n_components();
    std::vector<std::vector<double>> values(stencils.size());
    for (std::size_t rank = 0; rank < stencils.size(); ++rank)
      for (const auto &[cell, weights] : stencils[rank])
        {
          // From the nearest vertex, so that a constant and the value at an old point stay exact.
          const Lists::List  nodes = from.data()->coupling.value().corners[cell];
          const unsigned int nearest =
            nodes[std::max_element(weights.begin(), weights.end()) - weights.begin()];
          for (unsigned int c = 0; c < n; ++c)
            {
              double &value = values[rank].emplace_back(field[c][nearest]);
              for (unsigned int v = 0; v < weights.size(); ++v)
                if (std::abs(weights[v]) > 1e-9)
                  value += weights[v] * (field[c][nodes[v]] - field[c][nearest]);
            }
        }
    values       = send_and_receive(values, to.table().communicator);
    Field result = to.table().make_field(n);
    for (unsigned int i = 0; i < sources.size(); ++i)
      for (unsigned int c = 0; c < n; ++c)
        result[c][i] = values[sources[i].rank][n * sources[i].index + c];
    to.table().halo.update(result);
    return result;
  }

  template <int dim>
  void
  Transfer<dim>::carry(const StateRegistry &old_state, const StateRegistry &new_state) const
  {
    for (const auto &[name, number] : new_state.numbers)
      number.set(old_state.numbers.at(name).get());

    const PointRecords<dim> old_records("", from);
    PointRecords<dim>       new_records("", to);
    for (const auto &[name, block] : new_state.blocks)
      {
        const StateRegistry::Block &old_block = old_state.blocks.at(name);
        for (std::size_t k = 0; k < block.on_points.size(); ++k)
          *block.on_points[k] = interpolated(*old_block.on_points.at(k));
        if (!block.lists_bonds())
          continue;
        std::vector<double> numbers;
        for (unsigned int i = 0; i < from.points().size(); ++i)
          if (from.table().is_damaged(i))
            for (const double number : old_records.pack(old_block, i, i + 1))
              numbers.push_back(number);
        new_records.deliver(block, numbers);
      }
  }

  template class Transfer<2>;
  template class Transfer<3>;
} // namespace perideal::internal
