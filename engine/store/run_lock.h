// Telling whether another run is over. While it lives, a run holds a lock on a file that says
// which process it is. Either kind of evidence may be lacking, as on a cluster's file system, and
// then the run counts as alive.
#pragma once

#include <string>

#include "store/posix.h"

namespace talus {

/// A process, as far as it can be told from outside.
struct Runner {
  std::string host;
  std::string boot;
  std::string pid_space;
  std::string pid;
  std::string birth;  ///< tells it from a later process with the same number
  bool holds_lock = false;

  static const Runner& self();
  [[nodiscard]] std::string to_text() const;
  static std::optional<Runner> parse(std::string_view text);
};

enum class LockTest : std::uint8_t { free, held, unsupported };
enum class Life : std::uint8_t { over, alive, unknown };

/// `birth_now` is that of the process which has the other's number here, and empty if none has.
Life judge_life(const std::optional<Runner>& other, const Runner& self, LockTest lock,
                std::string_view birth_now);

/// Nothing if there is no such file.
std::optional<Life> life_behind(const std::string& lock_path);

/// Creates the file, and marks it as this process's. Not open if another run got in the way.
Result<Fd> take_run_lock(const std::string& path);

}  // namespace talus
