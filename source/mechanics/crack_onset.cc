#include "mechanics/crack_onset.h"
#include "base/communication.h"
#include "base/threads.h"
#include "mechanics/element_matrix.h"
#include "mechanics/stress.h"

namespace perideal::internal
{
  namespace
  {
    /// Where each component of BondTable::onset_stress is in a matrix. The first four are those of
    /// 2D.
    constexpr std::array<int, 6> stress_entries = {{0, 1, 4, 8, 2, 5}};

    bool
    has_softened(const BondTable &table, const unsigned int i)
    {
      bool found = false;
      if (table.remembers[i])
        table.for_each_bond(i, [&](const std::size_t entry, unsigned int) {
          found = found || table.has_memory(entry);
        });
      return found;
    }

    bool
    agree_at(const Field &a, const Field &b, const unsigned int point)
    {
      for (unsigned int c = 0; c < a.n_components(); ++c)
        if (a[c][point] != b[c][point])
          return false;
      return true;
    }

    /// From a point's elements if it has any, and else from the sums over its bonds.
    std::optional<Square<3>>
    elastic_gradient(const BondData     &bonds,
                     const Field        &u,
                     const unsigned int  i,
                     const GradientSums &of_bonds)
    {
      const BondTable &table = bonds.table;
      if (!bonds.coupling || bonds.coupling->has_elements[0][i] == 0)
        return of_bonds.gradient(table.dim);
      LocalGradient fit(table, u, i);
      for (const unsigned int cell : bonds.coupling->cells_of[i])
        for (const unsigned int j : bonds.coupling->corners[cell])
          {
            const Vec xi = table.position(j) - table.position(i);
            fit.add(j, j != i ? 1 / dot(xi, xi) : 0);
          }
      return fit.gradient();
    }
  } // namespace

  bool
  CrackOnset::is_needed(const BondMaterials &materials)
  {
    return materials.has_memory &&
           materials.map.laws[0].model().cohesive_law == Model().cohesive_law;
  }

  CrackOnset::CrackOnset(BondData &bonds, BondMaterials &materials)
    : bonds(bonds)
    , table(bonds.table)
    , materials(materials)
    , body(table)
    , planes(table)
    , onsets(table.n_local)
    , changed(table.n_local)
    , always_due(changed)
    , planes_of_peaks(table.make_field(table.dim + 1))
  {
    if (table.onset_stress.empty())
      {
        table.onset_stress = table.make_field(table.dim == 2 ? 4 : 6);
        table.crack_planes = planes_of_peaks;
      }
    const MaterialMap &map = materials.map;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (table.slices[i / slice_width].touches_halo)
        always_due[i] = 1;
      else if (map.laws.size() > 1)
        table.for_each_bond(i, [&](std::size_t, const unsigned int j) {
          always_due[i] = always_due[i] || map.material_of(i) != map.material_of(j);
        });
    follow_state();
  }

  Square<3>
  CrackOnset::stress_at(const unsigned int point) const
  {
    Square<3> stress{};
    for (unsigned int c = 0; c < table.onset_stress.n_components(); ++c)
      stress[stress_entries[c]] = stress[stress_entries[c] % 3 * 3 + stress_entries[c] / 3] =
        table.onset_stress[c][point];
    return stress;
  }

  Onsets
  CrackOnset::onsets_at(const Cohesion &cohesion, const unsigned int point) const
  {
    // Then the bonds of most points need no change.
    const Onsets found = cohesion.onsets(stress_at(point));
    return std::max(found.utilization, found.largest / cohesion.uniaxial().peak) > 0.25 ?
             found :
             cohesion.at_rest;
  }

