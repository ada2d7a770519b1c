// The header and the directories of a PMTiles 3 file.
#pragma once

#include <vector>

#include "core/byte_writer.h"
#include "core/source.h"

namespace talus::pmtiles {

inline constexpr std::string_view kSignature = "PMTiles";
inline constexpr std::size_t kHeaderSize = 127;
/// The header and the root directory must lie within this much.
inline constexpr std::size_t kFirstRequest = 16'384;

enum class Squeeze : std::uint8_t { unknown, none, gzip, brotli, zstd };
enum class TileType : std::uint8_t { other, vector, png, jpeg, webp, avif, newest };

struct Header {
  ByteRange root;
  ByteRange metadata;
  ByteRange leaves;
  ByteRange data;
  // Each count may be 0 if it is unknown.
  std::uint64_t tiles = 0;
  std::uint64_t entries = 0;
  std::uint64_t contents = 0;
  bool is_clustered = true;
  Squeeze directories = Squeeze::gzip;
  Squeeze tile_compression = Squeeze::none;
  TileType type = TileType::other;
  std::uint8_t min_zoom = 0;
  std::uint8_t max_zoom = 0;
  std::array<std::int32_t, 4> bounds{};  ///< in ten-millionths of a degree
  std::uint8_t centre_zoom = 0;
  std::array<std::int32_t, 2> centre{};
};

struct Entry {
  std::uint64_t id = 0;
  std::uint64_t offset = 0;
  std::uint32_t length = 0;
  std::uint32_t run = 0;  ///< how many ids have these bytes. 0: the bytes are a leaf directory.
};

ByteWriter encode_header(const Header& header);
Result<Header> parse_header(Bytes bytes);

ByteWriter encode_directory(std::span<const Entry> entries);
Result<std::vector<Entry>> parse_directory(Bytes bytes);

}  // namespace talus::pmtiles
