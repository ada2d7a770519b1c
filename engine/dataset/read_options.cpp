#include "dataset/read_options.h"

#include "formats/registry.h"
#include "geo/vertical.h"

namespace talus {

void add_read_options(Options& table, ReadOptions& read) {
  table.under("Reading", Options::Ledger::records);
  table.word("--format", "NAME", read.format, "Of the inputs, in place of detecting it");
  auto encodings = encoding_words();
  encodings.emplace_back("gsi", PngEncoding::gsi);
  table.choice("--input-encoding", read.input_encoding, encodings, "How colours stand for heights")
      .flag = Flag::input_encoding;
  table.number<double>("--input-nodata", read.input_nodata, "The sample that means nodata").flag =
      Flag::input_nodata;
  table.text("--input-crs", "CRS", read.input_crs, "The coordinate system, such as EPSG:2154")
      .flag = Flag::input_crs;
  table
      .text("--input-vertical", "ellipsoid|CRS", read.input_vertical,
            "The vertical datum, such as EPSG:5773")
      .flag = Flag::input_vertical;
  table.choice("--input-unit", read.input_unit, unit_words(), "The unit of the heights").flag =
      Flag::input_unit;
  table
      .number<double>("--input-spacing", read.input_spacing,
                      "Metres between samples, whatever the file says")
      .flag = Flag::input_spacing;
  table
      .value("--input-range", "MIN:MAX", read.input_range, parse_range,
             "The heights of an integer type's two ends, or of 0 and 1 in floats")
      .flag = Flag::input_range;
  table
      .text("--input-variable", "NAME", read.input_variable,
            "The raster to read, of a file that has several")
      .flag = Flag::input_variable;
  constexpr std::string_view kOfRaw = "Of raw files without a header";
  table.value("--input-size", "WxH", read.input_size, parse_size, kOfRaw).flag = Flag::input_size;
  table.choice("--input-dtype", read.input_dtype, dtype_words(), kOfRaw).flag = Flag::input_dtype;
  table.choice("--input-endian", read.input_endian, endian_words(), kOfRaw).flag =
      Flag::input_endian;
}

Status check_read_options(const ReadOptions& options) {
  const Format* format = find_format(options.format);
  if (!options.format.empty() && (format == nullptr || format->open == nullptr)) {
    return bad_usage("\"{}\" cannot be read; talus formats lists what can", options.format);
  }
  if (options.input_size && (options.input_size->width == 0 || options.input_size->height == 0)) {
    return bad_usage("--input-size must be at least 1x1");
  }
  if (options.input_spacing &&
      !(*options.input_spacing > 0 && std::isfinite(*options.input_spacing))) {
    return bad_usage("--input-spacing must be above 0");
  }
  if (const auto& range = options.input_range;
      range && !(range->min < range->max && std::isfinite(range->max - range->min))) {
    return bad_usage("--input-range needs two finite numbers, the lower first");
  }
  if (const auto crs = options.input_crs.empty() ? Crs() : resolve_crs(options.input_crs); !crs) {
    return bad_usage("--input-crs: {}", crs.error().message);
  }
  if (options.input_vertical.empty()) return {};
  if (const auto system = resolve_vertical(options.input_vertical); !system)
    return bad_usage("--input-vertical: {}", system.error().message);
  return {};
}

}  // namespace talus
