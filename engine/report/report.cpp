#include "report/report.h"

#include "core/text.h"

namespace talus {

std::string explain(const Finding& finding) {
  const std::string where = finding.offset ? fmt::format(" at byte {}", *finding.offset) : "";
  return fmt::format("{}{}: {}", name_of(finding.code), where, printable(finding.message));
}

std::string last_good_of(const Record& record) {
  return record.last_good > 0 ? format_time(record.last_good / 1'000'000'000) : "";
}

std::string explain(const Finding& finding, const Record& record) {
  return explain(finding) +
         (record.last_good > 0 ? fmt::format(" (last good {})", last_good_of(record)) : "");
}

std::string explain_lost_folder(std::uint64_t files) {
  return fmt::format(
      "the folder is gone, with {}; if that was meant, run talus accept --missing, and else talus "
      "repair --from COPY",
      count_of(files, "file"));
}

std::string tally_of(const Summary& summary) {
  constexpr std::array kWords{"ok", "with warnings", "failed", "skipped", "hashed only"};
  const auto [ok, warned, failed, skipped] = summary.by_verdict;
  const std::array counts{ok, warned, failed, skipped - summary.only_hashed, summary.only_hashed};
  std::string text = summary.counts_output
                         ? count_of(summary.files() - 1, "file") + " and the output"
                         : count_of(summary.files(), "file");
  std::string_view separator = ": ";
  for (std::size_t verdict = 0; verdict < kWords.size(); ++verdict) {
    const std::uint64_t count = counts.at(verdict);
    if (count > 0) {
      text += fmt::format("{}{} {}", std::exchange(separator, ", "), count, kWords[verdict]);
    }
  }
  return text;
}

}  // namespace talus
