// Metrics for the textfile collector of Prometheus's node exporter.

#include <chrono>

#include "core/text.h"
#include "report/kinds.h"

namespace talus {
namespace {

constexpr std::string_view kLastSuccess = "last_success_timestamp_seconds";

std::string escape_label(std::string_view text) {
  std::string escaped;
  for (const char c : printable(text)) {
    if (c == '\\' || c == '"') escaped += '\\';
    escaped += c;
  }
  return escaped;
}

/// 0, which every alert takes for too long ago, if no run has passed yet.
std::int64_t last_success_in(std::string_view report) {
  const std::string prefix = fmt::format("talus_{}{{", kLastSuccess);
  for (const std::string_view line : split(report, '\n')) {
    if (line.starts_with(prefix)) {
      return parse_number<std::int64_t>(line.substr(line.rfind(' ') + 1)).value_or(0);
    }
  }
  return 0;
}

class Prometheus final : public Report {
 public:
  // The collector merges all files of a folder, so each series names its report.
  explicit Prometheus(const ReportSetup& setup)
      : setup_(setup), label_(fmt::format("report=\"{}\"", escape_label(setup.name))) {}

  Status add(std::span<const Record> records) override {
    for (const Record& record : records) {
      for (const Finding& finding : record.findings) ++by_code_[static_cast<int>(finding.code)];
    }
    return {};
  }

  Status finish(const Summary& summary) override {
    const std::int64_t now = std::chrono::system_clock::to_time_t(std::chrono::system_clock::now());
    gauges("files", "Files in the last run, by status.", "status", kVerdictNames,
           summary.by_verdict);
    gauges("findings", "Findings in the last run, by code.", "code", kCodeNames, by_code_);
    if (summary.has_changes()) {
      gauges("changes", "Files compared with the baseline, by outcome.", "change", kChangeNames,
             summary.by_change);
    }
    gauge("processed_bytes", "Size of the files in the last run.", summary.bytes);
    if (const Value parity = Value(summary.details)["parity"]; !parity.is_null()) {
      gauge("protected_bytes", "Size of the files that have sound parity.",
            parity["protected_bytes"].number().value_or(0));
      gauge("unprotected_bytes", "Size of the files that have none.",
            parity["unprotected_bytes"].number().value_or(0));
    }
    gauge("duration_seconds", "How long the last run took.", summary.seconds);
    gauge("success", "1 if the last run was complete and no file failed.",
          summary.passed() ? 1 : 0);
    gauge("last_run_timestamp_seconds", "When the last run ended.", now);
    gauge(kLastSuccess, "When a run last passed, or 0.",
          summary.passed() ? now : last_success_in(setup_.previous()));
    return setup_.sink.append(as_bytes(text_));
  }

 private:
  void introduce(std::string_view name, std::string_view help) {
    text_ += fmt::format("# HELP talus_{0} {1}\n# TYPE talus_{0} gauge\n", name, help);
  }

  template <class Number>
  void gauge(std::string_view name, std::string_view help, Number value) {
    introduce(name, help);
    text_ += fmt::format("talus_{}{{{}}} {}\n", name, label_, value);
  }

  void gauges(std::string_view name, std::string_view help, std::string_view label,
              std::span<const std::string_view> kinds, std::span<const std::uint64_t> counts) {
    introduce(name, help);
    for (std::size_t i = 0; i < kinds.size(); ++i) {
      text_ +=
          fmt::format("talus_{}{{{},{}=\"{}\"}} {}\n", name, label_, label, kinds[i], counts[i]);
    }
  }

  ReportSetup setup_;
  std::string label_;
  std::array<std::uint64_t, kCodeNames.size()> by_code_{};
  std::string text_;
};

}  // namespace

std::unique_ptr<Report> make_prometheus(const ReportSetup& setup) {
  return std::make_unique<Prometheus>(setup);
}

}  // namespace talus
