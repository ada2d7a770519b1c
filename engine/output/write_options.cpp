#include "output/write_options.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "codecs/deflate.h"
#include "core/hash.h"
#include "core/text.h"
#include "formats/registry.h"
#include "geo/tile_id.h"
#include "geo/vertical.h"
#include "output/plan.h"
#include "store/posix.h"
#include "surface/void_fill.h"

namespace talus {

// The bindings stop compiling when an option is added, so that none can be forgotten.
std::uint64_t fingerprint_of(const ReadOptions& read, const WriteOptions& write) {
  const auto& [from, input_encoding, input_size, input_dtype, input_endian, input_nodata, input_crs,
               input_unit, input_spacing, input_range, input_vertical] = read;
  const auto& [to, dialect, dtype, endian, compression, level, normalize, clamp, nodata, fill, band,
               spacing, tile_id, mesh_kind, encoding, flip_y, split, overlap, strings, precision] =
      write;
  const auto* range = std::get_if<Range>(&normalize);
  return hash_of_all(
      std::string_view(TALUS_VERSION), from, input_encoding, input_size, input_dtype, input_endian,
      input_nodata, input_crs, input_unit, input_spacing, input_range, input_vertical, to, dialect,
      dtype, endian, compression, level,
      range != nullptr ? hash_of_all(*range) : hash_of_all(std::get<Normalize>(normalize)), clamp,
      nodata, fill, band, spacing, tile_id, mesh_kind, encoding, flip_y, split, overlap, strings,
      precision);
}

std::uint64_t fingerprint_of(const SurfaceOptions& surface) {
  // The level that is read of each input is part of that input's fingerprint.
  const auto& [bounds, resample, input_overlap, skip_damaged, overviews, priority, blend,
               fill_voids, vertical] = surface;
  return hash_of_all(bounds, resample, input_overlap, priority, blend, fill_voids, vertical);
}

std::uint64_t fingerprint_of(const File& file) {
  const Address& address = file.address();
  const TileId by_path = parse_xyz_path(without_extension(address.path)).value_or(kUnknownTile);
  return hash_of_all(file.on_disk()->fingerprint(), file.name(), address.member, by_path.id);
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

Status check_folder_name(const std::string& output) {
  static const std::vector<std::string_view> endings = split(
      ".exr .nc .img .gpkg .asc .xyz .hgt .dem .bil .flt .bt .grd .jpg .jpeg .bmp .tga .dds .obj "
      ".stl .glb .gltf .fbx .las "
      ".pmtiles .mbtiles .terrain .vrt .zip",
      ' ');
  const auto ending = std::ranges::find_if(endings, std::bind_front(ends_with_any_case, output));
  if (ending == endings.end() || is_folder(output)) return {};
  return bad_usage(
      "this command writes no {} file; see talus formats, or end the name in / for a folder",
      *ending);
}

Result<const Format*> writable_format(std::string_view name) {
  std::vector<std::string_view> names;
  for (const Format& format : all_formats()) {
    if (format.writable() && format.name == name) return &format;
    if (format.writable()) names.push_back(format.name);
  }
  const std::string problem = name.empty() ? "the output's name does not tell its format"
                                           : fmt::format("\"{}\" cannot be written", name);
  return bad_usage("{}; use --to with one of {}", problem, fmt::join(names, ", "));
}

Status check_write_options(const WriteOptions& options, const Format& format,
                           std::string_view extension) {
  if (!options.dialect.empty() && std::ranges::count(format.dialects, options.dialect) == 0) {
    if (format.dialects.empty()) return bad_usage("{} has no dialects", format.name);
    return bad_usage("{} has the dialects {}, not \"{}\"", format.name,
                     fmt::join(format.dialects, ", "), options.dialect);
  }
  if (options.level && std::clamp(*options.level, kLowestLevel, kHighestLevel) != *options.level) {
    return bad_usage("--level goes from {} to {}", kLowestLevel, kHighestLevel);
  }
  if (options.compression > Compression::deflate && !format.abilities.has_zstd_and_lerc)
    return bad_usage("--compression zstd and lerc are for --to tiff");
  if (options.compression == Compression::lerc &&
      (options.level || options.endian == std::endian::big))
    return bad_usage("--compression lerc takes neither --level nor --endian big");
  if (options.strings && !format.abilities.wraps_in_json)
    return bad_usage("--strings is for --to map");
  if (options.encoding != PngEncoding::grey && !format.abilities.encodes_heights_as_colours) {
    return bad_usage("--encoding is for --to png or webp");
  }
  if (options.encoding == PngEncoding::gsi) return bad_usage("the gsi encoding is only read");
  if (options.split == 0U || options.band == 0U) {
    return bad_usage("--split and --band count from 1");
  }
  if (options.overlap > 0 && options.overlap >= options.split.value_or(0)) {
    return bad_usage("--overlap needs a larger --split");
  }
  if (const auto* range = std::get_if<Range>(&options.normalize);
      range != nullptr && !(range->min <= range->max && std::isfinite(range->max - range->min))) {
    return bad_usage("--normalize needs finite numbers, the lower first");
  }
  if (options.spacing && !(*options.spacing > 0 && std::isfinite(*options.spacing))) {
    return bad_usage("--spacing must be above 0");
  }
  if (const double step = options.precision.value_or(0);
      step != 0 && !(step >= 1e-9 && step <= 1e9)) {
    return bad_usage("--precision must be 0, or between 1e-9 and 1e9");
  }
  if (options.fill && !std::isfinite(*options.fill)) {
    return bad_usage("--fill must be a finite number");
  }
  if (format.raster_target != nullptr) {
    TRY(check_raster_options(options, format.raster_target, extension));
  } else if (options != WriteOptions{.format = options.format,
                                     .dialect = options.dialect,
                                     .strings = options.strings}) {
    return bad_usage("{} is no raster, so it takes no option but --dialect and --strings",
                     format.name);
  }
  return {};
}

void note_idle_flags(const ReadOptions& read, const WriteOptions& write, Summary& summary) {
  if (summary.count(Verdict::ok) + summary.count(Verdict::warning) == 0) return;
  const auto note = [&](Flag flag, bool is_given) {
    const auto index = static_cast<std::size_t>(flag);
    if (!is_given || summary.heeded[index]) return;
    summary.notes.push_back(fmt::format("{} had no effect on any file", kFlagNames.at(index)));
  };
  note(Flag::input_size, read.input_size.has_value());
  note(Flag::input_dtype, read.input_dtype.has_value());
  note(Flag::input_endian, read.input_endian.has_value());
  note(Flag::input_encoding, read.input_encoding != PngEncoding::grey);
  note(Flag::input_nodata, read.input_nodata.has_value());
  note(Flag::input_crs, !read.input_crs.empty());
  note(Flag::input_vertical, !read.input_vertical.empty());
  note(Flag::input_unit, read.input_unit.has_value());
  note(Flag::input_spacing, read.input_spacing.has_value());
  note(Flag::input_range, read.input_range.has_value());
  note(Flag::spacing, write.spacing.has_value());
  note(Flag::level, write.level.has_value());
  note(Flag::tile_id, write.tile_id.has_value());
  note(Flag::mesh_kind, write.mesh_kind.has_value());
  note(Flag::fill, write.fill.has_value());
  note(Flag::clamp, write.clamp);
}

}  // namespace talus
