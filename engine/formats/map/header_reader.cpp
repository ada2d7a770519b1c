#include "formats/map/header_reader.h"

#include <cmath>

#include "core/byte_reader.h"
#include "core/text.h"

namespace talus::map {
namespace {

bool is_finite(const Floats& values) {
  return std::ranges::all_of(values, [](float value) { return std::isfinite(value); });
}

Result<std::string> read_text(StreamReader& stream, std::string_view what) {
  const auto at = stream.offset();
  std::uint64_t length = 0;
  for (int shift = 0;; shift += 7) {
    const std::uint64_t group = TRY(stream.take(1, what)).u8();
    length |= (group & 0x7F) << shift;
    if (length > kMostTextLength || shift > 28) {
      return fail_at(at, Code::invalid_field_value, "{} claims to be longer than {} bytes", what,
                     kMostTextLength);
    }
    if (group < 0x80) break;
  }
  return std::string(TRY(stream.take(length, what)).text(length));
}

Status require_utf8(std::string_view text, std::uint64_t at, std::string_view what) {
  if (is_utf8(text)) return {};
  return fail_at(at, Code::invalid_field_value, R"({} is not UTF-8: "{}")", what,
                 printable(text.substr(0, 80)));
}

struct FixedFields {
  std::uint16_t version = 0;
  Header header;
  std::array<std::uint16_t, 3> palette_sizes{};  ///< scales, rotations, types
};

/// Leaves in `fields` what it could read.
Status read_fixed_fields(StreamReader& stream, FixedFields& fields) {
  Header& header = fields.header;
  ByteReader in = TRY(stream.take(6, "the header"));
  fields.version = in.u16le();
  header.chunk_size = in.f32le();
  if (fields.version != kVersion) {
    return fail_at(0, Code::unsupported_version, "expected Map version 1, found {}",
                   fields.version);
  }
  header.map_type = TRY(read_text(stream, "mapType"));
  in = TRY(stream.take(36, "the header"));
  header.object_count = in.i32le();
  header.chunk_count = in.u16le();
  header.min = in.triple<float>();
  header.max = in.triple<float>();
  fields.palette_sizes = in.triple<std::uint16_t>();
  return {};
}

Result<std::vector<Floats>> read_palette(StreamReader& stream, std::size_t size,
                                         std::string_view what) {
  if (size > kInline) {
    return fail_at(stream.offset(), Code::invalid_field_value,
                   "{} can hold {} entries, but claims {}", what, kInline, size);
  }
  ByteReader in = TRY(stream.take(size * sizeof(Floats), what));
  std::vector<Floats> palette(size);
  for (Floats& entry : palette) {
    const auto at = in.offset();
    entry = in.triple<float>();
    if (!is_finite(entry)) {
      return fail_at(at, Code::invalid_field_value, "{} holds a value that is not finite", what);
    }
  }
  return palette;
}

Result<Header> read_header(StreamReader& stream, Allowance& memory) {
  FixedFields fields;
  TRY(read_fixed_fields(stream, fields));
  Header& header = fields.header;
  if (!std::isnormal(header.chunk_size) || header.chunk_size <= 0) {
    return fail_at(2, Code::invalid_field_value, "chunkSize must be a positive number, found {}",
                   header.chunk_size);
  }
  TRY(require_utf8(header.map_type, 6, "mapType"));
  const auto [scales, rotations, types] = fields.palette_sizes;
  header.scales = TRY(read_palette(stream, scales, "the scale palette"));
  header.rotations = TRY(read_palette(stream, rotations, "the rotation palette"));
  while (header.types.size() < types) {
    const auto at = stream.offset();
    header.types.push_back(TRY(read_text(stream, "a type name")));
    TRY(require_utf8(header.types.back(), at, "a type name"));
    TRY(memory.reserve(2 * (sizeof(std::string) + header.types.back().size()), "the type palette"));
  }
  return std::move(header);
}

/// Returns where the last chunk ends.
Result<std::uint64_t> check_chunk_extents(std::vector<IndexEntry> index, std::uint64_t end,
                                          const Source& source, Findings& findings) {
  std::ranges::sort(index, {}, &IndexEntry::offset);
  std::optional<std::uint64_t> gap;
  for (const IndexEntry& entry : index) {
    if (entry.offset < end) {
      return fail_at(entry.offset, Code::invalid_field_value,
                     "a chunk starts at {}, inside what comes before it and ends at {}",
                     entry.offset, end);
    }
    TRY(source.require(entry.offset, entry.length, "a chunk"));
    if (entry.offset > end && !gap) gap = end;
    end = std::uint64_t{entry.offset} + entry.length;
  }
  if (gap) {
    findings.warn(fail_at(gap, Code::inconsistent_field,
                          "there are bytes between the chunks that the index does not list"));
  }
  std::ranges::sort(index, {}, &IndexEntry::id);
  if (const auto twin = std::ranges::adjacent_find(index, {}, &IndexEntry::id);
      twin != index.end()) {
    findings.warn(fail_at(twin->offset, Code::inconsistent_field,
                          "two chunks have the id ({}, {}, {})", twin->id[0], twin->id[1],
                          twin->id[2]));
  }
  return end;
}

bool is_ordinary(float value) { return value == 0 || contains({1e-20, 1e12}, std::abs(value)); }

}  // namespace

bool has_plausible_header(const Source& source) {
  const Source head(source.head());
  StreamReader stream(head);
  FixedFields fields;
  const bool is_whole = read_fixed_fields(stream, fields).has_value();
  const Header& header = fields.header;
  if (fields.version != kVersion || !contains({1e-3, 1e7}, header.chunk_size)) return false;
  const bool has_name = !header.map_type.empty() && printable(header.map_type) == header.map_type;
  if (!is_whole) return has_name;
  if (header.object_count == 0 && header.chunk_count == 0) {
    return has_name || stream.offset() == source.size();
  }

  bool has_bounds = true;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    has_bounds &= is_ordinary(header.min[axis]) && is_ordinary(header.max[axis]) &&
                  header.min[axis] <= header.max[axis];
  }
  const auto [scales, rotations, types] = fields.palette_sizes;
  const std::array signs{has_name, has_bounds,
                         header.chunk_count > 0 && header.object_count >= header.chunk_count,
                         scales <= kInline && rotations <= kInline && types > 0};
  // One may be missing: that is a damaged map, not some other file.
  return std::ranges::count(signs, false) <= 1;
}

Result<Directory> read_directory(const Input& input) {
  const Source& source = input.source;
  StreamReader stream(source);
  Directory directory{.header = TRY(read_header(stream, input.memory))};
  const std::size_t count = directory.header.chunk_count;
  TRY(source.require(stream.offset(), count * kIndexEntrySize, "the chunk index"));
  TRY(input.memory.reserve(count * sizeof(IndexEntry) * 3, "the chunk index"));
  ByteReader in = TRY(stream.take(count * kIndexEntrySize, "the chunk index"));
  directory.index.resize(count);
  for (IndexEntry& entry : directory.index) {
    entry = {in.triple<std::int16_t>(), in.u32le(), in.u32le()};
  }
  directory.end =
      TRY(check_chunk_extents(directory.index, stream.offset(), source, input.findings));
  return directory;
}

}  // namespace talus::map
