#include <perideal/base/communication.h>
#include <perideal/mechanics/bond_assembler.h>

namespace perideal
{
  using namespace internal;

  template <int dim>
  BondAssembler<dim>::BondAssembler(const Bonds<dim> &bonds, BondLaw law)
    : BondAssembler(bonds, Materials<dim>(std::move(law)))
  {
  }

  template <int dim>
  BondAssembler<dim>::BondAssembler(const Bonds<dim> &bonds, const Materials<dim> &materials)
    : bonds(bonds)
    , matter(std::make_shared<Medium>(bonds, materials.bind(bonds)))
  {
  }

  template <int dim>
  BondAssembler<dim>::BondAssembler(const Bonds<dim> &bonds, std::shared_ptr<Medium> medium)
    : bonds(bonds)
    , matter(std::move(medium))
    , serves_solver(true)
    , numbers(bonds.table().make_field(1))
  {
    const BondTable       &table = bonds.table();
    const std::vector<int> first =
      offsets_of(gather_all(std::vector<int>{static_cast<int>(table.n_owned)}, table.communicator));
    std::iota(numbers[0], numbers[0] + table.n_owned, first[this_rank(table.communicator)]);
    table.halo.update(numbers);
  }

  template <int dim>
  void
  BondAssembler<dim>::set_eigenstrain(const std::vector<double> &strains)
  {
    if (on_any_rank(strains.size() != bonds.points().size(), bonds.points().communicator()))
      throw InputError("An eigenstrain needs one value for each owned point.");
    Field field = bonds.table().make_field(1);
    std::copy(strains.begin(), strains.end(), field[0]);
    matter->set_eigenstrain(field);
  }

  template <int dim>
  Response
  BondAssembler<dim>::respond(const Medium::Spring &spring,
                              const int             side,
                              const double          swelling,
                              const Stiffness      &stiffness) const
  {
    Response half = matter->respond(spring, side, swelling);
    if (!stiffness || (spring.broken && spring.reached[side] == 0))
      return half;
    // The caller thinks in g''(r).
    const double opening   = spring.opening - spring.arms[side] * swelling,
                 per_kappa = matter->law().stiffness() / spring.stiffness;
    half.tangent           = stiffness(per_kappa * half.tangent,
                             per_kappa * (opening != 0 ? half.force / opening : half.tangent)) /
                   per_kappa;
    return half;
  }

  template <int dim>
  void
  BondAssembler<dim>::contributions(const Field               &u,
                                    const Field               &swellings,
                                    const unsigned int         point,
                                    const Stiffness           &stiffness,
                                    std::vector<Contribution> &result) const
  {
    result.clear();
    const BondTable &table = bonds.table();
    table.for_each_bond(point, [&](const std::size_t entry, const unsigned int j) {
      const Medium::Spring spring = matter->spring(entry, point, j, u);
      const Response       near   = respond(spring, 0, swellings[0][point], stiffness),
                     far = matter->dilates ? respond(spring, 1, swellings[0][j], stiffness) : near;
      const auto xi = from_vec<dealii::Tensor<1, dim>>(table.position(j) - table.position(point));
      result.push_back({j,
                        (near.energy + far.energy) / 2,
                        (near.force + far.force) / 2 * xi,
                        (near.tangent + far.tangent) / 2 * outer_product(xi, xi)});
    });
  }

  template <int dim>
  void
  BondAssembler<dim>::for_each_element(const Field *const                        u,
                                       const std::function<void(const Patch &)> &visit) const
  {
    const Coupling *const coupling = matter->coupling;
    Patch                 patch;
    CellMatrix            blocks;
    for (unsigned int cell = 0; coupling != nullptr && cell < coupling->corners.size(); ++cell)
      {
        const Lists::List corners = coupling->corners[cell];
        const double      share   = matter->thickness * coupling->element_share[cell];
        if (share == 0 || corners[0] >= bonds.points().size() ||
            !(serves_solver || coupling->bonded[cell]))
          continue;
        patch.dofs.clear();
        for (const unsigned int i : corners)
          append_dofs(i, patch.dofs);
        if (const unsigned int n = patch.dofs.size(); u != nullptr)
          {
            const BondLaw    &law      = matter->mixture.of_cell(cell);
            const CellCorners geometry = coupling->geometry(bonds.table(), cell);
            cell_stiffness(
              dim, geometry, share * law.lambda(), share * law.shear_modulus(), blocks);
            // What is left of the displacement without the free expansion.
            const double free =
              matter->has_eigenstrain() ? mean_on_cell(corners, matter->eigenstrain) : 0;
            dealii::Vector<double> elastic(n);
            patch.matrix.reinit(n, n);
            patch.force.reinit(n);
            for (unsigned int a = 0; a < n; ++a)
              {
                elastic(a) = (*u)[a % dim][corners[a / dim]] -
                             free * (geometry.x[a / dim] - geometry.x[0])[a % dim];
                for (unsigned int b = 0; b < n; ++b)
                  patch.matrix(a, b) = blocks[a / dim][b / dim][a % dim * 3 + b % dim];
              }
            patch.matrix.vmult(patch.force, elastic);
            patch.energy = patch.force * elastic / 2;
            patch.force *= -1;
          }
        visit(patch);
      }
  }

