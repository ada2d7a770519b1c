// The files that can only be judged at the end of a sweep: new ones that may be known ones under
// another path, and changed ones that may be edits, rot, or other files that have taken their
// names.
#pragma once

#include <deque>
#include <mutex>

#include "integrity/moves.h"
#include "integrity/night.h"
#include "integrity/verdicts.h"
#include "integrity/working_files.h"

namespace talus {

class Undecided {
 public:
  Undecided(Run& run, Baseline& baseline, const Scope& scope, Verdicts& verdicts,
            WorkingFiles& working_files)
      : run_(run),
        baseline_(baseline),
        scope_(scope),
        verdicts_(verdicts),
        working_files_(working_files) {}

  // Threads may call these at the same time.
  /// Whether any entry resembles the file.
  bool may_be_known(const Observation& seen);
  void hold(const std::string& store_path, Examined examined);
  /// A known file that was named or listed, and then was not there.
  void note_vanished(const Address& address);

  /// A new file that a budget left unread.
  void note_unread(const Address& address);

  /// Pairs them with what is gone, and publishes all of both.
  Status settle(Night::Tally tally, bool reports_missing);
  /// Instead, when the sweep was stopped: publishes what can only be rot.
  Status settle_rot();

 private:
  struct Held {
    std::string store_path;
    std::string path;
    Observation seen;
    /// Many files share one, unless there is something to say about them. Null if it is unread.
    std::shared_ptr<const Examined> examined;
  };
  struct Gone {
    std::string store_path;
    const EntryTable::Entry* entry;
    bool is_in_scope;
    std::size_t successor = kUnpaired;  ///< the file that has its path now
  };

  [[nodiscard]] std::optional<std::string> path_in_scope(const std::string& store_path) const;
  bool has_trait(std::uint64_t trait);
  Result<std::vector<Gone>> find_gone();
  std::vector<std::size_t> find_moves(const std::vector<Held*>& held, std::vector<Gone>& gone);
  Status give_verdict(Held& one, const std::optional<Verdicts::Known>& known,
                      std::vector<Record>& records);
  Status report_missing(std::vector<Gone> gone, const std::vector<std::uint64_t>& unread_sizes);

  Run& run_;
  Baseline& baseline_;
  const Scope& scope_;
  Verdicts& verdicts_;
  WorkingFiles& working_files_;
  std::once_flag indexed_;
  std::vector<std::uint64_t> traits_;
  std::mutex mutex_;
  std::deque<Held> held_;
  std::map<std::string, std::string> vanished_;  // from the path in the store to that of the record
};

}  // namespace talus
