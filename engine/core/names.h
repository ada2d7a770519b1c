// The words for enumerations, as users read and type them.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <optional>
#include <string_view>

#include "talus/finding.h"
#include "talus/options.h"

namespace talus {

inline constexpr std::array<std::string_view, 8> kDTypeNames{
    "uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64"};
inline constexpr std::array<std::string_view, 2> kSeverityNames{"warning", "error"};
inline constexpr std::array<std::string_view, 4> kVerdictNames{"ok", "warning", "failed",
                                                               "skipped"};
inline constexpr std::array<std::string_view, 33> kCodeNames{"INVALID_MAGIC",
                                                             "UNSUPPORTED_VERSION",
                                                             "INVALID_HEADER_LENGTH",
                                                             "INVALID_FIELD_VALUE",
                                                             "MISSING_REQUIRED_FIELD",
                                                             "HEADER_CHECKSUM_MISMATCH",
                                                             "INVALID_PAYLOAD_LENGTH",
                                                             "UNSUPPORTED_COMPRESSION",
                                                             "DECOMPRESSION_FAILED",
                                                             "PAYLOAD_CHECKSUM_MISMATCH",
                                                             "TRUNCATED",
                                                             "FILE_CHECKSUM_MISMATCH",
                                                             "TEXT_MODE_DAMAGE",
                                                             "EMPTY_FILE",
                                                             "LFS_POINTER",
                                                             "ERROR_PAGE",
                                                             "TRAILING_BYTES",
                                                             "MISSING_END_MARKER",
                                                             "MISSING_PADDING",
                                                             "INCONSISTENT_FIELD",
                                                             "EXTENSION_MISMATCH",
                                                             "IO_ERROR",
                                                             "LIMIT_EXCEEDED",
                                                             "UNKNOWN_FORMAT",
                                                             "OUTPUT_EXISTS",
                                                             "OUTPUT_COLLISION",
                                                             "VALUE_OUT_OF_RANGE",
                                                             "NOT_REPRESENTABLE",
                                                             "SILENT_CHANGE",
                                                             "FILE_MISSING",
                                                             "FILE_CHANGED",
                                                             "MANIFEST_MISMATCH",
                                                             "MASS_CHANGE"};

constexpr std::string_view name_of(DType dtype) { return kDTypeNames[static_cast<int>(dtype)]; }

constexpr std::string_view name_of(Severity severity) {
  return kSeverityNames[static_cast<int>(severity)];
}

constexpr std::string_view name_of(Verdict verdict) {
  return kVerdictNames[static_cast<int>(verdict)];
}

constexpr std::string_view name_of(std::endian endian) {
  return endian == std::endian::big ? "big" : "little";
}

constexpr std::string_view name_of(MeshKind kind) {
  return kind == MeshKind::xyz ? "xyz" : "jis-x0410";
}

template <class Enum, std::size_t kCount>
constexpr std::optional<Enum> from_name(const std::array<std::string_view, kCount>& names,
                                        std::string_view name) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) return std::nullopt;
  return static_cast<Enum>(found - names.begin());
}

}  // namespace talus
