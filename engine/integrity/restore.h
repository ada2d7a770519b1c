// Puts good content under a file's name. At every moment the name has the old bytes or the right
// ones, and the old ones are set aside afterwards.
#pragma once

#include <optional>
#include <string>

#include "core/record.h"
#include "core/source.h"
#include "integrity/file_state.h"
#include "store/posix.h"

namespace talus {

struct Casualty {
  std::string path;
  FileState good;
  std::optional<FileStamp> found;  ///< nothing if it is missing
  std::string_view run_name;       ///< of the folder in which it is set aside
};

/// The time at which the run began, as a name that any file system takes.
std::string run_name_of(const Summary& run);

struct Restored {
  std::string kept;  ///< where the old bytes are now
  bool has_all_attributes = true;
};

/// A missing file and its folders get the attributes of `copy` and of its folders. Without a copy,
/// nothing tells who might read it, and so it is private to the owner of its folder.
Result<Restored> restore(const Casualty& casualty, const Source& content, const std::string& copy);

/// Makes it a hard link to a file that has the good content.
Result<Restored> restore_as_link(const Casualty& casualty, const std::string& sound,
                                 const std::string& copy);

}  // namespace talus
