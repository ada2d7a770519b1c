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
           Repairer& repairer, ParityUpkeep* parity)
      : run_(run),
        options_(options),
        baseline_(baseline),
        scope_(scope),
        repairer_(repairer),
        parity_(parity) {}

  /// A path of the baseline and its entry.
  struct Known {
    const std::string& store_path;
    const EntryTable::Entry& entry;
    Doubt doubt = Doubt::none;   ///< what the rest of the night says of a change
    bool has_successor = false;  ///< another file has the path now, and will get its own verdict
  };

  /// `known` has another path if the file has moved.
  Status on_present(const std::string& store_path, const std::optional<Known>& known,
                    Examined examined, std::vector<Record>& records);
  Status on_missing(std::string path, const Known& known, bool may_come_back,
                    std::vector<Record>& records);
  /// Forgets a program's file that is gone, or should never have had an entry.
  Status on_working_file(const Known& known);

 private:
  bool repair(const RepairOrder& order, Record& record);
  Judgement judge_present(const std::optional<Known>& known, const Observation& seen,
                          Record& record);
  void note_move(const Known& known, Judgement& judgement, Record& record);
  Status update_entry(const std::string& store_path, const std::optional<Known>& known,
                      const Judgement& judgement, bool has_passed);
  bool note_wrong_byte(const FileState& known, Record& record);
  /// The command that restores the file. Parity learns of the damage too.
  std::string cure_for(const RepairOrder& order, Record& record);

  Run& run_;
  const SweepOptions& options_;
  Baseline& baseline_;
  const Scope& scope_;
  Repairer& repairer_;
  ParityUpkeep* parity_;
};

}  // namespace talus
