#include <perideal/base/communication.h>
#include <perideal/mechanics/bond_assembler.h>

namespace perideal
{
  template <int dim>
  BondAssembler<dim>::BondAssembler(const Bonds<dim> &bonds, BondLaw bond_law)
    : bonds(bonds)
    , law(std::move(bond_law))
  {
    internal::check_same_influence(bonds.influence(), law);
  }

  template <int dim>
  void
  BondAssembler<dim>::contributions(const internal::Field     &u,
                                    const unsigned int         point,
                                    const Stiffness           &stiffness,
                                    std::vector<Contribution> &result) const
  {
    result.clear();
    const double initial = law.stiffness();
    bonds.for_each(point, [&](const Bond<dim> &bond) {
      if (bond.broken)
        return;
      // r = direction . (u_j - u_i)
      const double                 length    = bond.xi.norm();
      const dealii::Tensor<1, dim> direction = bond.xi / (length * std::sqrt(length));
      double                       r         = 0;
      for (unsigned int d = 0; d < dim; ++d)
        r += direction[d] * (u[d][bond.neighbor] - u[d][point]);

      const Response g =
        bond.unbreakable ? Response{initial * r * r / 2, initial * r, initial} : law(r);
      const double k = stiffness ? stiffness(g.tangent, r != 0 ? g.force / r : initial) : g.tangent;
      result.push_back({bond.neighbor,
                        bond.kappa * g.energy,
                        bond.kappa * g.force * direction,
                        bond.kappa * k * outer_product(direction, direction)});
    });
  }

  template <int dim>
  double
  BondAssembler<dim>::total_energy(const internal::Field &u) const
  {
    std::vector<Contribution> row;
    double                    sum = 0;
    for (unsigned int i = 0; i < bonds.points().size(); ++i)
      {
        contributions(u, i, {}, row);
        for (const Contribution &bond : row)
          sum += bond.energy / 2;
      }
    return internal::global_sum(sum, bonds.points().communicator());
  }

  template <int dim>
  std::vector<bool>
  BondAssembler<dim>::constrained_points(const Constraints &constraints) const
  {
    std::vector<bool> constrained(bonds.table().n_local);
    bool              complete = true;
    bonds.for_each_local_point([&](const unsigned int i) {
      for (unsigned int d = 0; d < dim; ++d)
        if (!constraints.can_store_line(bonds.dof(i, d)))
          complete = false;
        else if (constraints.is_constrained(bonds.dof(i, d)))
          constrained[i] = true;
    });
    if (internal::on_any_rank(!complete, bonds.points().communicator()))
      throw InputError("The constraints do not cover the halo of the bonds. Add "
                       "Bonds::relevant_dofs() to the index set that they are made with.");
    return constrained;
  }

  template class BondAssembler<2>;
  template class BondAssembler<3>;
} // namespace perideal
