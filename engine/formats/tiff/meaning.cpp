#include "formats/tiff/meaning.h"

#include "formats/tiff/gdal_items.h"
#include "formats/tiff/geo_crs.h"

namespace talus::tiff {
namespace {

/// With a vertical system, GDAL keeps the scale and the offset in the Z of the geo tags.
void apply_heights(const GeoTags& geo, Coding& band, Findings& findings) {
  const auto heights = geo.heights();
  if (!heights || (heights->scale == band.scale && heights->offset == band.offset)) return;
  if (geo.has_vertical_crs() && heights->is_scaled()) {
    band.scale = heights->scale;
    band.offset = heights->offset;
  } else if (geo.has_vertical_crs()) {  // as Talus 1.0 left a file that it had normalized
    findings.warn(fail(Code::inconsistent_field,
                       "the band's scale of {} and offset of {} are used, but the geo tags lack "
                       "them, so GDAL ignores them",
                       band.scale, band.offset));
  } else if (geo.keys.value(Key::vertical_crs) != 0 && heights->is_scaled() && !band.is_scaled()) {
    findings.warn(fail(
        Code::inconsistent_field,
        "the geo tags scale heights by {} from {}, which GeoTIFF 1.0 readers and Talus ignore; "
        "use --input-range if they count",
        heights->scale, heights->offset));
  }
}

}  // namespace

Status apply_metadata(Metadata metadata, const Input& input, StoredRaster& stored) {
  RasterInfo& info = stored.info;
  info.is_picture = metadata.photometric == PHOTOMETRIC_RGB;
  if (metadata.has_alpha() && info.bands > 1) info.mask = Mask::alpha;
  info.unit = unit_in(metadata.gdal_xml);
  stored.bands.assign(info.bands, info.coding);
  read_band_scales(metadata.gdal_xml, stored.bands);
  if (info.bands == 1) apply_heights(metadata.geo, stored.bands[0], input.findings);

  info.geotransform = metadata.geo.geotransform();
  stored.set_crs(horizontal_crs_in(metadata.geo.keys));
  if (input.options.input_crs.empty()) warn_of_unknown_keys(metadata.geo.keys, input.findings);
  Findings moot;
  const Crs vertical =
      TRY(vertical_crs_in(metadata.geo.keys, input.options.input_unit ? moot : input.findings));
  if (vertical.vertical_epsg != 0) info.crs.vertical_epsg = vertical.vertical_epsg;
  if (vertical.metres_per_height != 0) info.crs.metres_per_height = vertical.metres_per_height;
  // It must outlive a horizontal system that a sidecar or a flag replaces.
  if (info.unit.name.empty() && vertical.metres_per_height != 0)
    info.unit = Unit::of_length(vertical.metres_per_height);

  metadata.crs = info.crs;
  metadata.coding = stored.bands[0];
  info.native = std::move(metadata);
  return {};
}

}  // namespace talus::tiff
