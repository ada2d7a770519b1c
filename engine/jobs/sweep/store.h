// Finds the root that a baseline's paths count from, wherever the store is mounted today. A file
// outside that root has a path that begins with "..", so adding a root changes no entry.
#pragma once

#include "baseline/baseline.h"
#include "jobs/inputs.h"

namespace talus {

/// An absolute path without links. A link to a file keeps its own name, as it would in a walk.
std::string resolved(const std::string& path);

/// `baseline` is null if there is none yet.
Result<std::string> find_store(const Inputs& inputs, Baseline* baseline);

/// Where `path`, which need not exist, lies from the store, and the reverse.
std::string path_in_store(const std::string& path, std::string_view store);
std::string path_from_store(std::string_view store_path, std::string_view store);

/// False where that cannot be told, as below a folder that may not be read.
bool is_gone(const std::string& path, const Selection& selection);

/// The PATHs of a run.
class Scope {
 public:
  explicit Scope(const Inputs& inputs);

  /// How a walk would spell an absolute path. Nothing if no PATH holds it.
  [[nodiscard]] std::optional<Root> find(const std::string& whole) const;

 private:
  struct Held {
    std::string path;
    std::string whole;
  };

  std::vector<Held> roots_;
};

}  // namespace talus
