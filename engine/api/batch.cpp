#include "api/file_report.h"
#include "jobs/convert/convert.h"
#include "jobs/verify.h"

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

}  // namespace

std::string_view version() { return TALUS_VERSION; }

BatchSummary run_batch(const BatchOptions& options,
                       const std::function<void(const FileReport&)>& on_file,
                       const std::stop_token& stop) {
  Cancellation cancellation;
  const std::stop_callback on_stop(stop, [&] { cancellation.request(); });
  Callback callback(on_file);
  const Inputs inputs{.paths = {options.paths.begin(), options.paths.end()},
                      .selection = {options.include, options.exclude}};
  const Job job = [&](Run& run) {
    return options.output.empty()
               ? verify(run)
               : convert(run, {{options.output, options.existing}, options.write});
  };
  const Summary summary =
      Run({inputs, options.read, options.threads, options.memory}, callback, cancellation)
          .execute("", job);
  return {summary.count(Verdict::ok),
          summary.count(Verdict::warning),
          summary.count(Verdict::failed),
          summary.count(Verdict::skipped),
          summary.interrupted,
          summary.error};
}

}  // namespace talus
