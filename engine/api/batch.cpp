#include "api/file_report.h"
#include "dataset/check.h"
#include "output/converter.h"
#include "output/mosaic_writer.h"
#include "pyramid/tiler.h"

namespace talus {
namespace {

class Callback final : public Report {
 public:
  explicit Callback(const std::function<void(const FileReport&)>& on_file) : on_file_(on_file) {}

  Status add(std::span<const Record> records) override {
    if (!on_file_) return {};
    for (const Record& record : records) on_file_(file_report(record));
    return {};
  }

  Status finish(const Summary& /*summary*/) override { return {}; }

 private:
  const std::function<void(const FileReport&)>& on_file_;
};

BatchSummary run_job(const BatchOptions& options, const Job& job,
                     const std::function<void(const FileReport&)>& on_file,
                     const std::stop_token& stop) {
  Callback callback(on_file);
  const Inputs inputs{.paths = {options.paths.begin(), options.paths.end()},
                      .selection = {options.include, options.exclude}};
  const Summary summary = Run({inputs,
                               options.read,
                               {.memory = options.memory, .stop = stop, .report = &callback},
                               options.threads})
                              .execute("", job);
  return {summary.count(Verdict::ok),
          summary.count(Verdict::warning),
          summary.count(Verdict::failed),
          summary.count(Verdict::skipped),
          summary.interrupted,
          summary.error};
}

ConvertOptions conversion_in(const BatchOptions& options) {
  return {{options.output, options.existing}, options.write};
}

}  // namespace

std::string_view version() { return TALUS_VERSION; }

BatchSummary run_batch(const BatchOptions& options,
                       const std::function<void(const FileReport&)>& on_file,
                       const std::stop_token& stop) {
  const Job job = [&](Run& run) {
    return options.output.empty() ? verify(run) : convert(run, conversion_in(options));
  };
  return run_job(options, job, on_file, stop);
}

BatchSummary run_mosaic(const BatchOptions& options, const SurfaceOptions& surface,
                        const GridOptions& grid,
                        const std::function<void(const FileReport&)>& on_file,
                        const std::stop_token& stop) {
  const Job job = [&](Run& run) { return mosaic(run, {conversion_in(options), surface, grid}); };
  return run_job(options, job, on_file, stop);
}

BatchSummary run_tiles(const BatchOptions& options, const SurfaceOptions& surface,
                       const TileOptions& tiling,
                       const std::function<void(const FileReport&)>& on_file,
                       const std::stop_token& stop) {
  const Job job = [&](Run& run) { return tiles(run, {conversion_in(options), tiling, surface}); };
  return run_job(options, job, on_file, stop);
}

}  // namespace talus
