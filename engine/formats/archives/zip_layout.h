// Accounts for every byte of a zip file: the members must fill the room before the directory, and
// each must say of itself what the directory says of it.
#pragma once

#include "formats/archives/zip_records.h"

namespace talus {

struct ZipLayout {
  /// For each entry, where its data begins, or why it cannot be trusted.
  std::vector<Result<std::uint64_t>> data_offsets;
  Status soundness;
};

/// The entries must be in the order of their offsets.
Result<ZipLayout> check_zip_layout(const Source& archive, const ZipDirectory& directory,
                                   Findings& findings);

}  // namespace talus
