// Text that came from users: checking it, comparing it, and showing it safely.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "talus/finding.h"
#include "talus/options.h"

namespace talus {

inline constexpr std::array<std::string_view, 8> kDTypeNames{
    "uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64"};
inline constexpr std::array<std::string_view, 2> kSeverityNames{"warning", "error"};
inline constexpr std::array<std::string_view, 4> kVerdictNames{"ok", "warning", "failed",
                                                               "skipped"};
inline constexpr std::array<std::string_view, 44> kCodeNames{"INVALID_MAGIC",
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
                                                             "MASS_CHANGE",
                                                             "FILE_EXTRA",
                                                             "CONTENT_DIFFERS",
                                                             "HEIGHTS_DIFFER",
                                                             "GEOREFERENCING_DIFFERS",
                                                             "METADATA_LOST",
                                                             "UNSTATED_NODATA",
                                                             "NO_VALID_SAMPLES",
                                                             "SPIKE",
                                                             "UNLIKE_SIBLINGS",
                                                             "STALE_OVERVIEW",
                                                             "BROKEN_COG"};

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

/// The length of the UTF-8 sequence that starts `text`, or 0 if none does.
std::size_t utf8_sequence_length(std::string_view text);

bool is_utf8(std::string_view text);
/// Text that is not UTF-8 is taken for Latin-1.
std::string as_utf8(std::string_view text);

/// How a text file was saved, going by its first bytes.
struct TextStart {
  std::size_t mark_length = 0;
  bool is_utf16 = false;
  bool is_big_endian = false;
};
TextStart start_of_text(std::string_view head);

/// A text file as UTF-8 without a byte-order mark, whether it was saved as UTF-8 or UTF-16.
std::string decode_text_file(std::string_view bytes);

/// Spells out as \xNN what a terminal or a page would act on or choke on: control characters,
/// direction overrides and invalid UTF-8.
std::string printable(std::string_view text);

/// A CSV field that a spreadsheet shows as this text and never runs as a formula.
std::string csv_field(std::string_view text);

/// A path as one would type it after a command, quoted if need be.
std::string as_shell_word(std::string_view path);

/// Such as "1.5 MiB".
std::string format_size(std::uint64_t bytes);

/// Such as "1 file" or "3 files".
std::string count_of(std::uint64_t count, std::string_view noun);

/// RFC 3339 in UTC, such as "2026-03-01T02:00:00Z", and back to seconds since 1970.
std::string format_time(std::int64_t seconds);
std::optional<std::int64_t> parse_time(std::string_view text);

constexpr char ascii_lower(char c) {
  return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

std::string to_lower(std::string_view text);
std::string to_upper(std::string_view text);

/// Inline, because each file is compared with dozens of extensions.
inline bool ends_with_any_case(std::string_view text, std::string_view suffix) {
  return text.size() >= suffix.size() &&
         std::equal(suffix.rbegin(), suffix.rend(), text.rbegin(),
                    [](char a, char b) { return ascii_lower(a) == ascii_lower(b); });
}

inline bool equals_any_case(std::string_view a, std::string_view b) {
  return a.size() == b.size() && ends_with_any_case(a, b);
}

/// `text` less `suffix`, in any case, if it ends so.
inline std::string_view without_suffix(std::string_view text, std::string_view suffix) {
  return ends_with_any_case(text, suffix) ? text.substr(0, text.size() - suffix.size()) : text;
}

std::string_view trim(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);

/// Split at any kind of line end.
std::vector<std::string_view> lines_of(std::string_view text);

/// Split at runs of spaces, line ends and other control characters.
std::vector<std::string_view> words_of(std::string_view text);

/// The number that is the whole of `text`, with a decimal point or a decimal comma.
std::optional<double> parse_decimal(std::string_view text);

/// The number that is the whole of `text`.
template <class Number>
std::optional<Number> parse_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return number;
}

}  // namespace talus
