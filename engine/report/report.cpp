#include "report/report.h"

#include "core/names.h"
#include "core/text.h"

namespace talus {

std::string explain(const Finding& finding) {
  const std::string place = finding.offset ? fmt::format(" at byte {}", *finding.offset) : "";
  return fmt::format("{}{}: {}", name_of(finding.code), place, printable(finding.message));
}

std::string tally_of(const Summary& summary) {
  constexpr std::array kWords{"ok", "with warnings", "failed", "skipped"};
  std::string text = count_of(summary.files(), "file");
  std::string_view separator = ": ";
  for (std::size_t verdict = 0; verdict < kWords.size(); ++verdict) {
    const std::uint64_t count = summary.by_verdict[verdict];
    if (count > 0) {
      text += fmt::format("{}{} {}", std::exchange(separator, ", "), count, kWords[verdict]);
    }
  }
  return text;
}

}  // namespace talus
