// The names in a folder, read from the kernel in large steps and without a copy of each.
#pragma once

#include <optional>

#include "core/buffer.h"
#include "core/byte_reader.h"
#include "store/posix.h"

namespace talus {

/// Holds until its listing is asked for the next one.
struct FolderEntry {
  std::string_view name;
  std::uint64_t inode;
  unsigned char type;  ///< a DT_ constant
};

Fd open_folder(const std::string& path);

class FolderListing {
 public:
  /// Does not own `folder`.
  explicit FolderListing(const Fd& folder) : folder_(folder.get()) {}

  /// Nothing at the end.
  Result<std::optional<FolderEntry>> next();

  /// All names, if one step read them. It does for a few thousand. Ask before `next`.
  Result<std::optional<std::vector<std::string_view>>> all_at_a_glance();

 private:
  Status refill();

  int folder_;
  Buffer room_;
  ByteReader records_{{}};
  bool has_ended_ = false;
};

}  // namespace talus
