#include "formats/foreign.h"

#include "core/path.h"
#include "core/text.h"

namespace talus {
namespace {

using namespace std::string_view_literals;

struct ForeignFormat {
  std::string_view what;
  std::string_view signature;  ///< empty if only the name tells
  std::string_view ending;     ///< empty if only the signature does
  std::string_view command = "gdal_translate {0} {1}";
};

constexpr std::string_view kWithPdal = "pdal translate {0} {1} --writers.gdal.resolution=1";

constexpr std::array<ForeignFormat, 20> kForeignFormats{{
    {"a netCDF file", "CDF\1", ""},
    {"a netCDF file", "CDF\2", ""},
    {"a netCDF file", "CDF\5", ""},
    {"an HDF5 or netCDF-4 file", "\x89HDF\r\n", ""},
    {"an HDF4 file", "\x0E\x03\x13\x01", ""},
    {"an Erdas Imagine file (HFA)", "EHFA_HEADER_TAG", ""},
    {"an OpenEXR picture (EXR)", "\x76\x2F\x31\x01", "", "oiiotool {0} -o {1}"},
    {"a JPEG 2000 file", "\0\0\0\x0CjP  "sv, ""},
    {"a GeoPackage", "SQLite format 3", ".gpkg"},
    {"a GRIB file", "GRIB", ""},
    {"a Surfer grid", "DSAA", ""},
    {"a Surfer grid", "DSBB", ""},
    {"a Surfer grid", "DSRB", ""},
    {"a Binary Terrain file (BT)", "binterr", ""},
    {"an HF2 height field", "HF2\0"sv, ""},
    {"an ArcInfo binary grid", "GRID1.2", "hdr.adf"},
    {"a GRASS ASCII grid", "north:", ""},
    {"a SAGA grid", "", ".sdat"},
    {"a USGS DEM", " ", ".dem"},
    {"a point cloud (LAS)", "LASF", "", kWithPdal},
}};

}  // namespace

bool name_suggests_terrain(std::string_view name) {
  static const std::vector<std::string_view> endings = split(
      ".tif .tiff .hgt .asc .bil .flt .raw .r16 .r32 .dt0 .dt1 .dt2 .ter .xyz .img .dem .nc .grd "
      ".hdf .h5 .bag .jp2 .ecw .sid .e00 .las .laz .cub .zip .7z .rar .xz .bz2 .zst",
      ' ');
  name = without_suffix(name, ".gz");
  return !name.starts_with("._") &&
         std::ranges::any_of(endings, std::bind_front(ends_with_any_case, name));
}

std::optional<std::string> describe_foreign(const Source& source, std::string_view name) {
  if (as_text(source.head()).starts_with("<VRTDataset") || ends_with_any_case(name, ".vrt"))
    return "a GDAL virtual raster (VRT), which Talus follows only if it is named, as in talus "
           "mosaic all.vrt";
  const auto* found = std::ranges::find_if(kForeignFormats, [&](const ForeignFormat& format) {
    return as_text(source.head()).starts_with(format.signature) &&
           ends_with_any_case(name, format.ending);
  });
  if (found == kForeignFormats.end()) return std::nullopt;
  const std::string_view stem = before_last_dot(name);
  const bool is_misnamed = ends_with_any_case(name, ".tif");
  return fmt::format(
      "{}, which Talus does not read; convert it with: {}", found->what,
      fmt::format(fmt::runtime(found->command), as_shell_word(name),
                  as_shell_word(std::string(stem) + (is_misnamed ? ".tiff" : ".tif"))));
}

}  // namespace talus
