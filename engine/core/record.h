// What a run reports: one record for each file, its progress, and a summary.
#pragma once

#include <algorithm>
#include <array>
#include <future>
#include <span>

#include "core/handle.h"
#include "core/result.h"
#include "core/value.h"
#include "kernels/dtype.h"

namespace talus {

/// How a file compares with its baseline entry.
enum class Change : std::uint8_t { added, unchanged, modified, missing, moved, repaired };
inline constexpr std::array<std::string_view, 6> kChangeNames{"new",     "unchanged", "modified",
                                                              "missing", "moved",     "repaired"};

/// The outcome of an upload that is under way.
using Delivery = std::shared_future<Status>;

struct Record {
  std::string path;
  std::string format;
  std::string dialect;
  std::uint64_t bytes = 0;
  Findings findings;
  std::string skip_reason;  ///< not empty if the file was skipped
  std::string output;
  Delivery delivery;  ///< if the output has not arrived yet. The record is published once it has.
  std::optional<Change> change;
  Fields details;             ///< what the command found out, such as the header for `inspect`
  std::uint64_t members = 0;  ///< of an archive. They have records of their own.
  std::uint64_t failed_members = 0;
  bool is_filtered_out = false;   ///< an archive in which --include found nothing
  bool may_hold_terrain = false;  ///< though it was skipped
  bool is_output = false;         ///< of a mosaic or a pyramid, and so none of the inputs
  bool is_one_of_many = false;    ///< a tile, whose details a note sums up

  std::string other;  ///< the file that it was compared with
  Fields difference;  ///< between their heights
  List outline;       ///< in degrees, if a report wants it

  // What only a sweep finds out.
  bool is_hashed = false;
  std::string from;         ///< where a moved file was
  std::string lost_folder;  ///< that a missing file has gone with
  std::string remedy;       ///< how it was repaired, or as what it was accepted
  std::string kept;         ///< where a repair has set the old bytes aside
  std::string sha256;
  std::int64_t last_good =
      0;  ///< in nanoseconds since 1970. 0 if it is unknown, or nothing is wrong.

  [[nodiscard]] bool failed() const {
    return std::ranges::any_of(findings,
                               [](const Finding& f) { return f.severity == Severity::error; });
  }

  /// No format's check has seen its bytes, and no archive's checksum either.
  [[nodiscard]] bool is_unchecked() const {
    return verdict() == Verdict::skipped && path.find("!/") == std::string::npos;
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
  std::array<std::uint64_t, kChangeNames.size()> by_change{};
  std::uint64_t only_hashed = 0;  ///< of those that are skipped
  bool counts_output = false;     ///< as one of the files
  std::string host;
  std::uint64_t bytes = 0;
  std::uint64_t unchecked_bytes = 0;
  std::uint64_t bytes_read = 0;         ///< what was asked of the storage
  std::optional<std::int64_t> started;  ///< in seconds since 1970
  double seconds = 0;
  bool strict = false;
  bool interrupted = false;
  std::string error;  ///< why the run could not be done
  std::optional<Shard> shard;
  std::vector<std::string> scope;  ///< of a shard: the absolute PATHs and the filters
  std::vector<std::string> notes;
  Fields details;
  FlagSet heeded;

  void add(const Record& record) {
    heeded |= record.findings.heeded;
    ++by_verdict[static_cast<int>(record.verdict())];
    if (record.change) ++by_change[static_cast<int>(*record.change)];
    if (record.is_hashed && record.verdict() == Verdict::skipped) ++only_hashed;
    counts_output = counts_output || record.is_output;
    bytes += record.bytes;
    if (record.is_unchecked()) unchecked_bytes += record.bytes;
  }

  /// Of the bytes that were verified, those that only a hash can protect. From 0 to 1.
  [[nodiscard]] std::optional<double> hash_only_share() const {
    if (command != "verify" || bytes == 0) return std::nullopt;
    return static_cast<double>(unchecked_bytes) / static_cast<double>(bytes);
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

struct Amount {
  std::uint64_t files = 0;
  std::uint64_t bytes = 0;
};

struct Progress {
  Amount done;
  std::optional<Amount> total;  ///< once the files have been counted
  double seconds = 0;
  std::string_view unit = "files";  ///< what `files` counts
};

/// Where a run's records go. Calls come one at a time.
class Report : Pinned {
 public:
  virtual ~Report() = default;

  virtual Status add(std::span<const Record> records) = 0;
  virtual void show(const Progress& /*progress*/) {}
  /// A note that cannot wait for the summary, which has it too.
  virtual void announce(const std::string& /*note*/) {}
  /// Called once, also when the run was stopped or could not be done.
  virtual Status finish(const Summary& summary) = 0;
};

}  // namespace talus
