// JUnit XML: a test case for each file.

#include "core/text.h"
#include "core/xml.h"
#include "report/kinds.h"

namespace talus {
namespace {

class JUnit final : public Report {
 public:
  explicit JUnit(const ReportSetup& setup) : sink_(setup.sink), strict_(setup.strict) {}

  Status add(std::span<const Record> records) override {
    // The counts come first but are known last, so they are written over this.
    std::string text = sink_.size() == 0 ? opening({}) : "";
    for (const Record& record : records) {
      text += fmt::format(R"(<testcase classname="{}" name="{}">{}</testcase>)",
                          record.format.empty() ? "other" : xml_text(record.format),
                          xml_text(record.path), outcome(record));
      text += '\n';
    }
    return sink_.append(as_bytes(text));
  }

  Status finish(const Summary& summary) override {
    TRY(add({}));
    if (!summary.complete()) {
      const std::string cause = summary.error.empty() ? "the run was stopped" : summary.error;
      TRY(sink_.append(as_bytes(fmt::format(
          "<testcase classname=\"talus\" name=\"the run\"><error message=\"{}\"/></testcase>\n",
          xml_text(cause)))));
    }
    TRY(sink_.append(as_bytes("</testsuite>\n</testsuites>\n")));
    return sink_.overwrite(0, as_bytes(opening(summary)));
  }

 private:
  [[nodiscard]] std::string opening(const Summary& summary) const {
    const std::uint64_t errors = summary.complete() ? 0 : 1;
    const std::string counts =
        fmt::format(R"(tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3f}")",
                    summary.files() + errors, failures_, errors, summary.count(Verdict::skipped),
                    summary.seconds);
    return fmt::format(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n<testsuite name=\"talus\" "
        "{:<140.140}>\n",
        counts);
  }

  std::string outcome(const Record& record) {
    if (record.verdict() == Verdict::skipped) {
      return fmt::format(R"(<skipped message="{}"/>)", xml_text(record.skip_reason));
    }
    if (record.findings.empty()) return "";
    std::string lines;
    for (const Finding& finding : record.findings) lines += xml_text(explain(finding)) + '\n';
    if (!record.failed() && !strict_) return fmt::format("<system-out>{}</system-out>", lines);
    ++failures_;
    const Finding& worst = *std::ranges::max_element(record.findings, {}, &Finding::severity);
    return fmt::format(R"(<failure type="{}" message="{}">{}</failure>)", name_of(worst.code),
                       xml_text(worst.message), lines);
  }

  Sink& sink_;
  bool strict_;
  std::uint64_t failures_ = 0;
};

}  // namespace

std::unique_ptr<Report> make_junit(const ReportSetup& setup) {
  return std::make_unique<JUnit>(setup);
}

}  // namespace talus
