#include "formats/map/chunk_reader.h"

#include <cmath>

#include "core/byte_reader.h"
#include "formats/map/header_reader.h"
#include "formats/signatures.h"

namespace talus::map {
namespace {

constexpr std::size_t kSpecChunkHeader = 20;
constexpr std::size_t kLargestObject = 22;
constexpr std::size_t kLongestChunk = kSpecChunkHeader + kMostCount * kLargestObject;

Failure outside_palette(const Header& header, const StoredObject& object, std::uint64_t at) {
  const auto describe = [&](std::string_view name, std::size_t index, std::size_t size) {
    return fail_at(at, Code::invalid_field_value, "an object has {} {}, but the palette holds {}",
                   name, index, size);
  };
  if (object.type >= header.types.size()) return describe("type", object.type, header.types.size());
  if (object.scale_index != kInline && object.scale_index >= header.scales.size()) {
    return describe("scale", object.scale_index, header.scales.size());
  }
  return describe("rotation", object.rotation_index, header.rotations.size());
}

/// `TypeId` is the one field of an object in which the dialects differ.
template <class TypeId>
Status read_objects(const Header& header, ByteReader in, std::span<StoredObject> objects) {
  const auto start = in.offset();
  const std::size_t scales = header.scales.size();
  const std::size_t rotations = header.rotations.size();
  const std::size_t types = header.types.size();
  for (StoredObject& object : objects) {
    ByteReader base(in.bytes(sizeof(Quantized) + 2 + sizeof(TypeId)));
    if (base.at_end()) break;
    object.position = base.triple<std::uint16_t>();
    const auto scale = object.scale_index = base.u8();
    const auto rotation = object.rotation_index = base.u8();
    const auto type = object.type = base.number<TypeId>();
    if (type >= types || (scale >= scales && scale != kInline) ||
        (rotation >= rotations && rotation != kInline)) [[unlikely]] {
      return outside_palette(header, object, in.offset() - base.offset());
    }
    if (scale == kInline) object.scale = in.triple<std::uint16_t>();
    if (rotation == kInline) object.rotation = in.triple<std::uint16_t>();
  }
  if (in.at_end() && !in.overran()) return {};
  return fail_at(start, Code::invalid_payload_length, "a chunk's {} objects {} its byteLength",
                 objects.size(), in.overran() ? "run past" : "do not fill");
}

Result<Chunk> read_chunk(const Header& header, const IndexEntry& entry, Dialect dialect,
                         ByteReader in, std::span<StoredObject> room) {
  Chunk chunk{.id = entry.id, .origin = header.grid_origin(entry.id)};
  if (dialect == Dialect::spec) {
    if (in.triple<std::int16_t>() != entry.id) {
      return fail_at(entry.offset, Code::invalid_field_value,
                     "a chunk's id differs from the one in the index");
    }
    std::ranges::copy(in.triple<float>(), chunk.origin.begin());
    if (!std::isfinite(chunk.origin[0] + chunk.origin[1] + chunk.origin[2])) {
      return fail_at(entry.offset, Code::invalid_field_value, "a chunk's origin is not finite");
    }
  }
  // Objects that have no room have no bytes either, and so run past the chunk's end.
  const std::span objects = room.first(std::min<std::size_t>(in.u16le(), room.size()));
  TRY(dialect == Dialect::spec ? read_objects<std::uint8_t>(header, in, objects)
                               : read_objects<std::uint16_t>(header, in, objects));
  chunk.objects = objects;
  return chunk;
}

Status read_chunks(const Source& source, const Directory& directory, Dialect dialect,
                   const VisitChunk& visit) {
  StreamReader stream(source);
  Buffer room;
  for (const IndexEntry& entry : directory.index) {
    if (entry.length > kLongestChunk) {
      return fail_at(entry.offset, Code::invalid_payload_length,
                     "no chunk can fill a byteLength of {}", entry.length);
    }
    stream.seek(entry.offset);
    const ByteReader in = TRY(stream.take(entry.length, "a chunk"));
    const std::size_t most_objects = std::min<std::size_t>(kMostCount, entry.length / 8 + 1);
    const auto objects = as_span_of<StoredObject>(room.reset(most_objects * sizeof(StoredObject)));
    TRY(visit(TRY(read_chunk(directory.header, entry, dialect, in, objects))));
  }
  return {};
}

/// Only `spec` repeats each chunk's id at its start. A few chunks outvote one that is damaged.
Result<Dialect> guess_dialect(const Source& source, const Directory& directory) {
  const auto sample =
      std::span(directory.index).first(std::min<std::size_t>(directory.index.size(), 5));
  std::size_t repeats = 0;
  StreamReader stream(source);
  for (const IndexEntry& entry : sample) {
    stream.seek(entry.offset);
    if (entry.length >= kSpecChunkHeader &&
        TRY(stream.take(sizeof(ChunkId), "a chunk")).triple<std::int16_t>() == entry.id) {
      ++repeats;
    }
  }
  return 2 * repeats >= sample.size() ? Dialect::spec : Dialect::portal;
}

bool is_within_bounds(const Header& header, const Chunk& chunk) {
  Quantized low{UINT16_MAX, UINT16_MAX, UINT16_MAX};
  Quantized high{};
  for (const StoredObject& object : chunk.objects) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], object.position[axis]);
      high[axis] = std::max(high[axis], object.position[axis]);
    }
  }
  const double step = header.chunk_size / kSteps;
  for (std::size_t axis = 0; axis < 3 && !chunk.objects.empty(); ++axis) {
    // The bounds were taken before positions were quantized, and were rounded to float themselves.
    const double slack = step + (std::abs(chunk.origin[axis]) + header.chunk_size) * 2 *
                                    std::numeric_limits<float>::epsilon();
    const Range bounds{header.min[axis] - slack, header.max[axis] + slack};
    if (!contains(bounds, chunk.origin[axis] + low[axis] * step) ||
        !contains(bounds, chunk.origin[axis] + high[axis] * step)) {
      return false;
    }
  }
  return true;
}

