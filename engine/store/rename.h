// Giving a finished file its name.
#pragma once

#include <string>

#include "core/result.h"

namespace talus {

/// False if something already has the name.
Result<bool> rename_if_free(const std::string& from, const std::string& to);

/// Gives `from` the mode and, where that is allowed, the owner of `to`, and syncs it.
Status prepare_to_replace(const std::string& from, const std::string& to);

/// Syncs the file first, so that a power cut leaves the old content or the new.
Status sync_and_replace(const std::string& from, const std::string& to);

/// Two files take each other's names, and `second` always names one of them if the file system has
/// exchanges or links. A failure loses neither.
Status exchange_names(const std::string& first, const std::string& second);

/// So that a new name outlasts a power cut.
Status sync_folder_of(const std::string& path);

/// Makes the folder and any above it. An empty path is the current folder.
Status make_folders(const std::string& path);

}  // namespace talus
