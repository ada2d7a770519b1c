// What is done to files and folders on a disk, besides reading and writing them.
#pragma once

#include <string>

#include "core/result.h"
#include "store/posix.h"

namespace talus {

/// What may be lost where it cannot be set, as only root can give a file away.
enum class Leeway : std::uint8_t { none, all_but_access };

/// Gives `file` the owner, the whole mode, the ACLs and the extended attributes of `model`.
/// Returns false if some of them were lost.
Result<bool> copy_attributes(const std::string& model, const Fd& file, Leeway leeway);

/// Makes a folder that has the attributes of `model` from the moment that it has its name.
Status make_folder_like(const std::string& model, const std::string& path);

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
