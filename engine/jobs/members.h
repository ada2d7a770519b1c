// The members of an archive, expanded in memory and examined like files.
#pragma once

#include "io/archive.h"
#include "jobs/examine.h"

namespace talus {

using PublishMembers = std::function<void(std::span<const Record>)>;

/// `record` takes what concerns the archive itself. A gzip file and its one member share it.
Status examine_archive(Run& run, const Action& action, const Item& archive, Packing packing,
                       Record& record, const PublishMembers& publish);

}  // namespace talus
