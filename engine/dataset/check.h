// Applies an action to a file on disk, or to each member if it is an archive.
#pragma once

#include "dataset/dataset.h"
#include "dataset/disk_file.h"
#include "formats/archives/container.h"

namespace talus {

using Publish = std::function<void(std::span<const Record>)>;

Result<std::shared_ptr<const Container>> list_members(Run& run, DiskFile& archive, Packing packing,
                                                      Findings& findings);

/// Publishes a record for each member. `record` takes what concerns the archive itself.
Status examine_members(Run& run, const Action& action, DiskFile& archive, Packing packing,
                       Record& record, const Publish& publish);

/// One pass that writes nothing, in which a VRT stands for its files.
Status read_inputs(Run& run, const Action& action);

Status verify(Run& run);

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
