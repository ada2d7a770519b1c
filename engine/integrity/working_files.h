// Tells the files that a program makes and removes as it works from those that people keep.
#pragma once

#include <map>
#include <mutex>

#include "core/context.h"
#include "integrity/baseline.h"

namespace talus {

/// It goes by paths in the store. Threads may call at the same time.
class WorkingFiles {
 public:
  WorkingFiles(const Context& context, Baseline& baseline)
      : context_(context), baseline_(baseline) {}

  /// Whether it is the log or the index of a database. SQLite would replay an old log.
  [[nodiscard]] bool is_scratch(std::string_view store_path) const;

  /// The answer for a Git repository stays the same throughout the run.
  FileRole role_of(std::string_view store_path);

  /// A repository that has lost both these files is gone, and so all its files are missed. Returns
  /// its folder, or nothing for any other file.
  static std::string_view repository_marked_by(std::string_view store_path);

 private:
  bool is_repository(const std::string& folder);

  const Context& context_;
  Baseline& baseline_;
  std::mutex mutex_;
  std::map<std::string, bool> repositories_;
};

}  // namespace talus
