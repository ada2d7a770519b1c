// Which of the files below the roots a run takes.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "core/record.h"
#include "store/posix.h"

namespace talus {

namespace vrt {
struct Rules;
}

struct Selection {
  std::vector<std::string> include;
  std::vector<std::string> exclude;
  std::optional<Shard> shard;
  bool follow_links = false;
  /// False if an archive is one file, as in a baseline.
  bool filters_members = true;
  /// Of a sweep. Paths count from there, and begin with ".." outside it.
  std::string store;
  /// For each of `exclude`, whether it has matched. Null if nobody asks.
  std::shared_ptr<std::vector<std::atomic<bool>>> excluded;

  /// Null if a VRT is a file like any other.
  std::shared_ptr<const vrt::Rules> indexes;

  /// A folder's path in its shortest form, once a walk from above has come back towards the store.
  [[nodiscard]] std::string shortest(std::string folder) const;

  /// Paths count from the root. A glob without a slash is held against the name alone.
  [[nodiscard]] bool enters_folder(const std::string& relative) const;
  [[nodiscard]] bool takes_file(const std::string& relative) const;

  [[nodiscard]] bool excludes(const std::string& relative) const;
  /// `takes_file`, for a file whose folders were not asked about on the way down.
  [[nodiscard]] bool takes_path(const std::string& relative) const;

  /// Whether `include` asks for the file itself. An archive is also opened if it does not.
  [[nodiscard]] bool includes(const std::string& relative) const;
  [[nodiscard]] bool takes_member(const std::string& archive, const std::string& member) const;

 private:
  [[nodiscard]] bool enters_folders_of(const std::string& relative) const;
};

/// The run's own files, which a walk passes over: outputs, reports and baselines.
class OwnFiles {
 public:
  void add_folder(const std::string& path);

  /// The file need not exist yet. "{shard}" in its name stands for any number.
  void add_file(const std::string& path);

  [[nodiscard]] bool has_folder(FileId folder) const;
  [[nodiscard]] bool has_file(FileId folder, std::string_view name) const;
  [[nodiscard]] bool has_name(std::string_view name) const;
  /// Of a bucket's object, which a walk from `root` has met.
  [[nodiscard]] bool has_object(std::string_view root, std::string_view path) const;

 private:
  std::vector<FileId> folders_;
  std::vector<std::pair<FileId, std::string>> files_;
};

inline constexpr std::string_view kShardPlaceholder = "{shard}";

/// Puts the shard's number, or 0 without one, in place of "{shard}".
std::string expand_shard(std::string path, const std::optional<Shard>& shard);

}  // namespace talus
