#include "mechanics/cracks.h"
#include "mechanics/crack_faces.h"

namespace perideal::internal
{
  Cracks::Cracks(BondData &bonds, BondMaterials &materials)
    : bonds(bonds)
    , materials(materials)
  {
    const BondTable &table = bonds.table;
    if (CrackOnset::is_needed(materials))
      onset.emplace(bonds, materials);
    if (!materials.map.laws[0].model().has_contact())
      return;
    faces = std::make_shared<ContactTerm>(table, true);
    follow_damage();
    if (FaceLinks links = bonds.slit_lips; !links.normals.empty())
      {
        table.for_each_local_point([&](const unsigned int i) {
          links.stiffnesses[0][i] *= bonds.thickness * materials.map.of_point(i).youngs_modulus();
        });
        lips = std::make_shared<ContactTerm>(table, false);
        lips->set_faces(std::move(links));
      }
  }

  void
  Cracks::follow_damage(const Field *const stretches)
  {
    if (faces)
      faces->set_faces(find_crack_faces(bonds, materials, loose));
    if (pressure)
      {
        pressure->spread(stretches);
        of_bonds = pressure->take(eigenstrain);
      }
  }

  void
  Cracks::follow_state()
  {
    if (onset)
      onset->follow_state();
    follow_damage();
  }

  std::shared_ptr<EnergyTerm>
  Cracks::add_pressure(Field sources)
  {
    return pressure = std::make_shared<PressureTerm>(materials, std::move(sources));
  }

  void
  Cracks::set_inner_strain(const Field &strain)
  {
    inner_strain = strain;
    eigenstrain  = materials.in_plane(strain);
    of_bonds     = pressure ? pressure->take(eigenstrain) : eigenstrain;
    for (const auto &term : terms())
      term->set_eigenstrain(eigenstrain);
  }

  std::vector<std::shared_ptr<EnergyTerm>>
  Cracks::terms() const
  {
    std::vector<std::shared_ptr<EnergyTerm>> all = {faces, lips, pressure};
    all.erase(std::remove(all.begin(), all.end(), nullptr), all.end());
    return all;
  }

  bool
  Cracks::are_touching() const
  {
    return (faces && faces->is_touching) || (lips && lips->is_touching);
  }
} // namespace perideal::internal
