// libnetcdf is loaded only when a file needs it. Linked, it would bring a second HDF5 and a
// second libcurl into every start of the application.

#include "base/text.h"
#include "mesh/formats/binary_numbers.h"
#include "mesh/formats/netcdf_file.h"

#include <dlfcn.h>
#include <netcdf.h>

#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    /// Never unloaded, since HDF5 registers handlers for the end of the process.
    void *
    load_library()
    {
      for (const char *name : {"libnetcdf.so.19", "libnetcdf.so.22", "libnetcdf.so"})
        if (void *library = dlopen(name, RTLD_LAZY | RTLD_LOCAL))
          return library;
      return nullptr;
    }

#define PERIDEAL_NETCDF(function) reinterpret_cast<decltype(&(function))>(symbol(#function))

    class Netcdf4Reader
    {
    public:
      Netcdf4Reader(const std::size_t file_size, const RawMesh &owner)
        : mesh(owner)
        , unclaimed(saturated_product(file_size, max_deflate_ratio))
      {
        // An absolute path cannot be taken for a URL.
        std::error_code ignored;
        check(PERIDEAL_NETCDF(
          nc_open)(std::filesystem::canonical(mesh.files[0], ignored).c_str(), NC_NOWRITE, &file));
        close = PERIDEAL_NETCDF(nc_close);
      }

      ~Netcdf4Reader()
      {
        close(file);
      }

      NetcdfVariables
      read(const NetcdfFilter wanted)
      {
        NetcdfVariables variables;
        int             n_variables = 0;
        check(PERIDEAL_NETCDF(nc_inq_nvars)(file, &n_variables));
        for (int id = 0; id < n_variables; ++id)
          {
            std::array<char, NC_MAX_NAME + 1> name{};
            check(PERIDEAL_NETCDF(nc_inq_varname)(file, id, name.data()));
            if (wanted(name.data()))
              variables[name.data()] = read_variable(id);
          }
        return variables;
      }

    private:
      void *
      symbol(const char *name) const
      {
        static void *const library = load_library();
        void              *address = library != nullptr ? dlsym(library, name) : nullptr;
        if (address == nullptr)
          mesh.fail({},
                    "this file is in the netCDF-4 format, and libnetcdf cannot be loaded. Install "
                    "it (libnetcdf19 on Debian), or save the mesh in the classic format.");
        return address;
      }

      void
      check(const int status) const
      {
        if (status != NC_NOERR)
          mesh.fail(
            {},
            concat(PERIDEAL_NETCDF(nc_strerror)(status),
                   ". The file is truncated, damaged or not Exodus II: copy or export it again."));
      }

      NetcdfVariable
      read_variable(const int id)
      {
        nc_type                          type = NC_NAT;
        int                              rank = 0;
        std::array<int, NC_MAX_VAR_DIMS> dimensions{};
        check(
          PERIDEAL_NETCDF(nc_inq_var)(file, id, nullptr, &type, &rank, dimensions.data(), nullptr));

        NetcdfVariable variable;
        std::size_t    n = 1;
        for (int d = 0; d < rank; ++d)
          {
            check(PERIDEAL_NETCDF(nc_inq_dimlen)(file, dimensions[d], &variable.row_length));
            n = saturated_product(n, variable.row_length);
          }
        const std::size_t least_bytes = saturated_product(n, type == NC_CHAR ? 1 : 4);
        check(least_bytes > unclaimed ? NC_EVARSIZE : NC_NOERR);
        unclaimed -= least_bytes;
        if (type == NC_CHAR)
          {
            variable.text.resize(n);
            check(PERIDEAL_NETCDF(nc_get_var_text)(file, id, variable.text.data()));
          }
        else if (n > 0)
          {
            variable.numbers.resize(n);
            check(PERIDEAL_NETCDF(nc_get_var_double)(file, id, variable.numbers.data()));
          }

        if (PERIDEAL_NETCDF(nc_inq_attlen)(file, id, "elem_type", &n) == NC_NOERR &&
            n <= NC_MAX_NAME)
          {
            variable.element_type.resize(n);
            check(PERIDEAL_NETCDF(
              nc_get_att_text)(file, id, "elem_type", variable.element_type.data()));
          }
        return variable;
      }

      const RawMesh &mesh;

      /// The most bytes that the rest of the file can hold, compressed.
      std::size_t         unclaimed;
      int                 file  = 0;
      decltype(&nc_close) close = nullptr;
    };

#undef PERIDEAL_NETCDF
  } // namespace

  NetcdfVariables
  read_netcdf_4(const std::size_t file_size, const NetcdfFilter wanted, const RawMesh &mesh)
  {
    return Netcdf4Reader(file_size, mesh).read(wanted);
  }
} // namespace perideal::internal
