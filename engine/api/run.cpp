// Every run comes this way, whether from the command line or from a program.

#include "api/public_face.h"
#include "commands/command.h"
#include "core/json_writer.h"
#include "dataset/check.h"
#include "dataset/read_options.h"
#include "output/converter.h"
#include "output/mosaic_writer.h"
#include "pyramid/tiler.h"
#include "report/record_json.h"
#include "report/reports.h"

namespace talus {
namespace {

std::string worded_for(const Reporter& reporter, const std::string& message) {
  return reporter.print ? message : in_library_words(message);
}

class Callbacks final : public Report {
 public:
  explicit Callbacks(const Reporter& reporter) : reporter_(reporter) {}

  Status add(std::span<const Record> records) override {
    for (const Record& record : reporter_.on_file ? records : records.first(0))
      reporter_.on_file(file_report(record, reporter_.print != nullptr));
    return {};
  }

  void show(const Progress& progress) override {
    const auto& [done, total, seconds, unit] = progress;
    reporter_.on_progress({done.files, total ? std::optional(total->files) : std::nullopt, unit,
                           done.bytes, total.value_or(Amount{}).bytes, seconds});
  }

  void announce(const std::string& note) override {
    if (reporter_.on_note) reporter_.on_note(worded_for(reporter_, note));
  }

  Status finish(const Summary& /*summary*/) override { return {}; }

 private:
  const Reporter& reporter_;
};

class Printer final : public Sink {
 public:
  explicit Printer(const Reporter& reporter) : reporter_(reporter) {}

  [[nodiscard]] std::uint64_t size() const override { return size_; }

  Status append(Bytes bytes) override {
    size_ += bytes.size();
    const std::error_code error =
        bytes.empty() || !reporter_.print ? std::error_code() : reporter_.print(as_text(bytes));
    return error ? system_failure("write", "standard output", error.value()) : Status();
  }

  Status overwrite(std::uint64_t /*offset*/, Bytes /*bytes*/) override {
    return system_failure("write", "standard output", ESPIPE);
  }

