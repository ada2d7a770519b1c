#include "formats/georeferencing/overrides.h"

#include "geo/vertical.h"

namespace talus {
namespace {

void override_spacing(const Input& input, double metres, RasterInfo& info) {
  input.findings.heed(Flag::input_spacing);
  info.spacing = {metres, metres};
  if (!info.geotransform) return;
  info.tile.reset();
  if (info.crs.in_degrees) {
    input.findings.warn(
        fail(Code::not_representable,
             "--input-spacing contradicts georeferencing in degrees, which is left out"));
    info.geotransform.reset();
    info.crs = {};
    return;
  }
  // The raster grows or shrinks from its first corner.
  Affine& geotransform = *info.geotransform;
  const Spacing was = spacing_of(geotransform, info.crs, info.width, info.height);
  const auto resize = [&](double& step, double spacing) { step = step / spacing * metres; };
  resize(geotransform.x_per_column, was.x);
  resize(geotransform.y_per_column, was.x);
  resize(geotransform.x_per_row, was.y);
  resize(geotransform.y_per_row, was.y);
}

}  // namespace

Status override_georeferencing(const Input& input, StoredRaster& stored) {
  RasterInfo& info = stored.info;
  if (!input.options.input_crs.empty() && info.geotransform) {
    input.findings.heed(Flag::input_crs);
    const Crs crs = TRY(resolve_crs(input.options.input_crs));
    if (info.crs.is_known() && !TRY(places_agree(info.crs, crs))) {
      input.findings.warn(fail(Code::inconsistent_field,
                               "--input-crs replaces the file's own coordinate system, {}",
                               name_of_system(info.crs.definition())));
    }
    if (crs.epsg != info.crs.epsg) info.tile.reset();
    if (crs.metres_per_height != 0) info.unit = Unit::of_length(crs.metres_per_height);
    stored.set_crs(crs);
  }
  if (const auto& problem = stored.crs_problem) {
    if (!is_unknown_crs(*problem)) return Failure(*problem);
    input.findings.warn(fail(Code::inconsistent_field,
                             "the coordinate system is unknown: {}; use --input-crs",
                             problem->message));
  }
  if (input.options.input_spacing) override_spacing(input, *input.options.input_spacing, info);
  return {};
}

void override_unit(const Input& input, RasterInfo& info) {
  if (!input.options.input_unit) return;
  input.findings.heed(Flag::input_unit);
  info.unit = Unit::of(*input.options.input_unit);
  if (!is_same_length(info.crs.metres_per_height, info.unit.metres)) info.crs.drop_vertical();
}

Status override_vertical(const Input& input, RasterInfo& info) {
  if (input.options.input_vertical.empty()) return {};
  input.findings.heed(Flag::input_vertical);
  const VerticalSystem stated = TRY(resolve_vertical(input.options.input_vertical));
  if (const int own = info.crs.vertical_epsg;
      own != 0 && !TRY(vertical_system(own)).shares_datum_with(stated)) {
    input.findings.warn(fail(Code::inconsistent_field,
                             "--input-vertical replaces the file's own vertical system, EPSG:{}",
                             own));
  }
  if (info.unit.name.empty()) info.unit = Unit::of_length(stated.metres_per_unit);
  stated.put_in(info.crs);
  return {};
}

void override_codings(const Input& input, std::vector<Coding>& bands) {
  const ReadOptions& options = input.options;
  for (Coding& band : bands) {
    // A nodata value that no sample can equal would only unmark the file's own.
    if (const auto nodata = options.input_nodata;
        nodata && (is_float(band.dtype) || holds(band.dtype, *nodata))) {
      input.findings.heed(Flag::input_nodata);
      band.nodata = nodata;
    }
    if (const auto& range = options.input_range) {
      input.findings.heed(Flag::input_range);
      const Range ends = is_float(band.dtype) ? Range{0, 1} : limits_of(band.dtype);
      band.scale = (range->max - range->min) / (ends.max - ends.min);
      band.offset = range->min - band.scale * ends.min;
    }
  }
}

}  // namespace talus
