// The values that options take. Each parser returns nothing for text that it does not understand.
#pragma once

#include <array>
#include <chrono>
#include <optional>
#include <string_view>

#include "kernels/dtype.h"
#include "talus/options.h"

namespace talus {

/// "512M", "1.5 GiB". Units are powers of 1024.
std::optional<std::uint64_t> parse_memory(std::string_view text);

/// "30m", "1h30m", "250ms", or seconds.
std::optional<std::chrono::nanoseconds> parse_duration(std::string_view text);
/// 0, or from 1% to 100%. In hundredths of a percent.
std::optional<std::uint32_t> parse_share(std::string_view text);

/// "1025x513"
std::optional<Size> parse_size(std::string_view text);

/// The same, or "1025" for a square.
std::optional<Size> parse_sides(std::string_view text);
/// "MIN:MAX", or one zoom alone.
std::optional<std::array<std::uint32_t, 2>> parse_zooms(std::string_view text);
/// "W,S,E,N"
std::optional<Bounds> parse_bounds(std::string_view text);
/// "file", "corpus" or "MIN:MAX"
std::optional<decltype(WriteOptions::normalize)> parse_normalize(std::string_view text);

/// "MIN:MAX"
std::optional<Range> parse_range(std::string_view text);

/// In lower case, and with Talus's word in place of another tool's, as "tiff" for "GTiff".
std::string usual_spelling(std::string_view value);

/// The first word on the line of `table` that has this one, or nothing.
std::string_view stood_for(std::string_view table, std::string_view word);

}  // namespace talus
