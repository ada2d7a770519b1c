// Tells which new files are vanished ones under another path.
#pragma once

#include <span>

#include "integrity/judgement.h"

namespace talus {

struct NewFile {
  std::string_view name;  ///< without its folder
  Observation seen;
  bool is_hashed = true;  ///< false if a budget left only its size and time
};

struct GoneFile {
  std::string_view name;
  FileState state;
};

inline constexpr std::size_t kUnpaired = std::numeric_limits<std::size_t>::max();

/// For each new file, the number of the one that is gone. They are asked for by number, since there
/// may be millions.
std::vector<std::size_t> pair_moves(std::size_t new_files,
                                    const std::function<NewFile(std::size_t)>& new_file,
                                    std::size_t gone_files,
                                    const std::function<GoneFile(std::size_t)>& gone_file);

}  // namespace talus
