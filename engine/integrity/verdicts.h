// Acts on what a sweep has found: judges it, repairs it if asked to, and updates the baseline.
#pragma once

#include "integrity/baseline.h"
#include "integrity/examiner.h"
#include "integrity/repair.h"

namespace talus {

/// Threads may call at the same time, for files that need no repair. A failure means that the run
/// cannot go on.
class Verdicts {
 public:
  Verdicts(Run& run, const SweepOptions& options, Baseline& baseline, const Scope& scope,
           Repairer& repairer)
      : run_(run), options_(options), baseline_(baseline), scope_(scope), repairer_(repairer) {}

  /// A path of the baseline and its entry.
  struct Known {
    const std::string& store_path;
    const EntryTable::Entry& entry;
    Doubt doubt = Doubt::none;  ///< what the rest of the night says of a change
  };

  /// `known` has another path if the file has moved.
  Status on_present(const std::string& store_path, const std::optional<Known>& known,
                    Examined examined, std::vector<Record>& records);
  Status on_missing(std::string path, const Known& known, std::vector<Record>& records);

  /// Whether the files are from a later time than the entries, as far as any of them tells.
  [[nodiscard]] bool has_seen_progress() const { return has_seen_newer_ && !has_seen_older_; }

 private:
  Result<bool> repair(const RepairOrder& order, Record& record);
  bool mention_wrong_byte(const FileState& known, Record& record);
  void mention_parity(const RepairOrder& order, Record& record);
  Status note_age(const std::optional<FileState>& before, const FileState& after);

  Run& run_;
  const SweepOptions& options_;
  Baseline& baseline_;
  const Scope& scope_;
  Repairer& repairer_;
  std::atomic<bool> has_seen_newer_ = false;
  std::atomic<bool> has_seen_older_ = false;
};

}  // namespace talus
