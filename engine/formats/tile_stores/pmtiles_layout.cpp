#include "formats/tile_stores/pmtiles_layout.h"

#include "core/byte_reader.h"

namespace talus::pmtiles {
namespace {

constexpr std::uint8_t kVersion = 3;

}  // namespace

ByteWriter encode_header(const Header& header) {
  ByteWriter out;
  out.text(kSignature).u8(kVersion);
  for (const ByteRange& section : {header.root, header.metadata, header.leaves, header.data})
    out.u64le(section.offset).u64le(section.length);
  out.u64le(header.tiles)
      .u64le(header.entries)
      .u64le(header.contents)
      .u8(header.is_clustered ? 1 : 0);
  out.number(header.directories)
      .number(header.tile_compression)
      .number(header.type)
      .u8(header.min_zoom)
      .u8(header.max_zoom);
  for (const std::int32_t edge : header.bounds) out.number(edge);
  return out.u8(header.centre_zoom).number(header.centre[0]).number(header.centre[1]);
}

Result<Header> parse_header(Bytes bytes) {
  ByteReader in(bytes);
  in.bytes(kSignature.size());
  if (const auto version = in.u8(); version != kVersion) {
    return fail_at(kSignature.size(), Code::unsupported_version,
                   "this is PMTiles {}, and Talus reads {}", version, kVersion);
  }
  Header header;
  for (ByteRange* section : {&header.root, &header.metadata, &header.leaves, &header.data})
    *section = {in.u64le(), in.u64le()};
  for (std::uint64_t* count : {&header.tiles, &header.entries, &header.contents})
    *count = in.u64le();
  header.is_clustered = in.u8() != 0;
  header.directories = in.number<Squeeze>();
  header.tile_compression = in.number<Squeeze>();
  header.type = in.number<TileType>();
  header.min_zoom = in.u8();
  header.max_zoom = in.u8();
  for (std::int32_t& edge : header.bounds) edge = in.i32le();
  header.centre_zoom = in.u8();
  header.centre = {in.i32le(), in.i32le()};
  return header;
}

ByteWriter encode_directory(std::span<const Entry> entries) {
  ByteWriter out;
  out.varint(entries.size());
  for (std::uint64_t last = 0; const Entry& entry : entries)
    out.varint(entry.id - std::exchange(last, entry.id));
  for (const Entry& entry : entries) out.varint(entry.run);
  for (const Entry& entry : entries) out.varint(entry.length);
  for (std::uint64_t end = kTooLarge; const Entry& entry : entries) {
    out.varint(std::exchange(end, entry.offset + entry.length) == entry.offset ? 0
                                                                               : entry.offset + 1);
  }
  return out;
}

Result<std::vector<Entry>> parse_directory(Bytes bytes) {
  const Failure damaged =
      fail(Code::invalid_field_value, "a directory of the PMTiles file is damaged");
  ByteReader in(bytes);
  const std::uint64_t count = in.varint();
  if (count > bytes.size() / 4) return damaged;
  std::vector<Entry> entries(count);
  for (std::uint64_t last = 0; Entry & entry : entries)
    last = entry.id = saturating_sum(last, in.varint());
  for (const auto field : {&Entry::run, &Entry::length}) {
    for (Entry& entry : entries) {
      const std::uint64_t number = in.varint();
      if (number > UINT32_MAX) return damaged;
      entry.*field = static_cast<std::uint32_t>(number);
    }
  }
  for (std::uint64_t end = kTooLarge; Entry & entry : entries) {
    const std::uint64_t number = in.varint();
    entry.offset = number == 0 ? end : number - 1;
    end = saturating_sum(entry.offset, entry.length);
  }
  if (in.overran() || !in.at_end()) return damaged;
  return entries;
}

}  // namespace talus::pmtiles
