// The paths of --files-from. They are kept in a nameless file, so that a list of any length
// costs no memory and a list from a pipe can be read more than once.
#pragma once

#include "core/context.h"
#include "dataset/walk.h"

namespace talus {

class PathList {
 public:
  /// "-" is standard input.
  static Result<PathList> read(const std::string& path, char separator,
                               const Cancellation& cancellation);

  /// Starts from the first path.
  [[nodiscard]] NextRoot roots() const;

 private:
  std::shared_ptr<const Fd> copy_;
  char separator_ = '\n';
};

}  // namespace talus
