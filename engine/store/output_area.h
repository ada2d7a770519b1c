// The folder that a conversion writes into, for the length of a run. Outputs for a bucket wait in a
// private folder in TMPDIR.
//
// Temporary files are named ".talus-RUN-N.tmp". The run's lock is ".talus-RUN.tmp", by which
// --resume tells what a killed run left from the work of one that lives.
#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "core/context.h"
#include "core/handle.h"
#include "core/helpers.h"
#include "core/sink.h"
#include "store/posix.h"
#include "store/run_lock.h"

namespace talus {

inline constexpr std::size_t kRunNameLength = 16;

class OutputArea : Pinned {
 public:
  /// Makes the folder if need be.
  static Result<std::unique_ptr<OutputArea>> open(const Context& context,
                                                  const std::string& folder);
  OutputArea(std::string folder, std::string run, Fd lock, std::size_t most_uploads);
  ~OutputArea();

  /// Whether the outputs stay here.
  [[nodiscard]] bool is_final() const { return private_folder_.empty(); }
  [[nodiscard]] const std::string& folder() const { return is_final() ? folder_ : private_folder_; }
  [[nodiscard]] const std::string& run() const { return run_; }
  /// By the file system's clock.
  [[nodiscard]] std::int64_t began() const { return began_; }
  std::string temporary_name();

  /// Whether the file took its present state after this run began.
  [[nodiscard]] bool is_newer_than_run(const FileStamp& file) const {
    return file.status_changed > began_;
  }

  /// Of another run that has written in `folder`. Its lock lies there or in a folder above.
  static Life life_of(std::string_view run, const std::string& folder);
  /// Returns how many temporary files stay because their run is not known to be over.
  [[nodiscard]] std::uint64_t remove_leftovers(bool in_subfolders) const;
  [[nodiscard]] Status sync() const;

  /// Lets a helper do an errand that sends so many bytes on, once few enough others are waiting.
  Delivery send_on(std::uint64_t bytes, Errand errand);
  /// The first failure of those errands so far.
  [[nodiscard]] Status trouble();
  /// The same, once all are done.
  Status wait();

 private:
  std::string folder_;
  std::string run_;
  Fd lock_;
  std::int64_t began_;
  std::atomic<std::uint64_t> names_ = 0;
  std::string private_folder_;

  std::size_t most_uploads_;
  std::mutex mutex_;
  std::condition_variable has_ended_;
  std::size_t uploads_ = 0;
  std::uint64_t bytes_waiting_ = 0;
  Status trouble_;
  Helpers helpers_{most_uploads_};
};

}  // namespace talus
