#include <perideal/base/errors.h>
#include <perideal/base/geometry.h>

#include "base/text.h"
#include "mesh/formats/geo_script.h"
#include "mesh/formats/gmsh.h"
#include "mesh/formats/scanner.h"

#include <dlfcn.h>
#include <gmsh.h>

#include <clocale>
#include <cstdlib>
#include <set>

namespace perideal::internal
{
  namespace
  {
    /// Puts back what Gmsh changes in the process: the locale, the search paths and the number
    /// of OpenMP threads. Debian's Gmsh has no MPI and installs no signal handlers.
    class ProcessState
    {
    public:
      ProcessState()
        : locale(std::setlocale(LC_ALL, nullptr))
      {
        for (const char *name : {"PATH", "PYTHONPATH"})
          if (const char *value = std::getenv(name))
            variables[name] = value;
          else
            variables[name] = std::nullopt;
        // Looked up at run time, since only Gmsh brings OpenMP into the process.
        if (void *get = dlsym(RTLD_DEFAULT, "omp_get_max_threads"))
          n_threads = reinterpret_cast<int (*)()>(get)();
      }

      ~ProcessState()
      {
        std::setlocale(LC_ALL, locale.c_str());
        for (const auto &[name, value] : variables)
          value ? setenv(name.c_str(), value->c_str(), 1) : unsetenv(name.c_str());
        if (void *set = dlsym(RTLD_DEFAULT, "omp_set_num_threads"))
          reinterpret_cast<void (*)(int)>(set)(n_threads);
      }

    private:
      std::string                                       locale;
      std::map<std::string, std::optional<std::string>> variables;
      int                                               n_threads = 1;
    };

    class GmshInstance
    {
    public:
      GmshInstance()
      {
        gmsh::initialize(0, nullptr, /*readConfigFiles=*/false);
        set_options();
        gmsh::logger::start();
      }

      ~GmshInstance()
      {
        gmsh::logger::stop();
        gmsh::clear();
        gmsh::finalize();
      }

      static void
      set_options()
      {
        gmsh::option::setNumber("General.Terminal", 0);
        gmsh::option::setNumber("General.Verbosity", 2);
        gmsh::option::setNumber("General.NoPopup", 1);
        // Errors go to the log: an exception inside Gmsh's OpenMP loops would end the process.
        gmsh::option::setNumber("General.AbortOnError", 1);
        for (const char *name : {"General.NumThreads",
                                 "Mesh.MaxNumThreads1D",
                                 "Mesh.MaxNumThreads2D",
                                 "Mesh.MaxNumThreads3D"})
          gmsh::option::setNumber(name, 1);
      }

    private:
      ProcessState saved;
    };

    void
    throw_first_error(const GeoScript &script, const RawMesh &mesh)
    {
      std::vector<std::string> log;
      gmsh::logger::get(log);
      for (const std::string &entry : log)
        if (starts_with(entry, "Error: "))
          {
            // The parser writes: 'file', line 3: cause
            const std::string text  = script.with_original_names(entry.substr(7));
            const std::size_t line  = text.find("', line ");
            const std::size_t cause = text.find(':', line);
            if (cause == std::string::npos)
              mesh.fail({},
                        concat("Gmsh reports: ", text, ". Open the script in Gmsh to correct it."));
            throw InputError(concat(text.substr(1, line - 1),
                                    ':',
                                    trim(text.substr(line + 8, cause - line - 8)),
                                    ": Gmsh reports",
                                    text.substr(cause),
                                    ". Correct the script."));
          }
    }

    double
    option(const char *name)
    {
      double value = 0;
      gmsh::option::getNumber(name, value);
      return value;
    }

    bool
    has_elements(const std::pair<int, int> &entity)
    {
      std::vector<int> types;
      gmsh::model::mesh::getElementTypes(types, entity.first, entity.second);
      return !types.empty();
    }

