// The record of a store's files. docs/sweeps.md describes the schema.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <set>
#include <thread>

#include "core/record.h"
#include "integrity/entry_table.h"
#include "store/database.h"

namespace talus {

class Baseline {
 public:
  /// The bytes of a baseline without entries.
  static Result<std::string> empty_image();

  /// Locks the file until the baseline is destroyed, and checks every entry. With an `image`, that
  /// stands in for the file, which is not touched.
  static Result<std::unique_ptr<Baseline>> open(const std::string& path, Bytes image = {});
  /// Also checks what no entry lies in, such as the list of free pages.
  Status check_structure();

  [[nodiscard]] const std::string& path() const { return path_; }

  /// Where the store was last seen. Empty in a new baseline.
  [[nodiscard]] const std::string& root() const { return root_; }
  void set_root(std::string root) { root_ = std::move(root); }

  /// From now on the root is that of a copy, and nothing is recorded.
  void look_at_copy(std::string root) { original_ = std::exchange(root_, std::move(root)); }
  /// The store's root, while a copy is looked at.
  [[nodiscard]] const std::optional<std::string>& original() const { return original_; }

  /// The share of the store that it was made for. Talus 1.0 did not say.
  Result<std::optional<Shard>> share();
  Status set_share(Shard share);

  struct Parity {
    std::uint32_t version = 0;
    std::uint32_t rate = 0;   ///< in hundredths of a percent. 0 if there is none.
    std::uint64_t files = 0;  ///< that its folder should have

    friend bool operator==(const Parity&, const Parity&) = default;
  };
  Result<Parity> parity();
  Status set_parity(const Parity& setting);

  struct ParityOwner {
    std::string name;      ///< empty if there is none yet
    std::string baseline;  ///< where it last lay
  };
  Result<ParityOwner> parity_owner();
  /// Commits at once, since files will bear the name.
  Status set_parity_owner(const ParityOwner& owner);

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

  /// Whether any entry has been put or removed.
  [[nodiscard]] bool has_new_entries() const { return has_new_entries_; }
  struct Content {
    std::string path;
    std::uint64_t size = 0;
    Digest digest{};
    bool has_alarm = false;
  };
  /// The entries as they are now, in batches and in the order of their paths.
  Status for_each_content(const std::function<Status(std::span<const Content>)>& visit);
  /// A few of the paths whose hash begins so, as of the first call.
  Result<std::vector<std::string>> paths_with(std::uint64_t hash_start);

  /// Retimings are kept until every file has been looked at after them.
  Status add_retiming(std::int64_t before, std::int64_t after);
  Result<std::vector<Retiming>> retimings();

  /// The folders that are disks of their own, by their paths in the store.
  Result<std::set<std::string>> mount_points();
  Status set_mount_points(const std::set<std::string>& folders);

  /// From now on, changes are committed every two seconds. Without this, none ever is.
  void start_committing();
  /// The changes from now on belong together, and wait for `finish`.
  void hold_commits() { committer_ = {}; }
  /// Notes which entries were checked, and commits.
  Status finish();

  // After `finish`.
  /// Changes with the root, any entry and the parity, but not with a night that finds nothing.
  Result<std::uint64_t> fingerprint();
  Status scan_file(std::size_t piece_bytes, const std::function<Status(Bytes)>& visit) {
    return database_->scan_file(piece_bytes, visit);
  }

 private:
  Status load(Bytes image);
  Status check_small_tables();
  Result<bool> has_table(std::string_view name);
  Status read_entries();
  void commit_in_turns(const std::stop_token& stop);
  Status note_checks();
  Status commit();

  std::unique_ptr<Database> database_;
  Statement put_;
  Statement remove_;
  std::optional<Statement> paths_with_;
  Statement add_retiming_;
  std::string path_;
  std::optional<std::string> original_;
  std::int64_t now_ = 0;
  std::uint64_t sum_of_seals_ = 0;  // at the start
  bool is_committing_ = false;
  std::string root_;
  std::int64_t count_ = 0;
  std::int64_t swept_ = 0;
  EntryTable entries_;
  std::mutex mutex_;
  bool has_changes_ = false;
  bool has_new_entries_ = false;
  bool needs_count_ = false;
  Status committed_;
  std::jthread committer_;
};

}  // namespace talus
