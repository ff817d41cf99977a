// libnetcdf, and libexodusii on top of it, are not used for this format, because they do not notice
// that a file has been cut off. With tests/data/meshes/box.exo cut to 1, 2, ... 99 % of its length,
// libnetcdf 4.9.0 gave wrong coordinates or cells without any error in 44 of the 99 cases. They
// also allocate whatever a header asks for.

#include "base/text.h"
#include "mesh/formats/binary_numbers.h"
#include "mesh/formats/netcdf_file.h"
#include "mesh/formats/scanner.h"

namespace perideal::internal
{
  namespace
  {
    constexpr std::uint32_t char_type = 2;

    class ClassicReader
    {
    public:
      ClassicReader(const std::string_view bytes, const RawMesh &mesh)
        : content(bytes)
        , in(bytes, mesh)
        , unclaimed(bytes.size())
      {
        in.binary = in.big_endian = true;
      }

      NetcdfVariables
      read(const NetcdfFilter wanted)
      {
        version = in.bytes(4, "the version")[3];
        if (version != 1 && version != 2 && version != 5)
          in.fail_expected("version 1, 2 or 5 of netCDF", std::to_string(version));
        size(); // of records, which hold results and no mesh

        for (std::size_t n = list_length(); n > 0; --n)
          {
            padded(size());
            dimensions.push_back(size());
          }
        read_attributes();
        NetcdfVariables variables;
        for (std::size_t n = list_length(); n > 0; --n)
          {
            const std::string name(padded(size()));
            NetcdfVariable    variable = read_variable(name, wanted(name));
            if (wanted(name))
              variables[name] = std::move(variable);
          }
        return variables;
      }

    private:
      std::uint32_t
      word()
      {
        return in.value<std::uint32_t>("the end of the header");
      }

      std::size_t
      size()
      {
        return version == 5 ? in.value<std::uint64_t>("the end of the header") : word();
      }

      std::size_t
      list_length()
      {
        word(); // the kind of list, which its place tells already
        return size();
      }

      std::string_view
      padded(const std::size_t n)
      {
        const std::string_view bytes = in.bytes(n, "the end of the header");
        in.bytes((4 - n % 4) % 4, "the end of the header");
        return bytes;
      }

      NumberType
      number_type(const std::uint32_t code) const
      {
        constexpr auto s = NumberType::signed_integer, u = NumberType::unsigned_integer,
                       r                                  = NumberType::real;
        static constexpr std::array<NumberType, 11> types = {
          {{s, 1}, {u, 1}, {s, 2}, {s, 4}, {r, 4}, {r, 8}, {u, 1}, {u, 2}, {u, 4}, {s, 8}, {u, 8}}};
        if (code < 1 || code > types.size())
          in.fail_expected("a type of netCDF", std::to_string(code));
        return types[code - 1];
      }

      /// Returns the attribute elem_type.
      std::string
      read_attributes()
      {
        std::string element_type;
        for (std::size_t n = list_length(); n > 0; --n)
          {
            const std::string_view name  = padded(size());
            const NumberType       type  = number_type(word());
            const std::string_view value = padded(saturated_product(size(), type.size));
            if (name == "elem_type")
              element_type = value;
          }
        return element_type;
      }

      NetcdfVariable
      read_variable(const std::string &name, const bool with_values)
      {
        // The record dimension has length zero here, so variables that use it come out empty.
        NetcdfVariable variable;
        std::size_t    n_values = 1;
        for (std::size_t rank = size(); rank > 0; --rank)
          {
            const std::size_t dimension = size();
            if (dimension >= dimensions.size())
              in.fail_expected("the number of a dimension", std::to_string(dimension));
            variable.row_length = dimensions[dimension];
            n_values            = saturated_product(n_values, variable.row_length);
          }
        variable.element_type    = read_attributes();
        const std::uint32_t code = word();
        const NumberType    type = number_type(code);
        size(); // of the data, which is not reliable above 4 GiB
        const std::size_t begin =
          version == 1 ? word() : in.value<std::uint64_t>("the end of the header");

        const std::size_t n_bytes = saturated_product(n_values, type.size);
        if (n_bytes == 0)
          return variable;
        if (n_bytes > unclaimed || begin > content.size() - n_bytes)
          in.fail_truncated("the end of the variable " + quote(name));
        unclaimed -= n_bytes;
        if (with_values && code == char_type)
          variable.text = content.substr(begin, n_bytes);
        else if (with_values)
          variable.numbers = decode_numbers(content.substr(begin, n_bytes), type, true);
        return variable;
      }

      std::string_view content;
      Scanner          in;

      /// Variables do not overlap, so together they cannot be larger than the file.
      std::size_t              unclaimed;
      char                     version = 0;
      std::vector<std::size_t> dimensions;
    };
  } // namespace

  NetcdfVariables
  read_classic_netcdf(const std::string_view bytes, const NetcdfFilter wanted, const RawMesh &mesh)
  {
    return ClassicReader(bytes, mesh).read(wanted);
  }
} // namespace perideal::internal