Status check_chunks(const Source& source, const Directory& directory, Dialect dialect,
                    Findings& findings) {
  const Header& header = directory.header;
  std::int64_t total = 0;
  std::optional<ChunkId> stray;
  TRY(read_chunks(source, directory, dialect, [&](const Chunk& chunk) {
    total += std::ssize(chunk.objects);
    if (!stray && !is_within_bounds(header, chunk)) stray = chunk.id;
    return Status();
  }));
  if (total != header.object_count) {
    return fail_at(0, Code::invalid_field_value,
                   "the header counts {} objects, but the chunks hold {}", header.object_count,
                   total);
  }
  if (stray) {
    findings.warn(fail(Code::inconsistent_field,
                       "chunk ({}, {}, {}) has an object outside the stated bounds", (*stray)[0],
                       (*stray)[1], (*stray)[2]));
  }
  return {};
}

}  // namespace

Result<Map> read_map(const Input& input) {
  const Source& source = input.source;
  const auto directory = std::make_shared<const Directory>(TRY(read_directory(input)));
  Dialect found = TRY(guess_dialect(source, *directory));
  if (Status status = check_chunks(source, *directory, found, input.findings); !status) {
    found = found == Dialect::spec ? Dialect::portal : Dialect::spec;
    if (!check_chunks(source, *directory, found, input.findings)) {
      return Failure(std::move(status.error()));
    }
  }
  note_trailing_bytes(input, directory->end);
  return Map{directory->header, directory->index.empty() ? std::nullopt : std::optional(found),
             [&source, directory, found](const VisitChunk& visit) {
               return read_chunks(source, *directory, found, visit);
             }};
}

}  // namespace talus::map
