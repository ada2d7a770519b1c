#include "formats/map/builder.h"

#include <cmath>

namespace talus::map {
namespace {

/// `fraction` runs from 0 to 1.
std::uint16_t quantize(double fraction) {
  return static_cast<std::uint16_t>(std::nearbyint(std::clamp(fraction, 0.0, 1.0) * kSteps));
}

/// Palettes fill in order of first use. kInline once they are full.
std::uint8_t palette_index(std::vector<Floats>& palette, const Doubles& values) {
  const Floats entry{static_cast<float>(values[0]), static_cast<float>(values[1]),
                     static_cast<float>(values[2])};
  const auto index = static_cast<std::uint8_t>(std::ranges::find(palette, entry) - palette.begin());
  if (index == palette.size() && index < kInline) palette.push_back(entry);
  return index;
}

Status require_length(std::string_view text, std::string_view what) {
  if (text.size() <= kMostTextLength) return {};
  return fail(Code::not_representable, "{} has {} bytes, and the limit is {}", what, text.size(),
              kMostTextLength);
}

}  // namespace

Status Builder::add(std::string_view type, const Doubles& position, const Doubles& rotation,
                    const Doubles& scale) {
  for (const Doubles* values : {&position, &rotation, &scale}) {
    if (!std::ranges::all_of(*values,
                             [](double value) { return contains(kLimits<float>, value); })) {
      return fail(Code::not_representable, "object {} has a value that is too large for a float",
                  objects_.size());
    }
  }
  auto known = type_ids_.find(type);
  if (known == type_ids_.end()) {
    if (header_.types.size() == kMostCount) {
      return fail(Code::not_representable, "a map holds at most {} types", kMostCount);
    }
    TRY(require_length(type, "a type name"));
    known = type_ids_.emplace(type, header_.types.size()).first;
    header_.types.emplace_back(type);
  }
  StoredObject stored{.scale_index = palette_index(header_.scales, scale),
                      .rotation_index = palette_index(header_.rotations, rotation),
                      .type = known->second};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (stored.scale_index == kInline && !contains({0, kMostInlineScale}, scale[axis])) {
      return fail(Code::not_representable,
                  "object {} has a scale of {}; once the palette is full, scales run from 0 to {}",
                  objects_.size(), scale[axis], kMostInlineScale);
    }
    stored.scale[axis] = quantize(scale[axis] / kMostInlineScale);
    stored.rotation[axis] =
        quantize((std::remainder(rotation[axis], kFullTurn) + std::numbers::pi) / kFullTurn);
  }
  objects_.push_back({position, stored});
  return {};
}

Result<Map> Builder::build(double chunk_size, std::string_view map_type) && {
  if (!contains({std::numeric_limits<float>::min(), kLimits<float>.max}, chunk_size)) {
    return fail(Code::invalid_field_value, "chunk_size must be a positive number, found {}",
                chunk_size);
  }
  TRY(require_length(map_type, "map_type"));
  Header header = std::move(header_);
  header.chunk_size = static_cast<float>(chunk_size);
  header.map_type = map_type;
  const auto chunks = std::make_shared<std::map<ChunkId, std::vector<StoredObject>>>();
  for (auto& [position, stored] : objects_) {
    ChunkId id{};
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double cell = std::floor(position[axis] / header.chunk_size);
      if (!holds(DType::int16, cell)) {
        return fail(Code::not_representable,
                    "a position of {} lies more than 32767 chunks out; raise chunk_size",
                    position[axis]);
      }
      id[axis] = static_cast<std::int16_t>(cell);
      stored.position[axis] =
          quantize((position[axis] - cell * header.chunk_size) / header.chunk_size);
      const auto coordinate = static_cast<float>(position[axis]);
      header.min[axis] = chunks->empty() ? coordinate : std::min(header.min[axis], coordinate);
      header.max[axis] = chunks->empty() ? coordinate : std::max(header.max[axis], coordinate);
    }
    std::vector<StoredObject>& objects = (*chunks)[id];
    objects.push_back(stored);
    if (chunks->size() > kMostCount) {
      return fail(Code::not_representable, "a map holds at most {} chunks; raise chunk_size",
                  kMostCount);
    }
    if (objects.size() > kMostCount) {
      return fail(Code::not_representable, "a chunk holds at most {} objects; lower chunk_size",
                  kMostCount);
    }
  }
  if (!std::in_range<std::int32_t>(objects_.size())) {
    return fail(Code::not_representable, "the map has too many objects to count");
  }
  header.object_count = static_cast<std::int32_t>(objects_.size());
  header.chunk_count = static_cast<std::uint16_t>(chunks->size());
  const auto for_each_chunk =
      [chunks, grid = Header{.chunk_size = header.chunk_size}](const VisitChunk& visit) -> Status {
    for (const auto& [id, objects] : *chunks) TRY(visit({id, grid.grid_origin(id), objects}));
    return {};
  };
  return Map{.header = std::move(header), .for_each_chunk = for_each_chunk};
}

}  // namespace talus::map
