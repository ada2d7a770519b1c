#include "output/write_options.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "codecs/codec.h"
#include "codecs/deflate.h"
#include "core/hash.h"
#include "core/text.h"
#include "dataset/read_options.h"
#include "formats/registry.h"
#include "geo/tile_id.h"
#include "output/plan.h"
#include "store/posix.h"

namespace talus {

std::optional<std::uint64_t> parse_tile_id(std::string_view text) {
  if (std::ranges::count(text, '/') != 2) return parse_number<std::uint64_t>(text);
  const auto tile = parse_xyz_path(text);
  return tile ? std::optional(tile->id) : std::nullopt;
}

void add_output_options(Options& table, ConvertOptions& options, std::string_view what_out_is) {
  table.under("Output");
  table.text("-o,--output", "OUT", options.output, what_out_is).is_required = true;
  table.word("--to", "FORMAT", options.write.format, "One of those that `talus formats` lists");
  table
      .set("--overwrite", options.existing, ExistingOutput::overwrite, "Replace outputs that exist")
      .excludes = "--resume";
  table.set("--resume", options.existing, ExistingOutput::resume,
            "Skip finished outputs, and redo the others");
  table.set("--dry-run", options.dry_run, true, "Verify and plan, but write nothing");
  table.set("--no-sync", options.sync, false, "Do not wait for the disk at the end");
}

void add_write_options(Options& table, WriteOptions& options) {
  table.under("Storage", Options::Ledger::records);
  table.text("--dialect", "NAME", options.dialect,
             "Of JTF, Map or JUF (default: the source's, else the spec's)");
  table.choice("--dtype", options.dtype, dtype_words(), "The type of the samples");
  table.choice("--endian", options.endian, endian_words(), "Their byte order");
  Options::Words<Compression> compressions{{"deflate-raw", Compression::deflate}};
  for (const Codec& codec : all_codecs()) {
    if (codec.option) compressions.emplace_back(codec.name, *codec.option);
  }
  table.choice("--compression", options.compression, compressions,
               "Default: deflate, where the format has it");
  table.number<int>("--level", options.level, "Of deflate to 12, of zstd to 22, or of jxl to 9")
      .flag = Flag::level;
  const Options::Words<Prediction> predictors{{"none", Prediction::none},
                                              {"integer", Prediction::integer},
                                              {"float", Prediction::floating_point}};
  table.choice("--predictor", options.predictor, predictors,
               "Of a GeoTIFF; by default as its type");
  table.number<std::uint32_t>("--block", options.block, "The side of a GeoTIFF's tiles");
  table.choice("--encoding", options.encoding, encoding_words(),
               "How the PNG's colours stand for heights");
  table.set("--strings", options.strings, true, "Wrap a map in .strings.json");

  table.under("Values", Options::Ledger::records);
  table.value("--normalize", "file|corpus|MIN:MAX", options.normalize, parse_normalize,
              "Map this range onto the output's type");
  table.set("--clamp", options.clamp, true, "Saturate values that do not fit, rather than fail")
      .flag = Flag::clamp;
  table.number<double>("--nodata", options.nodata, "The output's nodata value");
  table.number<double>("--fill", options.fill, "The height that replaces nodata").flag = Flag::fill;
  table.number<double>("--max-error", options.max_error,
                       "Store less, but move no height by more metres than this");
  table.number<double>("--precision", options.precision,
                       "Round heights to multiples of this many metres; 0 is off");
  table.choice<HeightUnit>("--unit", options.unit, unit_words(),
                           "In which a GeoTIFF stores its heights");
  table.number<std::uint32_t>("--band", options.band, "Take this band, counted from 1");

  table.under("Layout and georeferencing", Options::Ledger::records);
  table.number<std::uint32_t>("--split", options.split, "Cut into tiles of N x N samples");
  table.number<std::uint32_t>("--overlap", options.overlap,
                              "Samples that neighbouring tiles share");
  table.set("--flip-y", options.flip_y, true, "Put the south row first");
  table
      .number<double>("--spacing", options.spacing,
                      "Metres between samples, where the source does not say (30)")
      .flag = Flag::spacing;
  table.value("--tile-id", "ID|Z/X/Y", options.tile_id, parse_tile_id, "Of an MTI1 tile").flag =
      Flag::tile_id;
  const Options::Words<MeshKind> kinds{{"xyz", MeshKind::xyz}, {"jis-x0410", MeshKind::jis_x0410}};
  table.choice("--mesh-kind", options.mesh_kind, kinds, "Of an MTI1 tile").flag = Flag::mesh_kind;
}

std::uint64_t fingerprint_of(ReadOptions read, WriteOptions write) {
  return hash_of_all(std::string_view(TALUS_VERSION),
                     table_of(add_read_options, read).fingerprint(), write.format,
                     table_of(add_write_options, write).fingerprint());
}

Status check_folder_name(const std::string& output) {
  static const std::vector<std::string_view> endings = split(
      ".nc .img .gpkg .asc .xyz .hgt .dem .bil .flt .bt .grd .jpg .jpeg .bmp .tga .dds .obj "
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

Status check_max_error(double metres) {
  if (metres == 0 || (metres >= 1e-6 && metres <= 1e6)) return {};
  return bad_usage("--max-error must be 0, or between 1e-6 and 1e6");
}

namespace {

Status check_storage(const WriteOptions& options, const Format& format) {
  const Codec& codec = codec_for(options.compression);
  if (codec.is_only_in_tiff && !format.abilities.takes_any_codec)
    return bad_usage("--compression {} is for --to tiff", codec.name);
  if ((options.predictor || options.block) && !format.abilities.takes_any_codec)
    return bad_usage("--predictor and --block are for --to tiff");
  if (codec.takes_numbers && options.endian == std::endian::big)
    return bad_usage("--compression {} takes no --endian big", codec.name);
  if (codec.takes_numbers && options.level && codec.levels.empty())
    return bad_usage("--compression {} takes no --level", codec.name);
  if (const Codec& graded = codec.levels.empty() ? codec_for(std::nullopt) : codec;
      options.level && !graded.has_level(*options.level))
    return bad_usage("--level goes from {} to {}", graded.levels.front(), graded.levels.back());
  if (options.predictor > Prediction::none &&
      (codec.takes_numbers || codec.option == Compression::none))
    return bad_usage("--compression {} takes no --predictor", codec.name);
  if (const std::uint32_t side = options.block.value_or(16);
      side % 16 != 0 || side == 0 || side > 4096)
    return bad_usage("--block takes a multiple of 16, up to 4096");
  if (options.compression == Compression::jxl) {
    if (const auto library = version_of_jxl(); !library)
      return bad_usage("{}", library.error().message);
    if (!jxl_holds(options.dtype.value_or(DType::float32)))
      return bad_usage("--compression jxl takes --dtype uint8, uint16 or float32");
  }
  if (!options.max_error) return {};
  if (options.precision > 0) return bad_usage("--max-error chooses the --precision; give only one");
  if (format.open == nullptr && format.flavour_of.empty())
    return bad_usage("Talus cannot read heights back from {}, so --max-error does not apply",
                     format.name);
  return check_max_error(*options.max_error);
}

}  // namespace

Status check_write_options(const WriteOptions& options, const Format& format,
                           std::string_view extension) {
  if (!options.dialect.empty() && std::ranges::count(format.dialects, options.dialect) == 0) {
    if (format.dialects.empty()) return bad_usage("{} has no dialects", format.name);
    return bad_usage("{} has the dialects {}, not \"{}\"", format.name,
                     fmt::join(format.dialects, ", "), options.dialect);
  }
  TRY(check_storage(options, format));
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
  if (format.raster_encoder != nullptr) {
    TRY(check_raster_options(options, format.raster_encoder, extension));
  } else if (options != WriteOptions{.format = options.format,
                                     .dialect = options.dialect,
                                     .strings = options.strings}) {
    return bad_usage("{} is no raster, so it takes no option but --dialect and --strings",
                     format.name);
  }
  return {};
}

}  // namespace talus
