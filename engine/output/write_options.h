// Checks what the user asks for, before any file is read.
#pragma once

#include "core/record.h"
#include "dataset/file.h"
#include "formats/format.h"
#include "talus/options.h"

namespace talus {

/// The options, and the version of Talus.
std::uint64_t fingerprint_of(const ReadOptions& read, const WriteOptions& write);
std::uint64_t fingerprint_of(const SurfaceOptions& surface);

/// The file as it is now, and the sidecars that have been read for it.
std::uint64_t fingerprint_of(const File& file);

Status check_read_options(const ReadOptions& options);

Result<const Format*> writable_format(std::string_view name);

/// Fails if an output that is to be a folder is named like a file that Talus does not write.
Status check_folder_name(const std::string& output);

/// Fails for options that the format can honour for no input at all.
Status check_write_options(const WriteOptions& options, const Format& format,
                           std::string_view extension);

/// After a run: names each flag that was given and made a difference to no file.
void note_idle_flags(const ReadOptions& read, const WriteOptions& write, Summary& summary);

}  // namespace talus
