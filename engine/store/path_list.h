// The paths of --files-from. They are kept in a nameless file, so that a list of any length
// costs no memory and a list from a pipe can be read more than once.
#pragma once

#include <functional>

#include "core/context.h"
#include "store/posix.h"

namespace talus {

class PathList {
 public:
  /// "-" is standard input. `context` must outlive the list.
  static Result<PathList> read(const std::string& path, char separator, Context& context);

  /// Starts from the first path. If the list cannot be read back, that stops the run.
  using NextPath = std::function<std::optional<std::string>()>;
  [[nodiscard]] NextPath paths() const;

 private:
  Context* context_ = nullptr;
  std::shared_ptr<const Fd> copy_;
  char separator_ = '\n';
};

}  // namespace talus
