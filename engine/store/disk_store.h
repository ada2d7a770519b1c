// A file as a Source, whether it is on disk, on a web server or in a bucket. On disk it uses pread,
// since a mapping is slower for small files and turns a bad sector into a signal.
#pragma once

#include <fcntl.h>

#include <map>

#include "core/context.h"
#include "core/source.h"
#include "store/posix.h"

namespace talus {

class RemoteFile;

class FileSource final : public Source {
 public:
  explicit FileSource(const Cancellation& cancellation);
  ~FileSource() override;

  /// Reads a small file whole, and the head of any other. Never waits for a FIFO or a device.
  Status open(const char* path, int folder = AT_FDCWD);

  /// Reads nothing of a local file yet, so that a bad sector in its head is no worse than another.
  Status open_lazily(const char* path);
  /// `open` in steps, between which the disk can work.
  Status open_unread(const char* path, int folder = AT_FDCWD);
  void ask_for_head() const;
  Status read_head();
  /// Lets a distant file's next few bytes from here be on their way.
  void ask_early(std::uint64_t offset) const;

  /// Reads the open file afresh.
  Status reload();

  [[nodiscard]] const FileStamp& stamp() const { return stamp_; }

  /// Whether someone has written to the file since it was loaded.
  [[nodiscard]] bool has_changed() const;

  /// By a program on this machine. False if that cannot be told, as for another user's file.
  [[nodiscard]] bool is_open_for_writing() const;

  [[nodiscard]] bool is_distant() const override { return remote_ != nullptr; }
  void expect(std::span<const ByteRange> ranges) const override;
  /// What the storage says that the file's checksums are: in hex, by the names of their kinds.
  [[nodiscard]] Result<std::map<std::string, std::string>> stated_checksums() const;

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
  std::unique_ptr<RemoteFile> remote_;
  FileStamp stamp_;
  Buffer resident_;
};

/// A text file of at most `most_bytes`, or nothing if there is no such file.
Result<std::optional<std::string>> read_small_file(const std::string& path,
                                                   std::uint64_t most_bytes);

}  // namespace talus
