// The flags that apply to some files only. A run says so if one applied to none.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <string_view>

namespace talus {

enum class Flag : std::uint8_t {
  input_size,
  input_dtype,
  input_endian,
  input_encoding,
  input_nodata,
  input_crs,
  input_unit,
  input_spacing,
  input_range,
  spacing,
  level,
  tile_id,
  mesh_kind,
  fill,
  clamp,
  input_vertical,
};

inline constexpr std::array<std::string_view, 16> kFlagNames{
    "--input-size",   "--input-dtype", "--input-endian", "--input-encoding",
    "--input-nodata", "--input-crs",   "--input-unit",   "--input-spacing",
    "--input-range",  "--spacing",     "--level",        "--tile-id",
    "--mesh-kind",    "--fill",        "--clamp",        "--input-vertical"};

using FlagSet = std::bitset<kFlagNames.size()>;

}  // namespace talus
