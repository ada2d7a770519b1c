// The folders of a store that are disks of their own. While such a disk is absent its files look
// deleted, and to restore them would fill the disk beneath.
#pragma once

#include <string>
#include <vector>

#include "integrity/store_root.h"

namespace talus {

/// Notes in the baseline which folders are mounted now. Returns the absolute paths of those that
/// were or should be, and hold none of their files.
Result<std::vector<std::string>> survey_mount_points(Baseline& baseline, const Scope& scope);

}  // namespace talus
