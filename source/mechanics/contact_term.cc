#include "mechanics/contact_term.h"
#include "base/communication.h"
#include "mechanics/vector_kernels.h"

namespace perideal::internal
{
  ContactTerm::ContactTerm(const BondTable &table, const bool along_bonds)
    : table(table)
    , along_bonds(along_bonds)
  {
  }

  void
  ContactTerm::set_faces(FaceLinks next)
  {
    faces   = std::move(next);
    presses = faces.normals.empty() ? Field() : table.make_field(2);
    changes = faces.normals.empty() ? Field() : table.make_field(1);
    pressed.clear();
    watched_slices.reset();
  }

  template <typename Visitor>
  void
  ContactTerm::for_links(const std::vector<Link> &links,
                         const unsigned int       begin,
                         const unsigned int       end,
                         const Visitor           &visit)
  {
    for (auto link = std::partition_point(links.begin(),
                                          links.end(),
                                          [&](const Link &other) { return other.point < begin; });
         link != links.end() && link->point < end;
         ++link)
      visit(*link);
  }

  void
  ContactTerm::watch(const Subdomain &domain)
  {
    if (watched_slices == domain.slices())
      return;
    watched_slices = domain.slices();
    std::vector<bool> inside(table.slices.size());
    for (const unsigned int s : domain.slices())
      inside[s] = true;
    const auto may_move = [&](const unsigned int i) {
      return i >= table.first_halo || inside[i / slice_width];
    };
    watched.clear();
    for (std::size_t begin = 0, end = 0; begin < faces.links.size(); begin = end)
      {
        bool changes_gap = may_move(faces.links[begin].point);
        for (; end < faces.links.size() && faces.links[end].point == faces.links[begin].point;
             ++end)
          changes_gap = changes_gap || may_move(faces.links[end].neighbor);
        if (changes_gap)
          watched.emplace_back(begin, end);
      }
  }

  double
  ContactTerm::prepare(const Subdomain &domain, Evaluation &evaluation)
  {
    is_touching = false;
    if (presses.empty())
      return 0;
    Field &u = evaluation.u;
    table.halo.update(u);
    watch(domain);
    // The energy, and how many points are or were pressed.
    std::array<double, 2> sums{{0, double(pressed.size())}};
    for (const auto &[begin, end] : watched)
      {
        const unsigned int i   = faces.links[begin].point;
        const Vec          own = vector_at(u, i);
        double             gap = faces.gaps[0][i];
        for (std::size_t k = begin; k < end; ++k)
          {
            const Link &link = faces.links[k];
            gap += dot(link.near, vector_at(u, link.neighbor) - own);
            if (eigenstrain != nullptr)
              gap -= dot(link.near, table.position(link.neighbor) - table.position(i)) *
                     ((*eigenstrain)[0][i] + (*eigenstrain)[0][link.neighbor]) / 2;
          }
        presses[1][i] = gap < 0 ? faces.stiffnesses[0][i] : 0;
        presses[0][i] = presses[1][i] * gap;
        sums[0] += presses[0][i] * gap / 2;
        sums[1] += presses[1][i] > 0 ? 1 : 0;
      }
    global_sum(sums.data(), sums.size(), table.communicator);
    is_touching = sums[1] > 0;
    has_touched = has_touched || is_touching;
    if (!is_touching)
      return 0;
    table.halo.update(presses);
    pressed.clear();
    std::copy_if(faces.links.begin(),
                 faces.links.end(),
                 std::back_inserter(pressed),
                 [&](const Link &link) {
                   return presses[1][link.point] + presses[1][link.neighbor] > 0;
                 });
    return sums[0];
  }

  void
  ContactTerm::add_forces(const Chunk &chunk, const Field &forces, Field &out) const
  {
    for_links(pressed, chunk.first_point(), chunk.end_point(), [&](const Link &link) {
      add_at(out,
             link.point,
             forces[0][link.neighbor] * link.far - forces[0][link.point] * link.near);
    });
  }

  double
  ContactTerm::add_gradient(const Chunk &chunk, const Evaluation &evaluation)
  {
    add_forces(chunk, presses, evaluation.gradient);
    return 0;
  }

  Square<3>
  ContactTerm::block_of(const Link &link) const
  {
    Square<3> block{};
    for (const auto &[i, share] :
         {std::pair(link.point, link.near), std::pair(link.neighbor, link.far)})
      {
        const Vec    normal = vector_at(faces.normals, i);
        const double k      = presses[1][i] * std::abs(dot(share, normal));
        for (int a = 0; a < 9; ++a)
          block[a] -= k * (normal[a / 3] * normal[a % 3]);
      }
    return block;
  }

  void
  ContactTerm::add_near_product(const Chunk &chunk,
                                const double sign,
                                const Field &v,
                                Field       &out) const
  {
    for_links(pressed, chunk.first_point(), chunk.end_point(), [&](const Link &link) {
      const Square<3> block  = block_of(link);
      const Vec       change = sign * (vector_at(v, link.neighbor) - vector_at(v, link.point));
      for (int a = 0; a < table.dim; ++a)
        out[a][link.point] += dot(to_vec<3>(&block[3 * a]), change);
    });
  }

  void
  ContactTerm::add_product(const Chunk &chunk, const Field &v, Field &out, bool) const
  {
    add_near_product(chunk, 1, v, out);
  }

  void
  ContactTerm::add_far_product(const Subdomain &domain, const Field &v, Field &out) const
  {
    if (!is_touching)
      return;
    for (const Link &link : pressed)
      changes[0][link.point] +=
        presses[1][link.point] *
        dot(link.near, vector_at(v, link.neighbor) - vector_at(v, link.point));
    table.halo.update(changes);
    domain.for_each([&](const Chunk &chunk) {
      add_forces(chunk, changes, out);
      add_near_product(chunk, -1, v, out);
    });
    for (const Link &link : pressed)
      changes[0][link.point] = 0;
  }

  void
  ContactTerm::add_diagonal(const Chunk &chunk, const Stiffness which, Field &blocks) const
  {
    if (which != Stiffness::rest)
      for_links(pressed, chunk.first_point(), chunk.end_point(), [&](const Link &link) {
        const Square<3> block = block_of(link);
        for (int a = 0; a < table.dim; ++a)
          for (int b = 0; b <= a; ++b)
            blocks[packed(a, b)][link.point] -= block[3 * a + b];
      });
  }

  void
  ContactTerm::add_row(const unsigned int point, TangentRow &row) const
  {
    for_links(along_bonds ? pressed : faces.links, point, point + 1, [&](const Link &link) {
      row.blocks.push_back({link.neighbor, false, block_of(link)});
    });
  }
} // namespace perideal::internal
