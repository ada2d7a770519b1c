#include "formats/foreign.h"

#include "core/path.h"
#include "core/text.h"

namespace talus {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kWithPdal = "pdal translate {0} {1} --writers.gdal.resolution=1";

constexpr auto kForeignFormats = std::to_array<ForeignFormat>({
    {"a netCDF file", "CDF\1", "", "netCDF", false},
    {"a netCDF file", "CDF\2", "", "netCDF", false},
    {"a bathymetry grid (BAG)", "\x89HDF\r\n", ".bag", "BAG"},
    {"an HDF5 or netCDF-4 file", "\x89HDF\r\n", "", "netCDF", false},
    {"an Erdas Imagine file (HFA)", "EHFA_HEADER_TAG", ".img", "HFA"},
    {"a GeoPackage", "SQLite format 3", ".gpkg", "GPKG", false},
    {"a Surfer grid", "DSAA", "", "GSAG"},
    {"a Surfer grid", "DSBB", "", "GSBG"},
    {"a Surfer grid", "DSRB", "", "GS7BG"},
    {"a Binary Terrain file (BT)", "binterr", "", "BT"},
    {"an HF2 height field", "HF2\0"sv, "", "HF2"},
    {"an ArcInfo binary grid", "GRID1.2", "hdr.adf", "AIG"},
    {"a GRASS ASCII grid", "north:", "", "GRASSASCIIGrid", false},
    {"a SAGA grid", "", ".sdat", "SAGA"},
    {"an ISIS cube", "Object = IsisCube", "", "ISIS3", false},
    {"a VICAR image", "LBLSIZE", "", "VICAR"},
    {"a PDS product", "PDS_VERSION_ID", "", "PDS", false},
    {"a PDS product", "CCSD3Z", "", "PDS", false},
    {"a netCDF file in CDF-5", "CDF\5", "", nullptr, true, "nccopy -k nc4 {0} {0}4"},
    {"an HDF4 file", "\x0E\x03\x13\x01", ""},
    {"a JPEG 2000 file", "\0\0\0\x0CjP  "sv, ""},
    {"a GRIB file", "GRIB", ""},
    {"a point cloud (LAS)", "LASF", "", nullptr, true, kWithPdal},
});
constexpr ForeignFormat kPds4{"a PDS4 product", "", ".xml", "PDS4", false};
constexpr ForeignFormat kUsgsDem{"a USGS DEM", "", ".dem", "USGSDEM", false};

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

const ForeignFormat* find_foreign(const Source& source, std::string_view name) {
  const std::string_view head = as_text(source.head()).substr(0, Source::kHeadSize);
  const auto* found = std::ranges::find_if(kForeignFormats, [&](const ForeignFormat& format) {
    return head.starts_with(format.signature) && ends_with_any_case(name, format.ending);
  });
  if (found != kForeignFormats.end()) return found;
  const auto has = [&](const ForeignFormat& format, std::string_view text) {
    return ends_with_any_case(name, format.ending) && head.find(text) != std::string_view::npos;
  };
  return has(kPds4, "<Product_Observational") ? &kPds4
         : has(kUsgsDem, "     1     1")      ? &kUsgsDem
                                              : nullptr;
}

std::optional<std::string> describe_foreign(const Source& source, std::string_view name) {
  if (as_text(source.head()).starts_with("<VRTDataset") || ends_with_any_case(name, ".vrt"))
    return "a GDAL virtual raster (VRT), which Talus follows only if it is named, as in talus "
           "mosaic all.vrt";
  const ForeignFormat* found = find_foreign(source, name);
  if (found == nullptr) return std::nullopt;
  if (found->driver != nullptr)
    return fmt::format(
        "{}, which Talus reads through GDAL if it has its usual extension, and checks only if it "
        "is named",
        found->what);
  const std::string_view stem = before_last_dot(name);
  const bool is_misnamed = ends_with_any_case(name, ".tif");
  return fmt::format(
      "{}, which Talus does not read; convert it with: {}", found->what,
      fmt::format(fmt::runtime(found->command), as_shell_word(name),
                  as_shell_word(std::string(stem) + (is_misnamed ? ".tiff" : ".tif"))));
}

}  // namespace talus