    std::vector<Element>
    elements_of(const int dim, const int entity, const Numbering &nodes, const RawMesh &mesh)
    {
      std::vector<int>                      types;
      std::vector<std::vector<std::size_t>> element_tags, node_tags;
      gmsh::model::mesh::getElements(types, element_tags, node_tags, dim, entity);
      std::vector<Element> elements;
      for (std::size_t t = 0; t < types.size(); ++t)
        {
          const GmshType type = gmsh_type(types[t], mesh, {});
          for (std::size_t first = 0; first < node_tags[t].size(); first += type.n_nodes)
            {
              Element &element = elements.emplace_back(Element{type.shape, {}});
              for (unsigned int v = 0; v < n_vertices(type.shape); ++v)
                element.vertices[v] = nodes.at(node_tags[t][first + v]);
            }
        }
      return elements;
    }

    /// The curves and surfaces below the body's dimension that are neither straight nor flat.
    gmsh::vectorpair
    curved_entities(const int body_dim)
    {
      gmsh::vectorpair all, curved;
      gmsh::model::getEntities(all);
      for (const auto &[dim, tag] : all)
        {
          std::string type;
          gmsh::model::getType(dim, tag, type);
          if (dim > 0 && dim < body_dim && type != "Line" && type != "Plane" &&
              type.rfind("Discrete", 0) != 0)
            curved.emplace_back(dim, tag);
        }
      return curved;
    }

    /// From the nodes that a mesh of second order has on its edges. This spoils Gmsh's own mesh.
    void
    find_bulges(const int body_dim, RawMesh &mesh)
    {
      const gmsh::vectorpair curved = curved_entities(body_dim);
      if (curved.empty())
        return;
      gmsh::vectorpair bodies;
      gmsh::model::getEntities(bodies, body_dim);
      gmsh::model::mesh::clear(bodies);
      gmsh::model::mesh::setOrder(2);
      std::vector<std::size_t> tags;
      std::vector<double>      x, unused;
      gmsh::model::mesh::getNodes(tags, x, unused, -1, -1, false, false);
      std::unordered_map<std::size_t, Vec> places;
      const double                         scale = option("Mesh.ScalingFactor");
      for (std::size_t i = 0; i < tags.size(); ++i)
        places[tags[i]] = scale * to_vec<3>(&x[3 * i]);
      // Gmsh has numbered the nodes anew.
      std::map<Position, std::vector<unsigned int>> vertices_at;
      for (unsigned int v = 0; v < mesh.vertices.size(); ++v)
        vertices_at[mesh.vertices[v]].push_back(v);

      for (const auto &[dim, entity] : curved)
        {
          std::vector<int>                      types;
          std::vector<std::vector<std::size_t>> element_tags, node_tags;
          gmsh::model::mesh::getElements(types, element_tags, node_tags, dim, entity);
          for (std::size_t t = 0; t < types.size(); ++t)
            {
              const GmshType     type    = gmsh_type(types[t], mesh, {});
              const unsigned int n       = n_vertices(type.shape),
                                 n_edges = std::min(n == 2 ? 1 : n, type.n_nodes - n);
              for (std::size_t first = 0; first < node_tags[t].size(); first += type.n_nodes)
                for (unsigned int e = 0; e < n_edges; ++e)
                  {
                    const std::size_t *const tag = &node_tags[t][first];
                    const Vec from = places.at(tag[e]), to = places.at(tag[(e + 1) % n]);
                    for (const unsigned int a : vertices_at[from.x])
                      for (const unsigned int b : vertices_at[to.x])
                        mesh.bulges[{{std::min(a, b), std::max(a, b)}}] =
                          (places.at(tag[n + e]) - 0.5 * (from + to)).x;
                  }
            }
        }
    }

