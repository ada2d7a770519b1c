#include "output/output_format.h"

#include "core/path.h"
#include "core/text.h"
#include "formats/registry.h"
#include "output/output_check.h"
#include "output/plan.h"
#include "output/write_options.h"

namespace talus {
namespace {

bool names_one_file(const std::string& output, const Inputs& inputs) {
  return inputs.is_one_file() && format_for_output(file_name(output)) != nullptr &&
         !is_folder(output);
}

/// Relief is written as PNG, and a map may be wrapped in JSON. Any other mismatch is a mistake.
Status check_file_name(const OutputFormat& output_format) {
  const Format& named = *format_for_output(output_format.file);
  if (output_format.format->is_kind_of(named) ||
      (output_format.options.strings && named.abilities.is_json))
    return {};
  if (output_format.format->raster_encoder != nullptr &&
      TRY(check_raster_options(output_format.options, output_format.format->raster_encoder, ""))
              .extension == to_lower(output_format.extension())) {
    return {};
  }
  return bad_usage("--to says {}, but the name {} says {}", output_format.format->name,
                   output_format.file, named.name);
}

Result<Conversion> conversion_of(const OpenDataset& dataset, const OutputFormat& output_format) {
  if (auto exported = TRY(dataset.document.export_to(output_format.options)))
    return std::move(*exported);
  Raster* raster = TRY(dataset.document.raster());
  if (raster == nullptr) {
    return inapplicable(Code::not_representable, "this {} file holds nothing to write as {}",
                        dataset.format.name, output_format.format->name);
  }
  return plan_conversion(output_format.raster_job(dataset, *raster));
}

}  // namespace

Result<OutputFormat> OutputFormat::choose(const ConvertOptions& options, const Inputs& inputs) {
  return choose(options, names_one_file(options.output, inputs));
}

Result<OutputFormat> OutputFormat::choose(const ConvertOptions& options, bool is_one_file) {
  if (options.output.empty()) return bad_usage("the output's name is empty");
  OutputFormat output_format{.options = options.write, .folder = options.output};
  if (!is_one_file) TRY(check_folder_name(options.output));
  if (!is_one_file && options.write.format.empty() &&
      format_for_output(file_name(options.output)) != nullptr)
    return bad_usage(
        "{} names one file, and there are several inputs; talus mosaic joins them, and --to FORMAT "
        "converts each into a folder",
        printable(options.output));
  if (is_one_file) {
    output_format.folder = folder_of(options.output);
    output_format.file = file_name(options.output);
    if (output_format.options.format.empty())
      output_format.options.format = format_for_output(output_format.file)->name;
    if (abilities_of(output_format.options.format).wraps_in_json &&
        ends_with_any_case(output_format.file, ".json")) {
      output_format.options.strings = true;
    }
  }
  output_format.format = TRY(writable_format(output_format.options.format));
  if (!output_format.file.empty()) TRY(check_file_name(output_format));
  TRY(check_write_options(output_format.options, *output_format.format, output_format.extension()));
  if (options.checks) TRY(require_checkable(*output_format.format));
  return output_format;
}

std::string_view OutputFormat::extension() const {
  return std::string_view(file).substr(without_extension(file).size());
}

void OutputFormat::take_corpus_range(const kernels::Statistics& corpus, Summary& summary) {
  if (corpus.count == 0) return;
  const double fill = corpus.nodata > 0 ? options.fill.value_or(corpus.min) : corpus.min;
  const Range range{std::min(corpus.min, fill), std::max(corpus.max, fill)};
  options.normalize = range;
  summary.notes.push_back(
      fmt::format("the range of the corpus is --normalize {}:{}", range.min, range.max));
  summary.details.push_back({"range", Fields{{"min", range.min}, {"max", range.max}}});
}

Action OutputFormat::action(Run& run, std::function<Status(const OpenDataset&)> perform) const {
  const auto admit = [this](const Format& source) -> Status {
    if (source.may_become(*format)) return {};
    return inapplicable(Code::not_representable, "{} cannot become {}", source.name, format->name);
  };
  return {
      .perform = std::move(perform),
      .admit = admit,
      .has_effects = true,
      .pyramids = format->raster_encoder != nullptr ? run.pyramids_unless(options.band) : nullptr};
}

RasterJob OutputFormat::raster_job(const OpenDataset& dataset, Raster& raster) const {
  return {
      raster, options, format->raster_encoder,
      // Scaled integers that come through GDAL keep their type too, where the format has a scale.
      format->is_kind_of(dataset.format) ||
          (dataset.format.is_foreign && format->abilities.takes_any_codec),
      extension(), without_extension(dataset.record.path), dataset.memory, dataset.record.findings};
}

OutputPaths OutputFormat::paths_of(const Conversion& conversion, std::string_view relative) const {
  const std::string base = join_path(folder, without_extension(file.empty() ? relative : file));
  const bool is_named = !file.empty() && !conversion.in_folder;
  auto name = [this, is_named, name_of = conversion.name,
               stem = std::string(file_name(base))](std::size_t index) {
    return is_named && index == 0 ? file : name_of(index, stem);
  };
  return {conversion.in_folder ? base : std::string(folder_of(base)), conversion.in_folder,
          conversion.count, std::move(name), conversion.has_headers};
}

Result<PlannedOutput> OutputFormat::plan(const OpenDataset& dataset) const {
  Conversion conversion = TRY(conversion_of(dataset, *this));
  OutputPaths paths = paths_of(conversion, dataset.file.address().relative);
  const auto existing = stamp_of(paths.path(0), Links::keep);
  if ((existing && existing->id == dataset.file.on_disk()->stamp().id) ||
      paths.path(0) == dataset.file.address().path) {
    return inapplicable(Code::output_collision,
                        "the output would be this very file; use another -o");
  }
  return PlannedOutput{std::move(conversion), std::move(paths), existing.has_value()};
}

}  // namespace talus
