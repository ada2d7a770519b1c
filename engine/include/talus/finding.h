// What Talus has to say about a file.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "talus/export.h"

namespace talus {

/// Explained in docs/findings.md. Later releases may add codes at the end.
enum class Code : std::uint8_t {
  invalid_magic,
  unsupported_version,
  invalid_header_length,
  invalid_field_value,
  missing_required_field,
  header_checksum_mismatch,
  invalid_payload_length,
  unsupported_compression,
  decompression_failed,
  payload_checksum_mismatch,
  truncated,
  file_checksum_mismatch,
  text_mode_damage,
  empty_file,
  lfs_pointer,
  error_page,
  trailing_bytes,
  missing_end_marker,
  missing_padding,
  inconsistent_field,
  extension_mismatch,
  io_error,
  limit_exceeded,
  unknown_format,
  output_exists,
  output_collision,
  value_out_of_range,
  not_representable,
  silent_change,
  file_missing,
  file_changed,
  manifest_mismatch,
  mass_change,
  file_extra,
  content_differs,
  heights_differ,
  georeferencing_differs,
  metadata_lost,
  unstated_nodata,
  no_valid_samples,
  spike,
  unlike_siblings,
  stale_overview,
  broken_cog,
};

/// The code as reports spell it, such as "INVALID_MAGIC".
TALUS_API std::string_view name_of(Code code);

enum class Severity : std::uint8_t { warning, error };

struct Finding {
  Severity severity = Severity::error;
  Code code = Code::io_error;
  std::optional<std::uint64_t> offset;  ///< in bytes, where the finding has a place in the file
  std::string message;
};

enum class Verdict : std::uint8_t { ok, warning, failed, skipped };

}  // namespace talus
