#include "output/output_check.h"

#include "dataset/dataset.h"
#include "proof/difference.h"
#include "raster/masks.h"

namespace talus {
namespace {

/// The type that was asked for rounds a height by half of its step.
Leniency leniency_for(const WriteOptions& options, const RasterInfo& source,
                      const RasterInfo& written) {
  const Coding& coding = written.coding;
  Leniency leniency{.as_asked = {.fill = options.fill},
                    .may_lie_elsewhere = options.tile_id || (options.spacing && !source.spacing)};
  if (options.clamp) {
    const Range stored = limits_of(coding.dtype);
    const auto [least, most] = std::minmax(
        {coding.offset + coding.scale * stored.min, coding.offset + coding.scale * stored.max});
    const auto* asked = std::get_if<Range>(&options.normalize);
    leniency.as_asked.limits = asked != nullptr ? *asked : Range{least, most};
  }
  if (options.max_error) {
    leniency.metres = *options.max_error > 0 ? *options.max_error + 1e-9 : 0;
    return leniency;
  }
  // LERC's multiples of a decimal step may differ from ours in the last bit.
  const bool is_lerc =
      options.compression == Compression::lerc || options.compression == Compression::lerc_zstd;
  const double drift = is_lerc ? options.precision.value_or(0) / 64 : 0;
  if (is_same_coding(source.coding, coding) && !options.fill && drift == 0) return leniency;
  const double precision = coding.dtype == DType::float32 ? 0x1p-23 : 0x1p-48;
  leniency.share = precision;
  leniency.metres = precision * std::abs(coding.offset) + drift;
  // A height that would be the nodata value takes the step beside that.
  const bool may_step_aside = coding.nodata && (options.clamp || coding.is_scaled());
  if (!is_float(coding.dtype))
    leniency.metres += std::abs(coding.scale) * (may_step_aside ? 1 : 0.5000001);
  if (options.encoding != PngEncoding::grey || !is_float(coding.dtype)) leniency.share = 0x1p-22;
  if (options.encoding != PngEncoding::grey)
    leniency.metres = options.encoding == PngEncoding::terrarium ? 0.5 / 256 : 0.05;
  return leniency;
}

Status check_one(const RasterJob& job, Raster& expected, File& file) {
  const WriteOptions& options = job.options;
  const ReadOptions reading{.input_encoding = options.encoding};
  Record ignored;
  const OpenDataset output =
      TRY(OpenDataset::open(file, reading, on_rasters({}, nullptr), job.memory, ignored));
  const ViewChain written = TRY(output.samples());
  ViewChain due(expected);
  mark_masked_samples(due);
  // A reader turns the rows back if the output says where they lie.
  if (options.flip_y && written.info().in_source.y_per_row < 0) due.add<FlippedView>();
  Record record;
  TRY(compare_rasters(due.top(), written.top(), "the output",
                      leniency_for(options, due.info(), written.info()), job.memory, record));
  TRY(output.check());
  // The conversion has named the metadata that it could not keep.
  const auto error = std::ranges::find(record.findings, Severity::error, &Finding::severity);
  return error == record.findings.end()
             ? Status()
             : fail(error->code, "the output is not kept: {}", error->message);
}

}  // namespace

Status require_checkable(const Format& format) {
  if (format.raster_encoder != nullptr && (format.open != nullptr || !format.flavour_of.empty()))
    return {};
  return bad_usage("Talus cannot read heights back from {}, so --check does not apply",
                   format.name);
}

Status check_outputs(const RasterJob& job, const Context& context, const OutputPaths& paths,
                     const StagedOutputs& staged) {
  Findings repeated;
  ViewChain views = TRY(choose_samples({job.source, job.options, job.make_encoder, job.same_format,
                                        job.extension, job.input_stem, job.memory, repeated}))
                        .views;
  if (job.options.flip_y) views.add<FlippedView>();
  const Split grid(views.info(), job.options.split.value_or(UINT32_MAX), job.options.overlap);
  const std::size_t files_each = paths.has_headers ? 2 : 1;
  for (std::size_t tile = 0; tile < grid.count(); ++tile) {
    const std::size_t index = tile * files_each;
    const Address address{paths.path(index)};
    HeldFile file(
        address, TRY(open_file(context, staged.staged_path(index))),
        paths.has_headers ? TRY(open_file(context, staged.staged_path(index + 1))) : nullptr);
    WindowView expected(views.top(), grid.window(tile));
    TRY(job.memory.lend([&] { return check_one(job, expected, file); }));
  }
  return {};
}

}  // namespace talus
