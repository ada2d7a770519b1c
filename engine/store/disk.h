// What is done to files and folders on a disk, besides reading and writing them.
#pragma once

#include <string>

#include "core/result.h"
#include "store/posix.h"

namespace talus {

inline constexpr std::string_view kLedgerName = ".talus.ledger";
inline constexpr std::string_view kKeptName = ".talus.kept";
inline constexpr std::string_view kTemporaryPrefix = ".talus-";
inline constexpr std::string_view kTemporarySuffix = ".tmp";

inline bool is_temporary(std::string_view name) {
  return name.starts_with(kTemporaryPrefix) && name.ends_with(kTemporarySuffix);
}

/// Whether Talus gave the name to a file or a folder for its own use.
inline bool is_own_name(std::string_view name) {
  return is_temporary(name) || name == kLedgerName || name == kKeptName;
}

/// What may be lost where it cannot be set, as only root can give a file away.
enum class Leeway : std::uint8_t { none, all_but_access };

/// Gives `file` the owner, the whole mode, the ACLs and the extended attributes of `model`.
/// Returns false if some of them were lost.
Result<bool> copy_attributes(const std::string& model, const Fd& file, Leeway leeway);

/// Makes a folder that has the attributes of `model` from the moment that it has its name.
Status make_folder_like(const std::string& model, const std::string& path);

/// Only root can give a file away, so for others this does nothing.
void give_to_owner_of_folder(const Fd& file, const std::string& path);
/// Makes a folder, and gives it away likewise.
Status make_folder_for_owner_above(const std::string& path);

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
/// For its owner alone.
Status make_private_folder(const std::string& path);
/// False if it stays, as it does unless it is empty.
bool remove_empty_folder(const std::string& path);

/// Takes the place of whatever has the name. False, with errno set, on failure.
bool rename_file(const std::string& from, const std::string& to);
Status link_file(const std::string& existing, const std::string& path);

/// Opens a file of Talus's own that needs no draft, and makes it if need be. On failure, errno says
/// why.
enum class Writing : std::uint8_t { appending, afresh };
Fd open_for_writing(const std::string& path, Writing writing);

bool has_holes(const std::string& path);
/// Leaves out the pages that are all zeros. The file ends with these bytes.
Status write_with_holes(const Fd& file, Bytes bytes, std::uint64_t offset, const std::string& path);

/// The folders that a table such as /etc/fstab lists.
std::vector<std::string> mount_points_in(const char* table);

}  // namespace talus
