// A report or a baseline, which appears under its name only once it is whole.
#pragma once

#include "store/file_sink.h"
#include "store/posix.h"

namespace talus {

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
