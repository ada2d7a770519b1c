// All that a file or a folder has besides its content and its time.
#pragma once

#include <string>

#include "store/posix.h"

namespace talus {

/// What may be lost where it cannot be set, as only root can give a file away.
enum class Leeway : std::uint8_t { none, all_but_access };

/// Gives `file` the owner, the whole mode, the ACLs and the extended attributes of `model`.
/// Returns false if some of them were lost.
Result<bool> copy_attributes(const std::string& model, const Fd& file, Leeway leeway);

/// Makes a folder that has the attributes of `model` from the moment that it has its name.
Status make_folder_like(const std::string& model, const std::string& path);

}  // namespace talus
