// A file that appears under its name only once it is whole, and the sinks and scratch files that
// writing it takes.
#pragma once

#include <mutex>

#include "core/buffer.h"
#include "core/context.h"
#include "core/sink.h"
#include "store/output_area.h"
#include "store/posix.h"

namespace talus {

/// A Sink on a file descriptor, which gathers small writes.
class FileSink final : public Sink {
 public:
  /// Does not own `file`. `name` is for messages. Scratch is made in the area, if there is one.
  FileSink(int file, std::string name, const Context* context = nullptr, OutputArea* area = nullptr)
      : file_(file), name_(std::move(name)), context_(context), area_(area) {}

  std::unique_ptr<Scratch> make_scratch() override;

  [[nodiscard]] std::uint64_t size() const override { return flushed_ + pending_.size(); }
  Status append(Bytes bytes) override;
  Result<Errand> append_later(Bytes bytes) override;
  Status overwrite(std::uint64_t offset, Bytes bytes) override;
  Status flush();

 private:
  Status write_out(Bytes bytes);

  int file_;
  std::string name_;
  const Context* context_;
  OutputArea* area_;
  Buffer room_;
  MutableBytes pending_;
  std::uint64_t flushed_ = 0;
  bool has_gaps_ = false;  // so the descriptor's own position means nothing
};

/// Room in a file without a name, in the output folder. It is made when it is first needed.
class ScratchFile final : public Scratch {
 public:
  /// Without an area it lies in TMPDIR.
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

class Draft : Pinned {
 public:
  struct Manner {
    mode_t mode = DEFFILEMODE;
    /// Where it waits, in an area that syncs all its files at once. If this is empty, the name
    /// follows from the path, so that the next run takes over what a killed one left.
    std::string temporary;
    OutputArea* area = nullptr;
    const Context* context = nullptr;  ///< whose stop ends the writing
  };

  enum class Existing : std::uint8_t { replace, keep };
  using Send = std::function<Result<bool>(Fd finished, Existing)>;

  static Result<std::unique_ptr<Draft>> create(const std::string& path, const Manner& manner);
  /// For a path that is on no disk. It waits in TMPDIR, and `send` commits it.
  static Result<std::unique_ptr<Draft>> create_elsewhere(const std::string& path,
                                                         const Manner& manner, Send send);
  Draft(std::string path, std::string temporary, Fd file, const Manner& manner)
      : path_(std::move(path)),
        temporary_(std::move(temporary)),
        file_(std::move(file)),
        sink_(file_.get(), path_, manner.context, manner.area) {}
  ~Draft();

  [[nodiscard]] const std::string& path() const { return path_; }
  Sink& sink() { return sink_; }
  [[nodiscard]] const Fd& descriptor() const { return file_; }
  /// After the last write.
  Status set_time(std::int64_t modified);

  /// False if it kept a file that was there.
  Result<bool> commit(Existing existing);
  /// Closes it and leaves it under its temporary name, for a caller that commits several together.
  Status hand_over();

 private:
  std::string path_;
  std::string temporary_;  // empty once it is no longer ours to remove
  Fd file_;
  FileSink sink_;
  Send send_;
};

}  // namespace talus
