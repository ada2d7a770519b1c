// A file that appears under its name only once it is whole, and the sinks and scratch files that
// writing it takes.
#pragma once

#include <mutex>

#include "core/buffer.h"
#include "core/context.h"
#include "core/scratch.h"
#include "core/sink.h"
#include "store/output_area.h"
#include "store/posix.h"

namespace talus {

class FileSink : public Sink {
 public:
  /// Does not own `file`. `name` is for messages. Writing stops once `cancellation` says so.
  FileSink(int file, std::string name, const Cancellation* cancellation = nullptr)
      : file_(file), name_(std::move(name)), cancellation_(cancellation) {}

  [[nodiscard]] std::uint64_t size() const override { return flushed_ + pending_.size(); }
  Status append(Bytes bytes) override;
  Status overwrite(std::uint64_t offset, Bytes bytes) override;
  Status flush();

  /// Whether a write failed because nobody reads the pipe any more.
  [[nodiscard]] bool lost_its_reader() const { return lost_its_reader_; }

 private:
  Status write_out(Bytes bytes);

  int file_;
  std::string name_;
  const Cancellation* cancellation_;
  Buffer room_;
  MutableBytes pending_;
  std::uint64_t flushed_ = 0;
  bool lost_its_reader_ = false;
};

class ScratchFile final : public Scratch {
 public:
  /// `area` is null in a dry run, which needs no room.
  explicit ScratchFile(OutputArea* area) : area_(area) {}

  Result<std::uint64_t> allocate(std::uint64_t length) override;
  void release(std::uint64_t offset, std::uint64_t length) override;
  Status write(std::uint64_t offset, Bytes bytes) override;
  Status read(std::uint64_t offset, MutableBytes out) override;

 private:
  [[nodiscard]] Failure failure(std::string_view action) const;

  OutputArea* area_;
  std::mutex mutex_;
  Fd file_;
  std::uint64_t size_ = 0;
};

class AtomicFile {
 public:
  /// The temporary name follows from `path`, so the next run takes over what a killed one left.
  static Result<std::unique_ptr<AtomicFile>> create(const std::string& path,
                                                    mode_t mode = DEFFILEMODE);

  AtomicFile(std::string path, std::string temporary, Fd file)
      : path_(std::move(path)),
        temporary_(std::move(temporary)),
        file_(std::move(file)),
        sink_(file_.get(), path_) {}
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  [[nodiscard]] const std::string& path() const { return path_; }
  Sink& sink() { return sink_; }

  [[nodiscard]] const Fd& descriptor() const { return file_; }
  /// After the last write.
  Status set_time(std::int64_t modified);
  /// False if `commit` kept a file that was there.
  [[nodiscard]] bool is_committed() const { return temporary_.empty(); }

  enum class Existing : std::uint8_t { replace, keep };
  Status commit(Existing existing);

 private:
  std::string path_;
  std::string temporary_;  // empty once it is renamed
  Fd file_;
  FileSink sink_;
};

}  // namespace talus
