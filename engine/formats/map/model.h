// A map as it is stored: palettes, and chunks of objects with quantized positions.
#pragma once

#include <array>
#include <numbers>
#include <string>
#include <vector>

#include "formats/format.h"

namespace talus::map {

enum class Dialect : std::uint8_t { spec, portal };
inline constexpr std::array<std::string_view, 2> kDialectNames{"spec", "portal"};
constexpr std::string_view name_of(Dialect dialect) {
  return kDialectNames[static_cast<int>(dialect)];
}

using Floats = std::array<float, 3>;
using Doubles = std::array<double, 3>;
using Quantized = std::array<std::uint16_t, 3>;
using ChunkId = std::array<std::int16_t, 3>;

inline constexpr std::uint16_t kVersion = 1;
inline constexpr std::size_t kMostCount = 65535;  // of chunks, of types, and of objects in a chunk
inline constexpr std::size_t kMostTextLength = 65535;
/// As a palette index, this says that the value follows the object. So it is a palette's size too.
inline constexpr std::uint8_t kInline = 255;
inline constexpr std::size_t kIndexEntrySize = 14;

inline constexpr double kUsualChunkSize = 64;

/// What the 16 bits of a quantized value span.
inline constexpr double kSteps = 65535;
inline constexpr double kMostInlineScale = 100;
inline constexpr double kFullTurn = 2 * std::numbers::pi;

struct Header {
  float chunk_size = 0;
  std::string map_type;
  std::int32_t object_count = 0;
  std::uint16_t chunk_count = 0;
  Floats min{};
  Floats max{};
  std::vector<Floats> scales;
  std::vector<Floats> rotations;
  std::vector<std::string> types;

  [[nodiscard]] Doubles grid_origin(const ChunkId& id) const {
    const double size = chunk_size;
    return {id[0] * size, id[1] * size, id[2] * size};
  }
};

struct StoredObject {
  Quantized position{};
  std::uint8_t scale_index = 0;
  std::uint8_t rotation_index = 0;
  std::uint16_t type = 0;
  Quantized scale{};     ///< if its index is kInline
  Quantized rotation{};  ///< likewise
};

struct Chunk {
  ChunkId id{};
  Doubles origin{};
  std::span<const StoredObject> objects;
};

using VisitChunk = std::function<Status(const Chunk&)>;

/// A whole map, which is read anew each time that its chunks are asked for.
struct Map {
  Header header;
  std::optional<Dialect> dialect;  ///< a map without chunks is the same in both
  std::function<Status(const VisitChunk&)> for_each_chunk;
};

/// An object as people think of it. Rotations are in radians.
struct Object {
  std::uint16_t type = 0;
  Doubles position{};
  Doubles rotation{};
  Doubles scale{};
};

inline Object unpack(const Header& header, const Chunk& chunk, const StoredObject& stored) {
  Object object{.type = stored.type};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    object.position[axis] = chunk.origin[axis] + stored.position[axis] / kSteps * header.chunk_size;
    object.scale[axis] = stored.scale_index == kInline
                             ? stored.scale[axis] / kSteps * kMostInlineScale
                             : header.scales[stored.scale_index][axis];
    object.rotation[axis] = stored.rotation_index == kInline
                                ? stored.rotation[axis] / kSteps * kFullTurn - std::numbers::pi
                                : header.rotations[stored.rotation_index][axis];
  }
  return object;
}

}  // namespace talus::map
