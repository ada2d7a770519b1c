// Applies an action to a file on disk, or to each member if it is an archive.
#pragma once

#include "dataset/disk_file.h"
#include "dataset/examine.h"
#include "dataset/members.h"

namespace talus {

/// The record of the file itself, or nothing if the run is stopping. An archive's members are
/// published as they go.
std::optional<Record> visit(Run& run, const Action& action, DiskFile& file, bool named);
/// The same, with the members going to `publish`.
std::optional<Record> visit(Run& run, const Action& action, DiskFile& file, bool named,
                            const Publish& publish);

Failure changed_while_read();

/// One pass over the inputs, with a record for each.
Status act_on_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs);

/// One pass that publishes only the records that are `wanted`.
Status scan_inputs(Run& run, const Action& action, const std::shared_ptr<Cursor>& inputs,
                   const std::function<bool(Record&)>& wanted);

}  // namespace talus
