#include "output/target.h"

#include "core/path.h"
#include "core/text.h"
#include "formats/registry.h"
#include "output/plan.h"
#include "output/write_options.h"

namespace talus {
namespace {

bool names_one_file(const std::string& output, const Inputs& inputs) {
  return inputs.is_one_file() && format_for_output(file_name(output)) != nullptr &&
         !is_folder(output);
}

/// Relief is written as PNG, and a map may be wrapped in JSON. Any other mismatch is a mistake.
Status check_file_name(const Target& target) {
  const Format& named = *format_for_output(target.file);
  if (target.format->is_kind_of(named) || (target.options.strings && named.abilities.is_json))
    return {};
  if (target.format->raster_target != nullptr &&
      TRY(check_raster_options(target.options, target.format->raster_target, "")).extension ==
          to_lower(target.extension())) {
    return {};
  }
  return bad_usage("--to says {}, but the name {} says {}", target.format->name, target.file,
                   named.name);
}

Result<Conversion> conversion_of(const OpenDataset& dataset, const Target& target) {
  if (auto exported = TRY(dataset.document.export_to(target.options))) return std::move(*exported);
  Raster* raster = TRY(dataset.document.raster());
  if (raster == nullptr) {
    return inapplicable(Code::not_representable, "this {} file holds nothing to write as {}",
                        dataset.format.name, target.format->name);
  }
  return plan_conversion(target.raster_job(dataset, *raster));
}

}  // namespace

Result<Target> Target::choose(const ConvertOptions& options, const Inputs& inputs) {
  return choose(options, names_one_file(options.output, inputs));
}

Result<Target> Target::choose(const ConvertOptions& options, bool is_one_file) {
  if (options.output.empty()) return bad_usage("the output's name is empty");
  Target target{.options = options.write, .folder = options.output};
  if (!is_one_file) TRY(check_folder_name(options.output));
  if (!is_one_file && options.write.format.empty() &&
      format_for_output(file_name(options.output)) != nullptr)
    return bad_usage(
        "{} names one file, and there are several inputs; talus mosaic joins them, and --to FORMAT "
        "converts each into a folder",
        printable(options.output));
  if (is_one_file) {
    target.folder = folder_of(options.output);
    target.file = file_name(options.output);
    if (target.options.format.empty()) target.options.format = format_for_output(target.file)->name;
    if (abilities_of(target.options.format).wraps_in_json &&
        ends_with_any_case(target.file, ".json")) {
      target.options.strings = true;
    }
  }
  target.format = TRY(writable_format(target.options.format));
  if (!target.file.empty()) TRY(check_file_name(target));
  TRY(check_write_options(target.options, *target.format, target.extension()));
  return target;
}

std::string_view Target::extension() const {
  return std::string_view(file).substr(without_extension(file).size());
}

Action Target::action(Run& run, std::function<Status(const OpenDataset&)> perform) const {
  const auto admit = [this](const Format& source) -> Status {
    if (source.may_become(*format)) return {};
    return inapplicable(Code::not_representable, "{} cannot become {}", source.name, format->name);
  };
  return {
      .perform = std::move(perform),
      .admit = admit,
      .has_effects = true,
      .pyramids = format->raster_target != nullptr ? run.pyramids_unless(options.band) : nullptr};
}

RasterJob Target::raster_job(const OpenDataset& dataset, Raster& raster) const {
  return {raster,
          options,
          format->raster_target,
          format->is_kind_of(dataset.format),
          extension(),
          without_extension(dataset.record.path),
          dataset.memory,
          dataset.record.findings};
}

OutputPaths Target::destination_of(const Conversion& conversion, std::string_view relative) const {
  const std::string base = join_path(folder, without_extension(file.empty() ? relative : file));
  const bool is_named = !file.empty() && !conversion.in_folder;
  auto name = [this, is_named, name_of = conversion.name,
               stem = std::string(file_name(base))](std::size_t index) {
    return is_named && index == 0 ? file : name_of(index, stem);
  };
  return {conversion.in_folder ? base : std::string(folder_of(base)), conversion.in_folder,
          conversion.count, std::move(name), conversion.has_headers};
}

Result<Plan> Target::plan(const OpenDataset& dataset) const {
  Conversion conversion = TRY(conversion_of(dataset, *this));
  OutputPaths destination = destination_of(conversion, dataset.file.address().relative);
  const auto existing = stamp_of(destination.path(0), Links::keep);
  if (existing && existing->id == dataset.file.on_disk()->stamp().id) {
    return inapplicable(Code::output_collision,
                        "the output would be this very file; use another -o");
  }
  return Plan{std::move(conversion), std::move(destination), existing.has_value()};
}

}  // namespace talus
