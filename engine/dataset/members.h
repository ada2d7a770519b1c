// The members of an archive, examined like files.
#pragma once

#include "dataset/disk_file.h"
#include "dataset/examine.h"
#include "formats/archives/container.h"

namespace talus {

using Publish = std::function<void(std::span<const Record>)>;

Result<std::shared_ptr<const Container>> list_members(Run& run, DiskFile& archive, Packing packing,
                                                      Findings& findings);

/// Publishes a record for each member. `record` takes what concerns the archive itself.
Status examine_members(Run& run, const Action& action, DiskFile& archive, Packing packing,
                       Record& record, const Publish& publish);

}  // namespace talus
