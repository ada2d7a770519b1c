// The folder that a conversion writes into, for the length of a run.
//
// Temporary files are named ".talus-RUN-N.tmp". While the run lives it holds a lock on
// ".talus-RUN.tmp", by which --resume tells what a killed run left from another shard's work.
#pragma once

#include <atomic>
#include <memory>

#include "io/posix.h"

namespace talus {

class OutputArea {
 public:
  /// Makes the folder if need be.
  static Result<std::unique_ptr<OutputArea>> open(const std::string& folder);

  OutputArea(std::string folder, std::string run, Fd lock);
  OutputArea(const OutputArea&) = delete;
  OutputArea& operator=(const OutputArea&) = delete;
  ~OutputArea();

  std::string temporary_name();

  /// Whether the file took its present state after this run began, by the file system's clock.
  [[nodiscard]] bool is_newer_than_run(const FileStamp& file) const {
    return file.status_changed > began_;
  }

  void remove_leftovers(bool in_subfolders) const;

  [[nodiscard]] Status sync() const;

 private:
  std::string folder_;
  std::string run_;
  Fd lock_;
  std::int64_t began_;
  std::atomic<std::uint64_t> names_ = 0;
};

}  // namespace talus