 private:
  const Reporter& reporter_;
  std::uint64_t size_ = 0;
};

void gather_numbers(const std::string& place, const Value& value,
                    std::map<std::string, double>& numbers) {
  const std::string start = place.empty() ? "" : place + '.';
  if (const auto number = value.number()) numbers[place] = *number;
  if (const auto* fields = value.get<Fields>()) {
    for (const Field& field : *fields) gather_numbers(start + field.name, field.value, numbers);
  } else if (const auto* items = value.get<List>()) {
    for (std::size_t index = 0; index < items->size(); ++index)
      gather_numbers(start + std::to_string(index), (*items)[index], numbers);
  }
}

BatchSummary batch_summary(Summary summary, const Reporter& reporter) {
  summary.error = worded_for(reporter, summary.error);
  for (std::string& note : summary.notes) note = worded_for(reporter, note);
  const Value whole = summary_value(summary);
  BatchSummary told{summary.count(Verdict::ok),
                    summary.count(Verdict::warning),
                    summary.count(Verdict::failed),
                    summary.count(Verdict::skipped),
                    summary.interrupted,
                    summary.error,
                    summary.strict,
                    summary.notes};
  gather_numbers("", whole, told.numbers);
  told.json = to_json(whole);
  return told;
}

Status open_reports(const CommandKind& kind, CommonOptions& common, Reports& reports) {
  Inputs& inputs = common.run.inputs;
  if (!common.shard.empty()) inputs.selection.shard = TRY(parse_shard(common.shard));
  for (const std::string& path : common.reports) {
    if (ends_with_any_case(path, kChecksumListExtension)) {
      if (&kind != &kVerifyCommand)
        return bad_usage("only talus verify writes a list such as {}", path);
      common.run.wants_sha256 = true;
    }
    TRY(reports.include_file(expand_shard(path, inputs.selection.shard), kind.reports,
                             common.run.strict));
    inputs.own.add_file(path);
  }
  return {};
}

void include_printer(const CommandKind& kind, const CommonOptions& common, bool in_colour,
                     Printer& printer, Reports& reports) {
  if (common.json) return reports.include(make_json_lines({printer}));
  if (&kind == &kBenchCommand) {
    if (common.verbosity == Verbosity::verbose) reports.include(make_codec_table({printer}));
    reports.include(make_codec_answer({printer}));
  }
  const bool writes = common.conversion && !common.conversion->dry_run;
  reports.include(make_terminal(
      printer, {common.verbosity, in_colour, writes ? common.conversion->output : ""}));
}

BatchSummary carry_out(const CommandKind& kind, CommonOptions common, const Job& job,
                       const Reporter& reporter, const std::stop_token& stop) {
  Printer printer(reporter);
  Reports reports;
  const Status ready = kind.answer != nullptr ? printer.append(as_bytes(kind.answer(common)))
                                              : open_reports(kind, common, reports);
  if (!ready || kind.answer != nullptr)
    return batch_summary(
        {.command = std::string(kind.name), .error = ready ? "" : ready.error().message}, reporter);
  reports.include(std::make_unique<Callbacks>(reporter));
  if (reporter.print) include_printer(kind, common, reporter.prints_in_colour, printer, reports);

  RunOptions& options = common.run;
  options.context.stop = stop;
  options.context.report = &reports;
  options.context.shows_progress = reporter.on_progress && common.verbosity != Verbosity::quiet;
  note_conditional(add_read_options, options.read, options.conditional);
  if (common.conversion)
    note_conditional(add_write_options, common.conversion->write, options.conditional);
  Summary summary = Run(options).execute(std::string(kind.name), [&](Run& run) -> Status {
    if (!common.files_from.empty())
      run.inputs().list =
          TRY(PathList::read(common.files_from, common.is_nul_separated ? '\0' : '\n', run));
    return job(run);
  });
  if (const Status finished = reports.finish(summary);
      !finished && finished.error().message != summary.error)
    summary.error += (summary.error.empty() ? "" : "; ") + finished.error().message;
  return batch_summary(std::move(summary), reporter);
}

/// For the functions that take their options as fields.
template <class Values, class Work>
BatchSummary carry_out(const CommandKind& kind, const BatchOptions& batch, Values values, Work work,
                       const std::function<void(const FileReport&)>& on_file,
                       const std::stop_token& stop) {
  static_cast<ConvertOptions&>(values) = {{batch.output, batch.existing}, batch.write};
  const auto options = std::make_shared<Values>(std::move(values));
  const Inputs inputs{.paths = {batch.paths.begin(), batch.paths.end()},
                      .selection = {batch.include, batch.exclude}};
  CommonOptions common{.run = {inputs, batch.read, {.memory = batch.memory}, batch.threads}};
  if (!batch.output.empty()) common.conversion = options;
  return carry_out(kind, std::move(common), job_for(options, work), {on_file}, stop);
}

}  // namespace

std::string_view version() { return TALUS_VERSION; }

BatchSummary run(const Command& command, const Reporter& reporter, const std::stop_token& stop) {
  const CommandKind* kind = find_command(command.name);
  if (kind == nullptr)
    return batch_summary({.error = "there is no command " + printable(command.name)}, reporter);
  Invocation invocation(*kind);
  if (const Status taken = invocation.take(command.paths, command.options); !taken)
    return batch_summary({.command = command.name, .error = taken.error().message}, reporter);
  return carry_out(*kind, invocation.common, invocation.job, reporter, stop);
}

BatchSummary run_batch(const BatchOptions& options,
                       const std::function<void(const FileReport&)>& on_file,
                       const std::stop_token& stop) {
  if (!options.output.empty())
    return carry_out(kConvertCommand, options, MosaicJob(), convert, on_file, stop);
  return carry_out(
      kVerifyCommand, options, ConvertOptions(),
      [](Run& run, const ConvertOptions&) { return verify(run); }, on_file, stop);
}

BatchSummary run_mosaic(const BatchOptions& options, const SurfaceOptions& surface,
                        const GridOptions& grid,
                        const std::function<void(const FileReport&)>& on_file,
                        const std::stop_token& stop) {
  return carry_out(kMosaicCommand, options, MosaicJob{{}, surface, grid}, write_mosaic, on_file,
                   stop);
}

BatchSummary run_tiles(const BatchOptions& options, const SurfaceOptions& surface,
                       const TileOptions& tiling,
                       const std::function<void(const FileReport&)>& on_file,
                       const std::stop_token& stop) {
  return carry_out(kTilesCommand, options, TilesJob{{}, tiling, surface}, tiles, on_file, stop);
}

}  // namespace talus
