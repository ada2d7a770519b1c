// A file on disk as a Source. It uses pread, since a mapping is slower for small files and turns
// a bad sector into a signal.
#pragma once

#include <fcntl.h>

#include "bytes/source.h"
#include "core/cancellation.h"
#include "storage/posix.h"

namespace talus {

class FileSource final : public Source {
 public:
  explicit FileSource(const Cancellation& cancellation) : Source({}), cancellation_(cancellation) {}

  ~FileSource() override { drop_cached(0); }

  /// Reads a small file whole, and the head of any other. Never waits for a FIFO or a device.
  Status open(const char* path, int folder = AT_FDCWD);

  /// The same in steps, between which the disk can work.
  Status open_unread(const char* path, int folder = AT_FDCWD);
  void ask_for_head() const;
  Status read_head();

  /// Reads the open file afresh.
  Status reload();

  [[nodiscard]] const FileStamp& stamp() const { return stamp_; }

  /// Whether someone has written to the file since it was loaded.
  [[nodiscard]] bool has_changed() const;

  /// By a program on this machine. False if that cannot be told, as for another user's file.
  [[nodiscard]] bool is_open_for_writing() const;

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override;

  Status take_stamp();
  [[nodiscard]] std::size_t head_size() const {
    return stamp_.size <= kBlockSize ? stamp_.size : kHeadSize;
  }
  /// The first `length` bytes, or all for 0, if the run bypasses the cache.
  void drop_cached(std::uint64_t length) const;
  [[nodiscard]] Status wait_for_turn(std::size_t bytes) const;

  const Cancellation& cancellation_;
  Fd file_;
  FileStamp stamp_;
  Buffer resident_;
};

/// A text file of at most `most_bytes`, or nothing if there is no such file.
Result<std::optional<std::string>> read_small_file(const std::string& path,
                                                   std::uint64_t most_bytes);

}  // namespace talus
