#include "jobs/option_checks.h"

#include <fmt/format.h>

#include "bytes/deflate.h"
#include "formats/registry.h"
#include "transform/plan.h"

namespace talus {

Status check_read_options(const ReadOptions& options) {
  const Format* format = find_format(options.format);
  if (!options.format.empty() && (format == nullptr || format->open == nullptr)) {
    return bad_usage("\"{}\" cannot be read; talus formats lists what can", options.format);
  }
  if (options.input_size && (options.input_size->width == 0 || options.input_size->height == 0)) {
    return bad_usage("--input-size must be at least 1x1");
  }
  return {};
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
                     fmt::join(format.dialects, " and "), options.dialect);
  }
  if (options.level && std::clamp(*options.level, kLowestLevel, kHighestLevel) != *options.level) {
    return bad_usage("--level goes from {} to {}", kLowestLevel, kHighestLevel);
  }
  if (options.strings && format.name != "map") return bad_usage("--strings is for --to map");
  if (options.encoding != PngEncoding::grey && format.name != "png") {
    return bad_usage("--encoding is for --to png");
  }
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

}  // namespace talus
