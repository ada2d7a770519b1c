// Keeps a store's parity in step with its baseline.
//
// Parity files are never changed. One that holds content which is gone is stale: its other members
// get new parity, and only then is it removed. A member that is damaged can get none, and so its
// old parity stays, whatever else happens. At every moment, then, each file in the folder is right
// about what it names.
#pragma once

#include "integrity/baseline.h"
#include "integrity/judgement.h"
#include "integrity/parity_maker.h"

namespace talus {

class ParityUpkeep {
 public:
  /// Null for a baseline without parity.
  static Result<std::unique_ptr<ParityUpkeep>> open(Run& run, const SweepOptions& options,
                                                    Baseline& baseline);
  ParityUpkeep(Run& run, const SweepOptions& options, Baseline& baseline, parity::Rate rate,
               std::string owner);

  [[nodiscard]] const ParityFolder& folder() const { return folder_; }

  // Threads may call these at the same time.
  /// Before a file is read. Null if its content is expected to have parity, which is checked now.
  std::unique_ptr<ParityMaker::Capture> capture(const FileState* known, const FileStamp& found);
  /// Keeps the parity if this content is, or may become, the good one.
  void offer(ParityMaker::Capture& capture, const FileState* known, const Observation& seen);

  /// A file lacks this content. `can_mend` is nothing if that was not tried.
  void note_damage(const FileState& good, std::optional<bool> can_mend);

  /// After the last change to the baseline, and before that is committed.
  Status renew();
  /// After the commit.
  Status finish();

 private:
  Status start(std::uint64_t expected_files, ParityFolder::Whose whose);
  [[nodiscard]] bool knows(const parity::Member& member) const;
  Status list_contents();
  [[nodiscard]] bool is_wanted(std::uint64_t key) const;
  void mark_stale_files();
  [[nodiscard]] std::vector<std::uint64_t> unprotected_in_stale_files() const;
  Status read_again(const std::vector<std::uint64_t>& keys, bool shares);
  Status fill_up_pool();
  void choose_what_stays();
  Status give_up_parity();
  Status copy_baseline();
  void report(const std::string& path, Failure failure, Severity severity);
  void summarize() const;

  Run& run_;
  Intake intake_;
  bool ends_;  // after --parity 0
  bool checks_;
  bool writes_;
  Baseline& baseline_;
  parity::Rate rate_;
  ParityFolder folder_;
  ParityMaker maker_;
  std::vector<parity::Member> contents_;  // of all entries, by their keys
  std::set<const ParityFolder::ParityFile*> retired_;
  std::set<std::uint64_t> alarms_;  // the keys of the entries that have one
  std::mutex mutex_;
  std::map<std::uint64_t, bool> damage_;  // whether parity is known to mend it
};

}  // namespace talus
