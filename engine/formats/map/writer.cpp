#include "formats/map/writer.h"

#include <cmath>

#include "core/byte_writer.h"

namespace talus::map {
namespace {

constexpr std::size_t kMostSpecTypes = 256;

void put_text(ByteWriter& out, std::string_view text) { out.varint(text.size()).text(text); }

ByteWriter encode_header(const Header& header) {
  ByteWriter out;
  put_text(out.u16le(kVersion).number(header.chunk_size), header.map_type);
  out.number(header.object_count).u16le(header.chunk_count).triple(header.min).triple(header.max);
  out.u16le(header.scales.size()).u16le(header.rotations.size()).u16le(header.types.size());
  for (const Floats& scale : header.scales) out.triple(scale);
  for (const Floats& rotation : header.rotations) out.triple(rotation);
  for (const std::string& type : header.types) put_text(out, type);
  return out;
}

Floats narrowed(const Doubles& values) {
  const auto narrow = [](double value) {
    return static_cast<float>(std::clamp(value, kLimits<float>.min, kLimits<float>.max));
  };
  return {narrow(values[0]), narrow(values[1]), narrow(values[2])};
}

Status encode_chunk(const Header& header, const Chunk& chunk, Dialect dialect, ByteWriter& out) {
  if (dialect == Dialect::spec) {
    out.triple(chunk.id).triple(narrowed(chunk.origin));
  } else if (narrowed(chunk.origin) != narrowed(header.grid_origin(chunk.id))) {
    return fail(
        Code::not_representable,
        "chunk ({}, {}, {}) has an origin off the grid, which only --dialect spec can store",
        chunk.id[0], chunk.id[1], chunk.id[2]);
  }
  out.u16le(chunk.objects.size());
  for (const StoredObject& object : chunk.objects) {
    out.triple(object.position).u8(object.scale_index).u8(object.rotation_index);
    dialect == Dialect::spec ? out.u8(object.type) : out.u16le(object.type);
    if (object.scale_index == kInline) out.triple(object.scale);
    if (object.rotation_index == kInline) out.triple(object.rotation);
  }
  return {};
}

}  // namespace

Status write_map(const Map& map, Dialect dialect, Sink& sink) {
  const Header& header = map.header;
  if (dialect == Dialect::spec && header.types.size() > kMostSpecTypes) {
    return fail(Code::not_representable,
                "the spec dialect holds {} types, and the map has {}; use --dialect portal",
                kMostSpecTypes, header.types.size());
  }
  ByteWriter out = encode_header(header);
  const std::size_t index_offset = out.size();
  TRY(sink.append(out.zeros(header.chunk_count * kIndexEntrySize).written()));
  ByteWriter index;
  TRY(map.for_each_chunk([&](const Chunk& chunk) -> Status {
    out.clear();
    TRY(encode_chunk(header, chunk, dialect, out));
    if (!std::in_range<std::uint32_t>(sink.size())) {
      return fail(Code::not_representable, "a map cannot be larger than 4 GiB");
    }
    index.triple(chunk.id).u32le(sink.size()).u32le(out.size());
    return sink.append(out.written());
  }));
  return sink.overwrite(index_offset, index.written());
}

}  // namespace talus::map