  void
  CrackOnset::set_stress(const unsigned int point,
                         const Square<3>   &gradient,
                         const double       eigenstrain)
  {
    const BondLaw &law    = materials.map.of_point(point);
    Square<3>      strain = strain_of(gradient);
    for (int a = 0; a < table.dim; ++a)
      strain[4 * a] -= eigenstrain;
    Square<3> stress = stress_of(table.dim, law, strain);
    if (table.dim == 2)
      stress[8] = law.out_of_plane_stress(stress[0] + stress[4],
                                          eigenstrain / (1 + law.out_of_plane_ratio()));
    // A change that is too small to matter would still have all its bonds' peaks set anew.
    Square<3> change = stress_at(point);
    add_to(change, stress, -1);
    if (squared_norm(change) > 1e-7 * squared_norm(stress))
      for (unsigned int c = 0; c < table.onset_stress.n_components(); ++c)
        table.onset_stress[c][point] = stress[stress_entries[c]];
  }

  std::vector<char>
  CrackOnset::update_stress(Field &u, const Field *const eigenstrain)
  {
    std::vector<char> frozen(table.n_owned);
    body.sweep(u, [&](const Chunk &chunk) {
      std::array<GradientSums, Chunk::most_points> sums;
      sum_over_bonds(table, chunk, u, sums.data());
      for (unsigned int i = chunk.first_point(); i < std::min(chunk.end_point(), table.n_owned);
           ++i)
        if (frozen[i] = has_softened(table, i); !frozen[i])
          if (const auto gradient = elastic_gradient(bonds, u, i, sums[i - chunk.first_point()]))
            set_stress(i, *gradient, eigenstrain != nullptr ? (*eigenstrain)[0][i] : 0);
      return 0.;
    });
    return frozen;
  }

  void
  CrackOnset::update_onsets()
  {
    table.halo.update(table.onset_stress);
    parallel_for_each(onsets.size(), 256, [&](const std::size_t i) {
      const Cohesion *const cohesion = materials.map.of_point(i).cohesion();
      if (cohesion == nullptr ||
          (!stress_of_onsets.empty() && agree_at(stress_of_onsets, table.onset_stress, i)))
        return;
      const Onsets next = onsets_at(*cohesion, i);
      changed[i] =
        changed[i] || next.stretches != onsets[i].stretches || next.margin != onsets[i].margin;
      onsets[i] = next;
    });
    stress_of_onsets = table.onset_stress;
  }

  bool
  CrackOnset::lay_plane(const std::vector<char> &frozen, const bool is_guess)
  {
    const auto excess = [&](const unsigned int i) {
      return frozen[i] || planes.at(i).exists() || table.n_bonds[i] == 0 || bonds.unbreakable[i] ||
                 onsets[i].utilization <= (is_guess ? (1 + onsets[i].reserve) / 2 : 1) + 0.01 ||
                 onsets[i].reserve < 1.01 ?
               0 :
               onsets[i].utilization;
    };
    double worst = 0;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      worst = std::max(worst, excess(i));
    if ((worst = global_max(worst, table.communicator)) == 0)
      return false;

    // Under a uniform stress, rounding would choose the place. So it is the middle of all that are
    // about as bad, with a shift that breaks the ties of a grid.
    std::vector<unsigned int> candidates;
    std::array<double, 4>     sums{};
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (excess(i) > 0.997 * worst)
        {
          candidates.push_back(i);
          const Vec x = table.position(i);
          add_to(sums, {{x[0], x[1], x[2], 1}});
        }
    global_sum(sums.data(), sums.size(), table.communicator);
    const Vec  skewed{{0.31, 0.17, 0.07}};
    const Vec  middle   = (1 / sums[3]) * to_vec<3>(sums) + 1e-4 * bonds.diameter * skewed;
    const auto distance = [&](const unsigned int i) { return norm(table.position(i) - middle); };
    double     nearest  = HUGE_VAL;
    for (const unsigned int i : candidates)
      nearest = std::min(nearest, distance(i));
    nearest = global_min(nearest, table.communicator);
    for (const unsigned int i : candidates)
      if (distance(i) == nearest)
        {
          // It passes beside the point, and so between the rows of a grid.
          Vec normal = unit(skewed);
          for (int k = 0; k < 1000; ++k)
            normal = onsets[i].turned(normal);
          planes.set(i, {normal, 0.47 * table.spacings[0][i]});
        }
    return true;
  }

