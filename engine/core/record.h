// What a run reports: one record for each file, and a summary.
#pragma once

#include <algorithm>
#include <array>

#include "core/result.h"
#include "core/value.h"

namespace talus {

/// How a file compares with its baseline entry.
enum class Change : std::uint8_t { added, unchanged, modified, missing };
inline constexpr std::array<std::string_view, 4> kChangeNames{"new", "unchanged", "modified",
                                                              "missing"};

struct Record {
  std::string path;
  std::string format;
  std::string dialect;
  std::uint64_t bytes = 0;
  Findings findings;
  std::string skip_reason;  ///< not empty if the file was skipped
  std::string output;
  std::optional<Change> change;
  Fields details;             ///< what the command found out, such as the header for `inspect`
  std::uint64_t members = 0;  ///< of an archive. They have records of their own.
  std::uint64_t failed_members = 0;

  [[nodiscard]] bool failed() const {
    return std::ranges::any_of(findings,
                               [](const Finding& f) { return f.severity == Severity::error; });
  }

  [[nodiscard]] Verdict verdict() const {
    if (failed()) return Verdict::failed;
    if (!skip_reason.empty()) return Verdict::skipped;
    return findings.empty() ? Verdict::ok : Verdict::warning;
  }
};

struct Shard {
  std::uint32_t index = 0;
  std::uint32_t count = 1;
  bool is_automatic = false;  ///< a scheduler chose it
};

struct Summary {
  std::string command;
  std::array<std::uint64_t, 4> by_verdict{};
  std::array<std::uint64_t, 4> by_change{};
  std::uint64_t bytes = 0;
  std::optional<std::int64_t> started;  ///< in seconds since 1970
  double seconds = 0;
  bool strict = false;
  bool interrupted = false;
  std::string error;  ///< why the run could not be done
  std::optional<Shard> shard;
  std::vector<std::string> notes;
  Fields details;
  FlagSet heeded;

  void add(const Record& record) {
    heeded |= record.findings.heeded;
    ++by_verdict[static_cast<int>(record.verdict())];
    if (record.change) ++by_change[static_cast<int>(*record.change)];
    bytes += record.bytes;
  }

  [[nodiscard]] std::uint64_t count(Verdict verdict) const {
    return by_verdict[static_cast<int>(verdict)];
  }

  [[nodiscard]] std::uint64_t files() const {
    return by_verdict[0] + by_verdict[1] + by_verdict[2] + by_verdict[3];
  }

  [[nodiscard]] bool has_changes() const { return by_change != decltype(by_change){}; }
  [[nodiscard]] bool complete() const { return !interrupted && error.empty(); }

  [[nodiscard]] bool passed() const {
    return complete() && count(Verdict::failed) == 0 && !(strict && count(Verdict::warning) > 0);
  }
};

}  // namespace talus
