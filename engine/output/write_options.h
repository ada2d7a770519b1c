// The options that say where outputs go, and how they are stored.
#pragma once

#include "core/options.h"
#include "formats/format.h"

namespace talus {

/// What to do about the output folder.
struct OutputOptions {
  std::string output;
  ExistingOutput existing = ExistingOutput::fail;
  bool dry_run = false;
  bool sync = true;
};

struct ConvertOptions : OutputOptions {
  WriteOptions write;  ///< its format may be left to the extension of `output`
  bool checks = false;
};

void add_output_options(Options& table, ConvertOptions& options, std::string_view what_out_is);
void add_write_options(Options& table, WriteOptions& options);

/// A number, or "Z/X/Y".
std::optional<std::uint64_t> parse_tile_id(std::string_view text);

Result<const Format*> writable_format(std::string_view name);

/// Fails if an output that is to be a folder is named like a file that Talus does not write.
Status check_folder_name(const std::string& output);

Status check_max_error(double metres);

/// Fails for options that the format can honour for no input at all.
Status check_write_options(const WriteOptions& options, const Format& format,
                           std::string_view extension);

/// Stands for the options and the version of Talus, in the ledger.
std::uint64_t fingerprint_of(ReadOptions read, WriteOptions write);

}  // namespace talus
