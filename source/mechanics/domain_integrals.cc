#include "mechanics/domain_integrals.h"
#include "base/communication.h"
#include "base/threads.h"

namespace perideal::internal
{
  namespace
  {
    /// Entry (a, b) is du_a / dx_b, for K = 1 in one mode, at a place in the frame of the tip.
    std::array<Square<3>, 3>
    williams_gradients(const Vec &x, const double lambda, const double mu)
    {
      const double r = std::sqrt(x[0] * x[0] + x[1] * x[1]), cosine = x[0] / r, sine = x[1] / r,
                   c      = std::sqrt(std::max(1 + cosine, 0.) / 2),
                   s      = std::copysign(std::sqrt(std::max(1 - cosine, 0.) / 2), sine),
                   kappa  = (lambda + 3 * mu) / (lambda + mu),
                   factor = 1 / (2 * mu * std::sqrt(2 * M_PI * r));
      std::array<Square<3>, 3> gradients{};
      // A component is sqrt(r / (2 pi)) / (2 mu) times a function of the angle.
      const auto set = [&](const int mode, const int a, const double value, const double slope) {
        gradients[mode][3 * a]     = factor * (cosine * value / 2 - sine * slope);
        gradients[mode][3 * a + 1] = factor * (sine * value / 2 + cosine * slope);
      };
      set(0, 0, c * (kappa - cosine), c * sine - s * (kappa - cosine) / 2);
      set(0, 1, s * (kappa - cosine), s * sine + c * (kappa - cosine) / 2);
      set(1, 0, s * (kappa + 2 + cosine), c * (kappa + 2 + cosine) / 2 - s * sine);
      set(1, 1, -c * (kappa - 2 + cosine), s * (kappa - 2 + cosine) / 2 + c * sine);
      set(2, 2, 4 * s, 2 * c);
      return gradients;
    }

    Square<3>
    symmetric_part(const Square<3> &a)
    {
      Square<3> result;
      for (int k = 0; k < 9; ++k)
        result[k] = (a[k] + a[k % 3 * 3 + k / 3]) / 2;
      return result;
    }

    // In 2D, these leave out the third row and column.

    template <int dim>
    double
    contracted(const Square<3> &a, const Square<3> &b)
    {
      double sum = 0;
      for (int i = 0; i < dim; ++i)
        for (int j = 0; j < dim; ++j)
          sum += a[3 * i + j] * b[3 * i + j];
      return sum;
    }

    template <int dim>
    Vec
    times(const Square<3> &a, const Vec &v)
    {
      Vec result;
      for (int i = 0; i < dim; ++i)
        for (int j = 0; j < dim; ++j)
          result[i] += a[3 * i + j] * v[j];
      return result;
    }

    double
    trace_of(const Square<3> &a)
    {
      return a[0] + a[4] + a[8];
    }

    template <int dim>
    void
    add_outer(Square<3> &sum, const Vec &left, const Vec &right)
    {
      for (int a = 0; a < dim; ++a)
        for (int b = 0; b < dim; ++b)
          sum[3 * a + b] += left[a] * right[b];
    }

    /// a_ij q_k,j, whose contraction with u_i,k is the flux of Eshelby's tensor.
    template <int dim>
    Square<3>
    along(const Square<3> &a, const Square<3> &slope)
    {
      Square<3> result{};
      for (int i = 0; i < dim; ++i)
        for (int k = 0; k < dim; ++k)
          for (int j = 0; j < dim; ++j)
            result[3 * i + k] += a[3 * i + j] * slope[3 * k + j];
      return result;
    }
  } // namespace

  /// A ring, or in 3D a piece of a tube, in the frame of its tip: ahead, normal, along.
  struct DomainIntegrals::Domain
  {
    Vec
    turned(const Vec &v) const
    {
      return {{dot(axes[0], v), dot(axes[1], v), dot(axes[2], v)}};
    }

