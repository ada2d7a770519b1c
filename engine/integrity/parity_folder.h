// The parity files beside a baseline, and which content each of them holds.
#pragma once

#include <atomic>
#include <deque>

#include "dataset/run.h"
#include "integrity/parity_format.h"
#include "store/draft.h"

namespace talus {

inline constexpr std::string_view kParitySuffix = ".parity";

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
    bool is_readable = true;
  };
  struct Holding {
    std::uint64_t key = 0;
    ParityFile* file = nullptr;
  };

  ParityFolder(Run& run, std::string path) : run_(run), path_(std::move(path)) {}

  /// Reads the index of every file. One that is damaged gets a warning, and holds nothing.
  Status load();
  [[nodiscard]] const std::string& path() const { return path_; }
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
  void load_index(ParityFile& file);
  void warn(ParityFile& file, const Error& error);
  void note_members(ParityFile& file, const parity::Layout& layout,
                    std::span<const parity::Member> members);

  Run& run_;
  std::string path_;
  std::deque<ParityFile> files_;
  std::vector<Holding> holdings_;
  std::vector<std::string> leftovers_;
  std::mutex mutex_;
  std::vector<Holding> new_holdings_;
  std::int64_t last_name_ = 0;
};

}  // namespace talus