    /// Gmsh applies Mesh.ScalingFactor and Mesh.SaveAll only when it saves a mesh, so this does.
    void
    copy_model(const int body_dim, RawMesh &mesh)
    {
      std::vector<std::size_t> tags;
      std::vector<double>      x, unused;
      gmsh::model::mesh::getNodes(tags, x, unused, -1, -1, false, false);
      Numbering    nodes;
      const double scale = option("Mesh.ScalingFactor");
      for (std::size_t i = 0; i < tags.size(); ++i)
        {
          nodes[tags[i]] = i;
          mesh.add_vertex({{scale * x[3 * i], scale * x[3 * i + 1], scale * x[3 * i + 2]}}, {});
        }

      gmsh::vectorpair physicals;
      gmsh::model::getPhysicalGroups(physicals);
      Groups        groups;
      std::set<int> body;
      for (const auto &[dim, tag] : physicals)
        {
          Group &group = groups[physical_group(dim, tag)];
          gmsh::model::getPhysicalName(dim, tag, group.name);
          std::vector<int> entities;
          gmsh::model::getEntitiesForPhysicalGroup(dim, tag, entities);
          for (const int entity : entities)
            {
              for (const Element &element : elements_of(dim, std::abs(entity), nodes, mesh))
                group.elements.push_back(element);
              if (dim == body_dim)
                body.insert(std::abs(entity));
            }
        }

      gmsh::vectorpair entities;
      gmsh::model::getEntities(entities, body_dim);
      const bool               all = body.empty() || option("Mesh.SaveAll") != 0;
      std::vector<std::string> left_out;
      for (const auto &entity : entities)
        if (all)
          body.insert(entity.second);
        else if (body.count(entity.second) == 0 && has_elements(entity))
          left_out.push_back(std::to_string(entity.second));
      if (!left_out.empty())
        mesh.notes.push_back(concat(body_dim == 2 ? "Surfaces" : "Volumes",
                                    " that are in no physical group are left out: ",
                                    join(left_out),
                                    ". To keep them, set Mesh.SaveAll = 1 in the script."));
      for (const int entity : body)
        for (const Element &element : elements_of(body_dim, entity, nodes, mesh))
          mesh.add_element(element, {});
      add_groups(std::move(groups), mesh);
      try
        {
          find_bulges(body_dim, mesh);
        }
      catch (...) // The mesh is whole without them.
        {
          mesh.bulges.clear();
          mesh.notes.emplace_back("Gmsh cannot tell how the surface curves between the nodes, so a "
                                  "refined mesh keeps flat faces.");
        }
    }
  } // namespace

  RawMesh
  read_geo(const std::string &path, const int dim)
  {
    RawMesh            mesh(path);
    const GeoScript    script(mesh);
    const GmshInstance instance;
    try
      {
        gmsh::open(script.path());
        throw_first_error(script, mesh);
        GmshInstance::set_options();
        gmsh::model::mesh::unpartition();

        gmsh::vectorpair bodies, volumes;
        gmsh::model::getEntities(bodies, dim);
        gmsh::model::getEntities(volumes, 3);
        if (dim == 2 && !volumes.empty())
          mesh.fail({},
                    "the script defines a volume, but the problem is 2D. Set the dimension to 3.");
        if (bodies.empty())
          mesh.fail({},
                    concat("the script defines no ",
                           dim == 2 ? "surface" : "volume",
                           ", which a ",
                           dim,
                           "D problem needs. Define one, or change the dimension."));

        // A script that meshes its model may go on to refine or to crack that mesh.
        if (!script.meshes_itself() || !std::all_of(bodies.begin(), bodies.end(), has_elements))
          gmsh::model::mesh::generate(dim);
        throw_first_error(script, mesh);
        copy_model(dim, mesh);
      }
    catch (const InputError &)
      {
        throw;
      }
    catch (...) // Gmsh and OpenCASCADE throw types of their own
      {
        throw_first_error(script, mesh);
        mesh.fail({}, "Gmsh failed without a message. Open the script in Gmsh to correct it.");
      }
    return mesh;
  }
} // namespace perideal::internal