    Vec
    local(const Vec &place) const
    {
      return turned(place - center);
    }

    double
    along_front(const Vec &x) const
    {
      return half_width > 0 ? std::max(1 - std::abs(x[2]) / half_width, 0.) : 1;
    }

    double
    weight(const Vec &x) const
    {
      return along_front(x) *
             std::clamp((outer - std::sqrt(x[0] * x[0] + x[1] * x[1])) / (outer - inner), 0., 1.);
    }

    Vec                center;
    std::array<Vec, 3> axes;
    double             inner, outer, half_width, horizon;
    /// How far the centre is ahead of the front, in the mean.
    double lead;
    bool   is_mirrored;
    /// What is taken off the field, so that the faces are free and the tip has no eigenstrain.
    double pressure = 0, eigenstrain = 0;
    /// The means of lambda and mu.
    double lambda = 0, mu = 0;
  };

  struct DomainIntegrals::Sums
  {
    double translation = 0, expansion = 0;
    Vec    interaction;
    /// In 3D, the area that the translation sweeps.
    double swept = 0;
  };

  DomainIntegrals::DomainIntegrals(const DiscreteBody      &body,
                                   const Coupling          &cells,
                                   Field                   &u,
                                   const Field             &applied,
                                   const std::vector<Site> &sites,
                                   const std::vector<Vec>  &areas)
    : body(body)
    , table(body.table)
    , cells(cells)
    , u(u)
    , applied(applied)
    , sites(sites)
    , areas(areas)
  {
    table.halo.update(u);
    if (!body.cracks.pressure && !body.cracks.are_touching() &&
        body.energy.whole.max_norm(applied) == 0)
      return;
    force_density = area_density = table.make_field(table.dim);
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        add_at(force_density, i, (1 / sites[i].volume) * vector_at(applied, i));
        add_at(area_density, i, (1 / sites[i].volume) * areas[i]);
      }
    table.halo.update(force_density);
    table.halo.update(area_density);
  }

  std::optional<DomainIntegrals::Domain>
  DomainIntegrals::domain_of(const Station &station) const
  {
    Vec normal = cross(station.along, station.ahead);
    if (table.dim == 2)
      normal = cross({{0, 0, 1}}, station.ahead);
    else if (dot(normal, {{0.1, 1, 0.3}}) < 0)
      normal = -1. * normal;
    const auto &planes = body.fixtures->symmetries.planes;
    const bool  is_mirrored =
      std::any_of(planes.begin(), planes.end(), [&](const SymmetryPlane &plane) {
        return plane.holds(station.position) && std::abs(dot(plane.inward, normal)) > 0.9;
      });

    // A ring must stay clear of the surface, of the centre of a curved front, and of other
    // materials.
    const double lead   = (station.zone - station.setback) / 2;
    const Vec    center = station.position + lead * station.ahead;
    double       room   = std::min(station.length + lead, station.ligament - lead);
    if (station.bulge < 0)
      room = std::min(room, 0.8 * (lead - std::pow(station.half_width, 2) / (12 * station.bulge)));
    for (std::size_t m = 0;
         m < body.materials.map.laws.size() && body.materials.map.laws.size() > 1;
         ++m)
      {
        double nearest = HUGE_VAL;
        for (unsigned int i = 0; i < table.n_owned; ++i)
          if (body.materials.map.material_of(i) == m)
            nearest = std::min(nearest, norm(table.position(i) - center));
        if ((nearest = global_min(nearest, table.communicator)) > 2 * station.horizon)
          room = std::min(room, nearest);
      }

    // Bonds are not quite linear for a few horizons round those that soften.
    const double least = station.zone / 2 + station.horizon,
                 outer = std::min(std::max((table.dim == 2 ? 8 : 5) * station.horizon, 2 * least),
                                  0.9 * room);
    if (!(outer > least + station.horizon / 2))
      return std::nullopt;
    return Domain{center,
                  {{station.ahead, normal, cross(station.ahead, normal)}},
                  std::max(outer / 2, least),
                  outer,
                  table.dim == 3 ? station.half_width : 0,
                  station.horizon,
                  lead - station.bulge,
                  is_mirrored};
  }

  void
  DomainIntegrals::find_uniform_state(Domain &domain) const
  {
    // With their weights: the points, their eigenstrain, lambda and mu; the area of the lips, and
    // the force on them; the points on the faces, and the pressure on those.
    std::array<double, 8> sums{};
    const Box             box = Box().add(domain.center, domain.outer + domain.half_width);
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        if (!box.meets(Box().add(table.position(i))))
          continue;
        const Vec    x      = domain.local(table.position(i));
        const double weight = domain.weight(x);
        if (x[0] * x[0] + x[1] * x[1] < domain.inner * domain.inner)
          {
            const BondLaw &law = body.materials.map.of_point(i);
            add_to(sums,
                   {{1,
                     body.cracks.eigenstrain.empty() ? 0 : body.cracks.eigenstrain[0][i],
                     law.lambda(),
                     law.shear_modulus()}},
                   weight);
          }
        if (x[0] > -domain.horizon || weight == 0 || force_density.empty())
          continue;
        if (const double area = norm(areas[i]);
            std::abs(domain.turned(areas[i])[1]) > 0.9 * area &&
            area > 1e-6 * std::pow(table.spacings[0][i], table.dim - 1))
          add_to(sums, {{0, 0, 0, 0, area, -dot(vector_at(applied, i), areas[i]) / area}}, weight);
        if (std::abs(x[1]) > domain.horizon)
          continue;
        double pressure = body.cracks.pressure ? body.cracks.pressure->pressure_at(i) : 0;
        if (body.cracks.is_pressed(i) || (body.cracks.lips && body.cracks.lips->is_pressed(i)))
          {
            const auto states = body.states_of({i / slice_width, i / slice_width + 1}, u);
            pressure =
              -dot(domain.axes[1], times<3>(states[i % slice_width].stress, domain.axes[1]));
          }
        add_to(sums, {{0, 0, 0, 0, 0, 0, 1, pressure}}, pressure != 0 ? weight : 0);
      }
    global_sum(sums.data(), sums.size(), table.communicator);
    domain.eigenstrain = sums[1] / sums[0];
    domain.lambda      = sums[2] / sums[0];
    domain.mu          = sums[3] / sums[0];
    domain.pressure = (sums[4] > 0 ? sums[5] / sums[4] : 0) + (sums[6] > 0 ? sums[7] / sums[6] : 0);
  }

  bool
  DomainIntegrals::is_cut(const unsigned int cell) const
  {
    const Lists::List nodes = cells.corners[cell];
    bool              found = false;
    if (table.n_broken[nodes[0]] > 0)
      table.for_each_bond(nodes[0], [&](const std::size_t entry, const unsigned int j) {
        found = found ||
                (table.is_broken(entry) && std::find(nodes.begin(), nodes.end(), j) != nodes.end());
      });
    return found;
  }

  template <int dim>
  void
  DomainIntegrals::add_cell(const Domain &domain, const unsigned int cell, Sums &sums) const
  {
    const Lists::List             nodes = cells.corners[cell];
    std::array<Vec, max_nodes>    x;
    std::array<double, max_nodes> q;
    double                        least = 1, most = 0;
    for (unsigned int v = 0; v < nodes.size(); ++v)
      {
        q[v]  = domain.weight(x[v] = domain.local(table.position(nodes[v])));
        least = std::min(least, q[v]);
        most  = std::max(most, q[v]);
      }
    const Field &heat = body.cracks.eigenstrain;
    if (most == 0 || (least == 1 && heat.empty() && force_density.empty()))
      return;

    // The translation and the expansion. They slide along a wall, which then adds no integral.
    std::array<std::array<Vec, 2>, max_nodes> virtual_motions;
    std::array<Vec, max_nodes>                displacements;
    for (unsigned int v = 0; v < nodes.size(); ++v)
      {
        displacements[v]   = domain.turned(vector_at(u, nodes[v]) - vector_at(u, nodes[0]));
        virtual_motions[v] = {{{{q[v], 0, 0}}, {{q[v] * x[v][0], q[v] * x[v][1], 0}}}};
        if (dim == 2)
          continue;
        Vec wall = domain.turned(nodes[v] < table.n_owned ?
                                   sites[nodes[v]].inward :
                                   body.data->halo_inward[nodes[v] - table.first_halo]);
        wall[1]  = 0;
        for (Vec &motion : virtual_motions[v])
          if (std::abs(wall[2]) > 0.3)
            motion = motion - dot(motion, unit(wall)) * unit(wall);
      }

    // Only the cells of a region have materials of their own.
    const MaterialMap &map     = body.materials.map;
    const BondLaw     &law     = map.of_cells.empty() ? map.of_point(nodes[0]) : map.of_cell(cell);
    const CellCorners  corners = cells.geometry(table, cell);
    const bool         counts  = !is_cut(cell);
    const double       lambda = law.lambda(), mu = law.shear_modulus();
    for (unsigned int point = 0; point < n_quadrature_points(dim, corners); ++point)
      {
        const CellIntegrals shapes = shape_functions_at(dim, corners, point);
        // Of the displacement, and of the two virtual motions.
        Square<3>                gradient{};
        std::array<Square<3>, 2> slopes{};
        std::array<Vec, 2>       motions{};
        Vec                      place, of_heat, force;
        double                   eigenstrain = 0;
        for (unsigned int v = 0; v < nodes.size(); ++v)
          {
            const Vec    slope = domain.turned(shapes.gradients[v]);
            const double value = shapes.values[v],
                         own   = heat.empty() ? 0 : heat[0][nodes[v]] - domain.eigenstrain;
            add_outer<dim>(gradient, displacements[v], slope);
            for (int k = 0; k < 2; ++k)
              {
                add_outer<dim>(slopes[k], virtual_motions[v][k], slope);
                motions[k] = motions[k] + value * virtual_motions[v][k];
              }
            place = place + value * x[v];
            eigenstrain += value * own;
            of_heat = of_heat + own * slope;
            if (!force_density.empty())
              force =
                force + value * domain.turned(vector_at(force_density, nodes[v]) +
                                              domain.pressure * vector_at(area_density, nodes[v]));
          }
        const double radius = std::sqrt(place[0] * place[0] + place[1] * place[1]),
                     inside = 1 - std::pow(radius / domain.inner, 2);
        // A smooth weight ahead of the front, whose integral over a section is 1.
        if (dim == 3 && place[0] > 0 && inside > 0)
          sums.swept += shapes.volume * domain.along_front(place) * std::pow(place[0] * inside, 2) *
                        48 / (M_PI * std::pow(domain.inner, 4));
        if (!counts || radius < domain.inner / 2)
          continue;

        for (int a = 0; a < dim; ++a)
          gradient[4 * a] -= domain.eigenstrain - domain.pressure / (dim * lambda + 2 * mu);
        Square<3> strain = symmetric_part(gradient);
        for (int a = 0; a < dim; ++a)
          strain[4 * a] -= eigenstrain;
        const Square<3>                stress = stress_of(dim, lambda, mu, strain);
        const double                   energy = contracted<dim>(stress, strain) / 2;
        const std::array<Square<3>, 2> carried{
          {along<dim>(stress, slopes[0]), along<dim>(stress, slopes[1])}};
        const auto integrand = [&](const int k) {
          return contracted<dim>(gradient, carried[k]) - energy * trace_of(slopes[k]) +
                 trace_of(stress) * dot(of_heat, motions[k]) -
                 dot(force, times<dim>(gradient, motions[k]));
        };
        sums.translation += shapes.volume * integrand(0);
        sums.expansion += shapes.volume * integrand(1);

        const std::array<Square<3>, 3> modes = williams_gradients(place, lambda, mu);
        for (int mode = 0; mode < (domain.is_mirrored ? 1 : dim); ++mode)
          {
            const Square<3> other = stress_of(dim, lambda, mu, symmetric_part(modes[mode]));
            sums.interaction[mode] +=
              shapes.volume * (contracted<dim>(modes[mode], carried[0]) +
                               contracted<dim>(gradient, along<dim>(other, slopes[0])) -
                               contracted<dim>(other, strain) * trace_of(slopes[0]) +
                               trace_of(other) * dot(of_heat, motions[0]) -
                               dot(force, times<dim>(modes[mode], motions[0])));
          }
      }
  }

  TipField
  DomainIntegrals::field_of(const Domain &domain, const Sums &sums) const
  {
    const double swept = table.dim == 3 ? sums.swept : domain.is_mirrored ? 0.5 : 1;
    if (!(sums.translation > 0 && swept > 0))
      return {};
    const double mu = domain.mu, modulus = 4 * mu * (domain.lambda + mu) / (domain.lambda + 2 * mu);
    const Vec    moduli{{modulus, modulus, 2 * mu}};
    TipField field{sums.translation / swept, {}, domain.lead + sums.expansion / sums.translation};

    // Williams' fields are those of a straight front, so the interaction gives only the shares.
    double sum = 0;
    for (int mode = 0; mode < 3; ++mode)
      {
        field.intensity[mode] = moduli[mode] * sums.interaction[mode];
        sum += std::pow(field.intensity[mode], 2) / moduli[mode];
      }
    field.intensity = (sum > 0 ? std::sqrt(field.release_rate / sum) : 0) * field.intensity;
    field.offset    = std::clamp(field.offset,
                              -2 * domain.horizon,
                              2 * (std::max(domain.lead, 0.) + domain.horizon));
    return field;
  }

  std::vector<std::optional<TipField>>
  DomainIntegrals::at(const std::vector<Station> &stations) const
  {
    std::vector<std::optional<TipField>> fields;
    for (const Station &station : stations)
      {
        std::optional<Domain> domain = domain_of(station);
        fields.emplace_back();
        if (!domain)
          continue;
        find_uniform_state(*domain);

        // A cell belongs to the rank of its first corner.
        std::vector<unsigned int> chosen;
        const double              reach = std::hypot(domain->outer, domain->half_width);
        for (unsigned int i = 0; i < table.n_owned; ++i)
          if (Ball{domain->center, reach + 3 * table.spacings[0][i]}.holds(table.position(i)) &&
              (table.dim == 2 || std::abs(domain->local(table.position(i))[2]) <
                                   domain->half_width + 3 * table.spacings[0][i]))
            for (const unsigned int cell : cells.cells_of[i])
              if (cells.corners[cell][0] == i)
                chosen.push_back(cell);

        constexpr std::size_t batch = 256;
        std::vector<Sums>     parts(chosen.size() / batch + 1);
        parallel_for_each(parts.size(), 1, [&](const std::size_t part) {
          for (std::size_t k = part * batch; k < std::min((part + 1) * batch, chosen.size()); ++k)
            table.dim == 2 ? add_cell<2>(*domain, chosen[k], parts[part]) :
                             add_cell<3>(*domain, chosen[k], parts[part]);
        });
        std::array<double, 6> all{};
        for (const auto &[translation, expansion, interaction, swept] : parts)
          add_to(all,
                 {{translation, expansion, interaction[0], interaction[1], interaction[2], swept}});
        global_sum(all.data(), all.size(), table.communicator);
        fields.back() = field_of(*domain, {all[0], all[1], to_vec<3>(&all[2]), all[5]});
      }
    return fields;
  }
} // namespace perideal::internal
