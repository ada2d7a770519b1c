// The hidden record, in an output folder, of which input and which options made which file.
//
// It holds an empty file "since-TIME", and logs named "RUN.BOOT.N.log". BOOT is "synced" once the
// outputs have reached the disk. Until then, they are sure to be whole only if the machine that
// wrote them has not stopped since. In a bucket there are only logs, and all are synced. An object
// cannot grow, so a run writes its newest log again from time to time.
#pragma once

#include <deque>
#include <functional>
#include <mutex>

#include "core/byte_writer.h"
#include "core/result.h"
#include "store/output_area.h"
#include "store/store.h"

namespace talus {

/// Says that a file with a certain stamp was made in a certain way. It holds for as long as the
/// file keeps that stamp, so the order of facts never matters, and losing one only costs work.
struct Fact {
  std::string_view name;  ///< below the output folder
  std::uint64_t owner = 0;
  std::uint64_t identity = 0;  ///< a hash of owner, name, size and time, or an object's ETag
  std::uint64_t proof = 0;     ///< a hash of that, the recipe, and the time of the last change
};

void append_fact(ByteWriter& out, const Fact& fact);

/// Reads up to the first fact that is torn or damaged. False if the file is gone.
bool for_each_fact(const std::string& path, const std::function<void(const Fact&)>& visit,
                   const Context& context = Context::detached());

struct Origin {
  /// Stands for the input and the target format. A new output takes the place of its owner's old
  /// ones.
  std::uint64_t owner = 0;
  /// Stands for all that the bytes depend on.
  std::uint64_t recipe = 0;
};

struct StampedPath {
  std::string path;
  FileStamp stamp;
};

/// Paths begin with the output folder. Threads may call at the same time, except for the ending.
class Ledger {
 public:
  /// Without an area, it is only read.
  Ledger(const Context& context, std::string folder, OutputArea* area);

  enum class Standing : std::uint8_t {
    unknown,
    unsynced,  ///< made this way, but a power cut may have left it incomplete
    proven,
  };
  Standing standing_of(const Origin& origin, const StampedPath& file);
  bool is_owned_by(std::uint64_t owner, const StampedPath& file);
  /// Whether the file was there before any run kept a record in this folder.
  [[nodiscard]] bool is_younger_than(const FileStamp& file) const { return file.modified < since_; }

  /// Must succeed before the first output gets its name.
  Status begin();
  /// A failure to write only costs later work, so it is kept for `trouble`.
  void record(const Origin& origin, std::span<const StampedPath> files);
  /// For work that yields no file, such as a tile without heights.
  Status record_blank(const Origin& origin);
  bool is_known_blank(const Origin& origin);
  [[nodiscard]] const Status& trouble() const { return trouble_; }

  /// The owner's earlier outputs are to go, except those that are kept. With a folder, only there.
  void supersede(std::uint64_t owner, std::optional<std::string_view> folder = std::nullopt);
  void keep(std::string_view path);
  void count_replaced(std::uint64_t files) { replaced_ += files; }

  /// Returns how many files it removed.
  Result<std::uint64_t> remove_superseded(const std::function<bool(FileId)>& must_stay);
  /// Drops the facts that no longer hold, if they are many.
  void tidy();
  /// Sends a bucket the facts that it does not have yet.
  void flush();
  /// Once the outputs are on the disk.
  void seal();

  /// A folder for what a later run can use to save work.
  [[nodiscard]] std::string store(std::string_view name) const;
  /// For its files. Those on a disk do not count among the bytes that the run has read.
  [[nodiscard]] const Context& reading() const {
    return store_.is_local() ? Context::detached() : context_;
  }

 private:
  /// Eight bytes for each, and no copy as it grows.
  class Hashes {
   public:
    void add(std::uint64_t hash) { hashes_.push_back(hash); }
    [[nodiscard]] bool empty() const { return hashes_.empty(); }
    void sort() { std::sort(hashes_.begin(), hashes_.end()); }
    [[nodiscard]] bool has(std::uint64_t hash) const {
      return std::binary_search(hashes_.begin(), hashes_.end(), hash);
    }

   private:
    std::deque<std::uint64_t> hashes_;
  };

  [[nodiscard]] std::string_view name_of(std::string_view path) const;
  [[nodiscard]] std::vector<std::string> other_logs() const;
  [[nodiscard]] std::optional<StampedPath> file_of(const Fact& fact) const;
  const Hashes& known();
  void append(Bytes facts);
  /// The caller holds `sending_`.
  void send_log();
  bool has_past();
  bool take_over(const std::string& log, bool is_trusted);

  const Context& context_;
  Store& store_;
  std::string folder_;
  std::string home_;
  OutputArea* area_;
  std::int64_t since_ = std::numeric_limits<std::int64_t>::max();
  std::once_flag looked_;
  bool has_past_ = false;
  std::once_flag loaded_;
  Hashes known_;
  std::mutex mutex_;
  Fd log_;
  std::mutex sending_;
  std::string unsent_;  // for a bucket
  std::string newest_log_;
  std::size_t full_logs_ = 0;
  Context::Clock::time_point began_ = Context::Clock::now();
  Context::Clock::time_point due_ = began_;
  Status trouble_;
  Hashes superseded_;
  Hashes kept_;
  std::atomic<std::uint64_t> replaced_ = 0;
};

}  // namespace talus