  template <int dim>
  void
  BondAssembler<dim>::for_each_horizon(const Field *const                        u,
                                       const Field                              &swellings,
                                       const Stiffness                          &stiffness,
                                       const std::function<void(const Patch &)> &visit) const
  {
    // With b the derivative of the point's equation for its swelling by u, this is -b x b / slope.
    const BondTable &table = bonds.table();
    Patch            patch;
    for (unsigned int i = 0; i < table.n_owned && matter->dilates && !serves_solver; ++i)
      {
        if (table.n_bonds[i] == 0)
          continue;
        patch.dofs.clear();
        append_dofs(i, patch.dofs);
        std::vector<double> b(dim);
        double              slope = matter->bulk[0][i];
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          append_dofs(j, patch.dofs);
          if (u == nullptr)
            return;
          const Medium::Spring spring = matter->spring(entry, i, j, *u);
          const double         lever =
            spring.arms[0] * respond(spring, 0, swellings[0][i], stiffness).tangent / 2;
          slope += lever * spring.arms[0];
          for (int d = 0; d < dim; ++d)
            {
              b.push_back(lever * (table.positions[d][j] - table.positions[d][i]));
              b[d] -= b.back();
            }
        });
        if (u != nullptr)
          {
            patch.matrix.reinit(b.size(), b.size());
            patch.force.reinit(b.size());
            for (std::size_t row = 0; row < b.size(); ++row)
              for (std::size_t column = 0; column < b.size(); ++column)
                patch.matrix(row, column) = -b[row] * b[column] / slope;
          }
        visit(patch);
      }
  }

  template <int dim>
  double
  BondAssembler<dim>::total_energy(const Field &u) const
  {
    const Field               swellings = matter->swellings(u);
    std::vector<Contribution> row;
    double                    sum = 0;
    for_each_element(&u, [&](const Patch &patch) { sum += patch.energy; });
    fail_together(bonds.points().communicator(), [&] {
      for (unsigned int i = 0; i < bonds.points().size(); ++i)
        {
          contributions(u, swellings, i, {}, row);
          for (const Contribution &bond : row)
            sum += bond.energy / 2;
          if (matter->dilates)
            sum += matter->bulk[0][i] * swellings[0][i] * swellings[0][i] / 2;
        }
    });
    return global_sum(sum, bonds.points().communicator());
  }

  template <int dim>
  std::vector<bool>
  BondAssembler<dim>::constrained_points(const Constraints &constraints) const
  {
    const BondTable  &table = bonds.table();
    std::vector<bool> constrained(table.n_local);
    Field             components = table.make_field(1);
    bool              complete   = true;
    bonds.for_each_local_point([&](const unsigned int i) {
      for (unsigned int d = 0; d < dim; ++d)
        if (!constraints.can_store_line(dof(i, d)))
          complete = false;
        else if (constraints.is_constrained(dof(i, d)))
          {
            constrained[i] = true;
            components[0][i] += 1 << d;
          }
    });
    Field of_owners = components;
    table.halo.update(of_owners);
    if (on_any_rank(!complete || !(of_owners == components), table.communicator))
      throw InputError(
        "The constraints do not cover the halo of the bonds, which is wider than the ghost cells. "
        "Make them with an "
        "index set that holds Bonds::relevant_dofs(), and call make_consistent_in_parallel().");
    return constrained;
  }

  template class BondAssembler<2>;
  template class BondAssembler<3>;
} // namespace perideal
