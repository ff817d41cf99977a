#include <perideal/base/errors.h>
#include <perideal/base/text.h>
#include <perideal/output/checkpoint_points.h>

namespace perideal::internal
{
  template <int dim>
  PointRecords<dim>::PointRecords(std::string path, const Bonds<dim> &bonds, Equilibrium &body)
    : selected(bonds.coupling ? bonds.coupling->selected : Field())
    , path(std::move(path))
    , bonds(bonds)
    , body(body)
    , tolerance(1e-5 * bonds.points().finest_spacing())
    , found(bonds.points().size())
  {
  }

  template <int dim>
  std::vector<std::string>
  PointRecords<dim>::kinds() const
  {
    std::vector<std::string> names = {"points"};
    if (bonds.coupling)
      names.emplace_back("region");
    if (body.medium->is_cohesive)
      names.emplace_back("wear");
    if (body.state.softening.n_components() > 0)
      names.emplace_back("softening");
    return names;
  }

  template <int dim>
  typename PointRecords<dim>::Shape
  PointRecords<dim>::shape_of(const std::string &kind)
  {
    return kind == "points" ? Shape{6 * dim + 2, 2 * dim} :
           kind == "wear"   ? Shape{2, 2 * dim + 2} :
                              Shape{kind == "region" ? 1U : dim, 0};
  }

  template <int dim>
  std::vector<Field *>
  PointRecords<dim>::fields_of(const std::string &kind)
  {
    BodyState &s = body.state;
    if (kind == "points")
      return {&s.u,
              &s.applied,
              &s.nodal_forces,
              &s.last_change,
              &s.last_force_change,
              &s.bend,
              &s.frozen};
    if (kind == "wear")
      return {};
    return {kind == "region" ? &selected : &s.softening};
  }

  template <int dim>
  void
  PointRecords<dim>::append_place(const unsigned int i, std::vector<double> &numbers) const
  {
    for (const Vec &vector : {bonds.table().position(i), bonds.inward(i)})
      numbers.insert(numbers.end(), vector.x.begin(), vector.x.begin() + dim);
  }

  template <int dim>
  bool
  PointRecords<dim>::is_at(const unsigned int i, const double *const place) const
  {
    return norm(bonds.table().position(i) - to_vec<dim>(place)) <= tolerance &&
           dot(bonds.inward(i), to_vec<dim>(place + dim)) >= 0;
  }

  template <int dim>
  std::vector<double>
  PointRecords<dim>::pack(const std::string &kind, const unsigned int begin, const unsigned int end)
  {
    const BondTable           &table  = bonds.table();
    const std::vector<Field *> fields = fields_of(kind);
    const bool                 always = kind == "points", wear = kind == "wear";
    std::vector<double>        numbers;
    for (unsigned int i = begin; i < end; ++i)
      {
        const std::size_t start = numbers.size();
        append_place(i, numbers);
        for (const Field *const field : fields)
          for (unsigned int c = 0; c < field->n_components(); ++c)
            numbers.push_back((*field)[c][i]);
        if (wear)
          numbers.push_back(table.wear[i]);
        if (always || wear)
          {
            const std::size_t count = numbers.size();
            numbers.push_back(0);
            if (table.n_broken[i] > 0 || (wear && table.wear[i] != 0))
              table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
                if (wear ? table.reached[0][entry] == 0 : table.coefficients[entry] > 0)
                  return;
                ++numbers[count];
                append_place(j, numbers);
                for (unsigned int side = 0; side < 2 && wear; ++side)
                  numbers.push_back(table.reached[side % body.medium->n_sides()][entry]);
              });
          }
        if (!always && std::all_of(numbers.begin() + start + 2 * dim,
                                   numbers.end(),
                                   [](const double x) { return x == 0; }))
          numbers.resize(start);
      }
    return numbers;
  }

  template <int dim>
  void
  PointRecords<dim>::read_bond(const std::string  &kind,
                               const unsigned int  i,
                               const double *const numbers)
  {
    BondTable &table = body.table;
    table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
      if (!is_at(j, numbers))
        return;
      if (kind == "wear")
        for (unsigned int side = 0; side < body.medium->n_sides(); ++side)
          table.reached[side][entry] = static_cast<float>(numbers[2 * dim + side]);
      else if (table.coefficients[entry] > 0)
        table.toggle(i, entry);
    });
  }

  template <int dim>
  void
  PointRecords<dim>::read(const std::string &kind, const std::vector<double> &numbers)
  {
    if (!tree)
      {
        std::vector<Box> boxes;
        for (const Site &site : bonds.points().sites())
          boxes.push_back(Box().add(site.position, tolerance));
        tree.emplace(boxes);
      }
    const auto [tail, per_bond]       = shape_of(kind);
    const std::size_t          head   = 2 * dim + tail;
    const std::vector<Field *> fields = fields_of(kind);
    const bool                 once   = kind == "points";
    std::vector<unsigned int>  near;
    for (std::size_t at = 0; at < numbers.size();)
      {
        const double *const record   = &numbers[at];
        const double        n_listed = at + head > numbers.size() ? -1 :
                                       per_bond > 0               ? record[head - 1] :
                                                                    0;
        if (!(n_listed >= 0 && at + head + n_listed * per_bond <= numbers.size()))
          throw InputError(
            path +
            ": the checkpoint is for another dimension. Resume with the parameters of its run.");
        at += head + static_cast<std::size_t>(n_listed) * per_bond;
        tree->find(Box().add(to_vec<dim>(record)), near);
        const auto i = std::find_if(near.begin(), near.end(), [&](const unsigned int k) {
          return !(once && found[k]) && is_at(k, record);
        });
        if (i == near.end())
          continue;

        found[*i]          = found[*i] || once;
        const double *next = record + 2 * dim;
        for (Field *const field : fields)
          for (unsigned int c = 0; c < field->n_components(); ++c)
            (*field)[c][*i] = *next++;
        if (kind == "wear")
          body.table.wear[*i] = *next;
        for (next = record + head; next < numbers.data() + at; next += per_bond)
          read_bond(kind, *i, next);
      }
  }

  template <int dim>
  void
  PointRecords<dim>::check_complete() const
  {
    if (const auto missing = std::find(found.begin(), found.end(), false); missing != found.end())
      throw InputError(concat(path,
                              ": the mesh has changed: the checkpoint has no point at ",
                              describe(bonds.table().position(missing - found.begin()), dim),
                              ". Resume with the mesh of its run."));
  }

  template class PointRecords<2>;
  template class PointRecords<3>;
} // namespace perideal::internal
