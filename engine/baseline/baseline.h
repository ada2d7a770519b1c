// The record of a store's files. docs/sweeps.md describes the schema.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <set>
#include <thread>

#include "baseline/entry_table.h"
#include "bytes/database.h"
#include "core/record.h"

namespace talus {

class Baseline {
 public:
  /// The bytes of a baseline without entries.
  static Result<std::string> empty_image();

  /// Locks the file until the baseline is destroyed, and checks every entry.
  static Result<std::unique_ptr<Baseline>> open(const std::string& path, std::int64_t now);

  /// Where the store was last seen. Empty in a new baseline.
  [[nodiscard]] const std::string& root() const { return root_; }
  void set_root(std::string root) { root_ = std::move(root); }

  /// The share of the store that it was made for. Talus 1.0 did not say.
  Result<std::optional<Shard>> share();
  Status set_share(Shard share);

  /// The entries as they were at the start.
  EntryTable& entries() { return entries_; }

  /// Threads may put and remove at the same time.
  /// `checked` is when the file last passed a sweep, unless that is now.
  Status put(std::string_view path, const FileState& state,
             std::optional<std::int64_t> checked = std::nullopt);
  Status remove(std::string_view path);

  /// The paths of the entries that this sweep has not met, as far as `wanted` says so.
  Result<std::vector<std::string>> unseen_paths(
      const std::function<bool(const std::string&)>& wanted);

  /// Asks about the paths below a folder, or all for the empty one, until `test` is true.
  Result<bool> any_path_in(const std::string& folder,
                           const std::function<bool(std::string_view)>& test);

  /// Retimings are kept until every file has been looked at after them.
  Status add_retiming(std::int64_t before, std::int64_t after);
  Result<std::vector<Retiming>> retimings();

  /// The folders that are disks of their own, by their paths in the store.
  Result<std::set<std::string>> mount_points();
  Status set_mount_points(const std::set<std::string>& folders);

  // Without one of these two, nothing is ever committed.
  /// From now on, changes are committed every two seconds.
  void start_committing();
  /// The sweep is of a copy at `root`, which may be older. `finish` decides about all its changes.
  Status start_trial(std::string root);
  [[nodiscard]] bool is_on_trial() const { return home_.has_value(); }

  /// Notes which entries were checked, and commits.
  Status finish(bool passes_trial);

 private:
  Status load(const std::string& path);
  Status read_entries();
  void commit_in_turns(const std::stop_token& stop);
  Status note_checks();
  Status commit();

  std::unique_ptr<Database> database_;
  Statement put_;
  Statement remove_;
  Statement add_retiming_;
  std::optional<std::string> home_;  // the root before a trial
  std::int64_t now_ = 0;
  std::string root_;
  std::int64_t count_ = 0;
  std::int64_t swept_ = 0;
  EntryTable entries_;
  std::mutex mutex_;
  bool has_changes_ = false;
  bool needs_count_ = false;
  Status committed_;
  std::jthread committer_;
};

}  // namespace talus
