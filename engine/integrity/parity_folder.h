// The parity files beside a baseline, and which content each of them holds.
//
// Links may lead several baselines to one folder. So each file has its owner's name in its own, and
// a baseline neither relies on another's files nor removes them.
#pragma once

#include <atomic>
#include <deque>

#include "dataset/run.h"
#include "integrity/parity_format.h"
#include "store/draft.h"

namespace talus {

inline constexpr std::string_view kParitySuffix = ".parity";

/// Whether other baselines may have files in it, as far as the path alone tells.
inline bool may_be_shared(const std::string& folder) {
  return stamp_of(folder, Links::keep).value_or(FileStamp{}).is_link();
}

/// Makes the folder too. The name must end with the owner's, but for its extensions.
Result<std::unique_ptr<Draft>> create_in_parity_folder(const Context& context,
                                                       const std::string& path);

/// What a member adds to a shared file. Its entry counts too, which bounds their number.
inline std::uint64_t weight_of(std::uint64_t bytes, std::uint64_t members) {
  return bytes + 32 * members;
}

class ParityFolder {
 public:
  struct ParityFile {
    std::string path;
    std::uint64_t bytes = 0;
    std::uint64_t weight = 0;
    parity::Layout layout;
    std::uint32_t groups_crc = 0;
    /// It is to be replaced, once all its members have other parity.
    std::atomic<bool> is_stale = false;
    std::atomic<bool> is_checked = false;
  };
  struct Holding {
    std::uint64_t key = 0;
    ParityFile* file = nullptr;
  };

  /// `owner` is empty for a baseline that has not had parity since Talus 1.2.
  ParityFolder(Run& run, std::string path, std::string owner, parity::KnowsMember knows)
      : run_(run), path_(std::move(path)), owner_(std::move(owner)), knows_(std::move(knows)) {}

  enum class Whose : std::uint8_t { own, anyones };
  /// Reads the index of every file. One that is damaged gets a warning, and may hold nothing.
  Status load(Whose whose);
  [[nodiscard]] Result<parity::Index> read_index(const Source& file) const {
    return parity::read_index(file, knows_);
  }
  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const std::string& owner() const { return owner_; }
  std::deque<ParityFile>& files() { return files_; }
  [[nodiscard]] const std::deque<ParityFile>& files() const { return files_; }
  /// By their keys.
  [[nodiscard]] std::span<const Holding> holdings() const { return holdings_; }

  // Threads may call these at the same time.
  [[nodiscard]] std::span<const Holding> holders_of(std::uint64_t key) const;
  /// Whether a file that is not stale holds it.
  [[nodiscard]] bool protects(std::uint64_t key) const;
  /// Reads the files that hold it to their ends, unless that has been done.
  void check_holders_of(std::uint64_t key);
  Result<std::unique_ptr<Draft>> create();
  /// Its members count from the next `take_in_new_files` on.
  Status commit(Draft& written, const parity::Layout& layout,
                std::span<const parity::Member> members);

  void take_in_new_files();
  /// Of runs that were killed.
  void remove_leftovers() const;

 private:
  void load_file(std::string path, Whose whose);
  ParityFile& add_file(std::string path, std::uint64_t bytes);
  void warn(ParityFile& file, const Error& error);
  void note_members(ParityFile& file, const parity::Layout& layout,
                    std::span<const parity::Member> members);

  Run& run_;
  std::string path_;
  std::string owner_;
  parity::KnowsMember knows_;
  std::deque<ParityFile> files_;
  std::vector<Holding> holdings_;
  std::vector<std::string> leftovers_;
  std::mutex mutex_;
  std::vector<Holding> new_holdings_;
  std::int64_t last_name_ = 0;
};

}  // namespace talus