  void
  CrackOnset::lay_mirrors(const std::vector<char> &frozen)
  {
    // No bond crosses such a plane, so all bonds beside it keep their reserve.
    for (const SymmetryPlane &mirror : mirrors)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (const double height = mirror.height_of(table.position(i));
            std::abs(height) < 2 * table.horizons[0][i] && !frozen[i] && !planes.at(i).exists() &&
            onsets[i].utilization > 0)
          {
            const Square<3> stress = stress_at(i);
            double          across = 0;
            for (int k = 0; k < 9; ++k)
              across += stress[k] * mirror.inward[k / 3] * mirror.inward[k % 3];
            if (across > 0.6 * extreme_eigenvalues<3>(stress)[1])
              planes.set(i, {mirror.inward, std::max(height, 0.) + table.horizons[0][i]});
          }
  }

  bool
  CrackOnset::anticipate(Field &u, const Field *const eigenstrain, const bool afresh)
  {
    const std::vector<char> frozen = update_stress(u, eigenstrain);
    update_onsets();
    for (unsigned int i = 0; i < table.n_owned && afresh; ++i)
      if (!frozen[i])
        planes.set(i, {});
    // Further from the surface, the stress will have changed before a crack gets there.
    constexpr double reach = 0.5;
    const auto       steer = [&](const unsigned int i, const Vec &normal) {
      return frozen[i] || onsets[i].utilization < reach ? Vec() : onsets[i].turned(normal);
    };
    planes.extend(steer);
    lay_mirrors(frozen);
    const bool laid = lay_plane(frozen, afresh);
    if (laid)
      planes.extend(steer);
    update_peaks();
    return laid;
  }

  double
  CrackOnset::largest_utilization() const
  {
    double largest = 0;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (bonds.may_break(i))
        largest = std::max(largest, onsets[i].utilization);
    return global_max(largest, table.communicator);
  }

  void
  CrackOnset::follow_state()
  {
    update_onsets();
    table.halo.update(table.crack_planes);
    update_peaks();
  }

  void
  CrackOnset::update_peaks()
  {
    for (unsigned int i = 0; i < table.n_local; ++i)
      changed[i] = changed[i] || !agree_at(planes_of_peaks, table.crack_planes, i);
    planes_of_peaks = table.crack_planes;

    // Most points have no bond that changes.
    std::vector<char> is_due = always_due;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (changed[i])
        table.for_each_bond(i,
                            [&](std::size_t, const unsigned int j) { is_due[i] = is_due[j] = 1; });

    const MaterialMap &map = materials.map;
    // The dilatation over the mean stretch of the bonds.
    std::vector<double> shares;
    for (const BondLaw &law : map.laws)
      shares.push_back(law.relief() / (1 - law.relief()));
    materials.rescale(is_due, [&](const BondAt &bond) -> std::optional<BondMaterials::Rescaled> {
      const auto &[i, j, entry] = bond;
      const std::size_t     own = map.material_of(i), other = map.material_of(j);
      const bool            is_joint = own != other;
      const Cohesion *const cohesion =
        is_joint || changed[i] || changed[j] ? map.of_bond(i, j).cohesion() : nullptr;
      if (cohesion == nullptr)
        return std::nullopt;
      const Vec    xi     = table.position(j) - table.position(i);
      const double length = norm(xi);
      const Vec    e      = (1 / length) * xi;
      const double skew   = !materials.dilatation ? 0 :
                                                    materials.dilatation->correction->values[entry] *
                                                    (shares[own] + shares[other]) / 2;
      Onset        onset  = is_joint ?
                              Onset::between(onsets_at(*cohesion, i), onsets_at(*cohesion, j), e, skew) :
                              Onset::between(onsets[i], onsets[j], e, skew);
      // A joint is a plane of its own.
      if (!is_joint)
        onset.cosine = planes.crossing(i, j);
      if (is_joint || onset.cosine)
        {
          onset.reserve = 1;
          onset.extra   = 0;
        }
      return {
        {cohesion->scaling(length, bond_horizon(table.horizons[0][i], table.horizons[0][j]), onset),
         onset.crushes}};
    });
    std::fill(changed.begin(), changed.end(), 0);
  }
} // namespace perideal::internal
