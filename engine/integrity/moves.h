// Tells which files are known ones under another path.
#pragma once

#include <span>

#include "integrity/judgement.h"

namespace talus {

inline constexpr std::size_t kUnpaired = std::numeric_limits<std::size_t>::max();

/// A file that has no entry, or is not as its entry says.
struct NewFile {
  std::string_view name;  ///< without its folder. Empty if it has an entry.
  Observation seen;
  bool is_hashed = true;        ///< false if its content says nothing, or a budget left it unread
  std::size_t own = kUnpaired;  ///< the number of the entry at its path, among those that are gone
};

/// An entry whose content is no longer at its path.
struct GoneFile {
  std::string_view name;
  FileState state;
  std::size_t successor = kUnpaired;  ///< the number of the file that is there now
};

/// For each new file, the number of the one that is gone. They are asked for by number, since there
/// may be millions.
std::vector<std::size_t> pair_moves(std::size_t new_files,
                                    const std::function<NewFile(std::size_t)>& new_file,
                                    std::size_t gone_files,
                                    const std::function<GoneFile(std::size_t)>& gone_file);

}  // namespace talus
