// Compares a file with its baseline entry.
#pragma once

#include "baseline/entry_table.h"
#include "jobs/sweep/sweep.h"

namespace talus {

/// Sets the record's change and adds its findings. Returns the new entry, if there is to be one.
/// `known` is null for a new file.
std::optional<FileState> judge(const FileState* known, const FileState& present, bool is_sound,
                               Intake intake, Record& record);

Record missing_record(std::string path, const FileState& known, Intake intake);

}  // namespace talus
