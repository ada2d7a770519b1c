// Finds the root that a baseline's paths count from, wherever the store is mounted today. A file
// outside that root has a path that begins with "..", so adding a root changes no entry.
#pragma once

#include "dataset/inputs.h"
#include "integrity/baseline.h"

namespace talus {

struct FoundStore {
  std::string root;
  bool is_copy = false;  ///< the store is still where it was
};

/// `baseline` is null if there is none yet.
Result<FoundStore> find_store(const Inputs& inputs, Baseline* baseline);

/// The path of a file that lies so far from the store.
std::string path_from_store(std::string_view store_path, std::string_view store);

/// False where that cannot be told, as below a folder that may not be read.
bool is_gone(const std::string& path, const Inputs& inputs);

/// The PATHs of a run.
class Scope {
 public:
  explicit Scope(const Inputs& inputs);

  /// How a walk would spell an absolute path. Nothing if no PATH holds it.
  [[nodiscard]] std::optional<Root> find(const std::string& whole) const;

  /// The same, or else the path as it is.
  [[nodiscard]] std::string spelling_of(const std::string& whole) const {
    return find(whole).value_or(Root{whole}).path;
  }

 private:
  struct Held {
    std::string path;
    std::string whole;
  };

  std::vector<Held> roots_;
};

}  // namespace talus
