// Finds the members of a tar file, and accounts for all that lies between and behind them.
#pragma once

#include "formats/archives/container.h"
#include "formats/archives/libarchive.h"

namespace talus {

/// A run of a member's bytes that the archive stores. Between runs, a sparse member is zero.
struct Extent {
  std::uint64_t start = 0;
  std::uint64_t length = 0;
};

struct TarMember : Member {
  std::uint64_t offset = 0;     ///< of its data in the tar
  std::vector<Extent> extents;  ///< empty unless it is sparse
  bool is_lost = false;         ///< a hard link to nothing
};

/// Reads to the very end, also past damage, and returns the first that it met. Each piece from
/// `read_on` but the last must be a whole number of tar blocks.
Status list_tar(const LibArchive::Supply& read_on, std::vector<TarMember>& members,
                Findings& findings);

}  // namespace talus
