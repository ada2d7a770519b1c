// Acts on what a sweep has found: judges it, repairs it if asked to, and updates the baseline.
#pragma once

#include "baseline/baseline.h"
#include "jobs/sweep/examiner.h"
#include "jobs/sweep/store.h"

namespace talus {

/// Threads may call at the same time. A failure means that the run cannot go on.
class Verdicts {
 public:
  Verdicts(Run& run, const SweepOptions& options, Baseline& baseline)
      : run_(run), options_(options), baseline_(baseline), scope_(run.inputs()) {}

  [[nodiscard]] const Scope& scope() const { return scope_; }

  /// A path of the baseline and its entry.
  struct Known {
    const std::string& store_path;
    const EntryTable::Entry& entry;
  };

  /// `known` has another place if the file has moved.
  Status on_present(const std::string& store_path, const std::optional<Known>& known,
                    Examined examined, std::vector<Record>& records);
  Status on_missing(std::string path, const Known& known, std::vector<Record>& records);

 private:
  [[nodiscard]] std::string spelling_of(const std::string& store_path) const;
  Result<bool> repair(const Known& known, const std::optional<Observation>& seen, Record& record);
  void mention_wrong_byte(const FileState& known, Record& record);

  Run& run_;
  const SweepOptions& options_;
  Baseline& baseline_;
  Scope scope_;
};

}  // namespace talus
