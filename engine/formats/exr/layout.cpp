#include "formats/exr/layout.h"

#include "formats/checks/chunks.h"
#include "formats/signatures.h"

namespace talus::exr {
namespace {

constexpr std::size_t kLongestName = 255;
constexpr std::size_t kMostParts = 4096;
constexpr std::uint32_t kLargestChannelList = kMiB;

Result<std::string> take_name(StreamReader& stream) {
  const std::string_view ahead = as_text(TRY(stream.peek(kLongestName + 1)));
  const std::size_t length = std::min(ahead.find('\0'), ahead.size());
  if (length > kLongestName)
    return fail_at(stream.offset(), Code::invalid_field_value, "a name in the header has no end");
  return std::string(TRY(stream.take(length + 1, "the header")).text(length));
}

Status read_channels(ByteReader in, Part& part) {
  while (!in.at_end() && in.rest()[0] != std::byte{}) {
    Channel channel{std::string(in.text(as_text(in.rest()).find('\0')))};
    in.u8();
    const std::uint32_t type = in.u32le();
    in.u32le();
    channel.sampling = {in.u32le(), in.u32le()};
    if (in.overran() || type > 2 || channel.sampling.width == 0 || channel.sampling.height == 0)
      return fail_at(in.offset(), Code::invalid_field_value, "the list of channels is damaged");
    channel.type = static_cast<SampleType>(type);
    part.channels.push_back(std::move(channel));
  }
  return {};
}

Status read_attribute(std::string_view name, ByteReader in, Part& part) {
  if (name == "channels") return read_channels(in, part);
  if (name == "compression") part.method = static_cast<Method>(in.u8());
  if (name == "chunkCount") part.stated_chunks = in.u32le();
  if (name == "type") part.is_deep = as_text(in.rest()).starts_with("deep");
  if (name == "tiles") {
    part.tile = {in.u32le(), in.u32le()};
    part.level_mode = in.u8();
  }
  if (name == "dataWindow") {
    const std::int64_t left = in.i32le();
    part.top = in.i32le();
    const auto side = [&](std::int64_t from) {
      return static_cast<std::uint32_t>(
          std::clamp<std::int64_t>(in.i32le() - from + 1, 0, INT32_MAX));
    };
    part.size = {side(left), side(part.top)};
  }
  return {};
}

/// Nothing at the empty header that ends a list of them.
Result<std::optional<Part>> read_part(StreamReader& stream, const Input& input, bool is_tiled) {
  constexpr auto kNeeded = std::to_array<std::string_view>(
      {"channels", "compression", "chunkCount", "type", "tiles", "dataWindow"});
  const std::uint64_t start = stream.offset();
  Part part;
  for (std::string name = TRY(take_name(stream)); !name.empty(); name = TRY(take_name(stream))) {
    TRY(take_name(stream));  // its type
    const std::uint32_t length = TRY(stream.take(4, "the header")).u32le();
    if (std::ranges::count(kNeeded, name) == 0 || length > kLargestChannelList) {
      TRY(stream.skip(length, "the header"));
      continue;
    }
    const ByteReader value = TRY(stream.take(length, "the header"));
    if (length > 4 * kKiB)
      TRY(input.memory.reserve(4 * std::uint64_t{length}, "reading the header"));
    if (name == "type") is_tiled = as_text(value.rest()).find("tile") != std::string_view::npos;
    TRY(read_attribute(name, value, part));
  }
  if (stream.offset() == start + 1) return std::nullopt;
  if (!is_tiled) part.tile.reset();
  if (part.channels.empty() || part.size.width == 0 || part.size.height == 0 ||
      (is_tiled && (!part.tile || part.tile->width == 0 || part.tile->height == 0)))
    return fail_at(start, Code::missing_required_field,
                   "the header lacks its channels or its size");
  return part;
}

/// Of a side of a tiled part, at a level of detail.
std::uint64_t side_at(const Part& part, std::uint64_t side, std::uint32_t level) {
  level = std::min(level, 32U);
  return std::max<std::uint64_t>(
      part.level_mode >> 4 != 0 ? divide_up(side, std::uint64_t{1} << level) : side >> level, 1);
}

Result<std::uint64_t> count_chunks(const Part& part) {
  if (!part.tile && part.rows_in_chunk() > 0)
    return divide_up(part.size.height, part.rows_in_chunk());
  if (!part.tile && part.stated_chunks) return *part.stated_chunks;
  if (!part.tile)
    return inapplicable(Code::unsupported_compression, "its compression is newer than Talus");
  const int mode = part.level_mode & 15;  // one level, a mipmap, or a ripmap
  std::uint64_t in_mipmap = 0;
  std::uint64_t columns = 0;
  std::uint64_t rows = 0;
  for (std::uint32_t level = 0; level == 0 || mode != 0; ++level) {
    const bool has_width = level == 0 || side_at(part, part.size.width, level - 1) > 1;
    const bool has_height = level == 0 || side_at(part, part.size.height, level - 1) > 1;
    if (!has_width && !has_height) break;
    const std::uint64_t across = divide_up(side_at(part, part.size.width, level), part.tile->width);
    const std::uint64_t down = divide_up(side_at(part, part.size.height, level), part.tile->height);
    in_mipmap += across * down;
    columns += has_width ? across : 0;
    rows += has_height ? down : 0;
  }
  return mode == 2 ? saturating_product(columns, rows) : in_mipmap;
}

/// Takes a chunk's coordinates, and returns the bytes of its samples. 0 if it lies outside the
/// part.
std::uint64_t take_place(const Part& part, ByteReader& in) {
  std::int64_t top = 0;
  std::uint64_t width = part.size.width;
  std::uint64_t height = 0;
  const auto extent = [](std::uint64_t side, std::uint64_t start, std::uint64_t step) {
    return std::min(step, side - std::min(side, start));
  };
  if (part.tile) {
    const std::uint64_t x = std::uint64_t{in.u32le()} * part.tile->width;
    const std::uint64_t y = std::uint64_t{in.u32le()} * part.tile->height;
    width = extent(side_at(part, width, in.u32le()), x, part.tile->width);
    height = extent(side_at(part, part.size.height, in.u32le()), y, part.tile->height);
  } else {
    top = in.i32le();
    height = extent(part.size.height, top - part.top, std::max(part.rows_in_chunk(), 1U));
  }
  std::uint64_t bytes = 0;
  for (const Channel& channel : part.channels) {
    // A channel has the rows whose numbers are multiples of its step.
    const std::int64_t step = channel.sampling.height;
    const std::uint64_t skipped = (step - top % step) % step;
    const std::uint64_t rows = divide_up(height - std::min(height, skipped), step);
    bytes = saturating_sum(bytes, saturating_product(rows, width / channel.sampling.width,
                                                     channel.type == SampleType::half ? 2 : 4));
  }
  return width == 0 || height == 0 ? 0 : std::max<std::uint64_t>(bytes, 1);
}

Status check_chunk(const Part& part, StreamReader& stream, checks::ZlibChecker& zlib) {
  const std::uint64_t start = stream.offset();
  ByteReader in = TRY(stream.take((part.tile ? 16 : 4) + (part.is_deep ? 24 : 4), "a chunk"));
  std::uint64_t unpacked = take_place(part, in);
  const bool is_inside = unpacked > 0;
  const std::uint64_t counts = part.is_deep ? in.u64le() : 0;
  const std::uint64_t packed = part.is_deep ? in.u64le() : in.u32le();
  if (part.is_deep) unpacked = in.u64le();
  if (!is_inside || (packed == 0 && unpacked > 1) ||
      (part.method == Method::none && packed < unpacked && unpacked > 1))
    return fail_at(start, Code::invalid_field_value, "a chunk has a wrong place or length");
  TRY(stream.skip(counts, "a chunk"));
  // A chunk that would not shrink is stored as it is.
  const bool is_zlib =
      part.method == Method::zips || part.method == Method::zip || part.method == Method::pxr24;
  if (!is_zlib || packed >= unpacked || packed == 0) return stream.skip(packed, "a chunk");
  const Bytes bytes = TRY(zlib.inflate_next(stream, packed, unpacked, "a chunk"));
  if (bytes.size() == unpacked || part.method == Method::pxr24) return {};
  return fail_at(start, Code::invalid_payload_length, "a chunk has too few samples");
}

}  // namespace

std::uint32_t Part::rows_in_chunk() const {
  constexpr std::array<std::uint32_t, 10> kRows{1, 1, 1, 16, 32, 16, 32, 32, 32, 256};
  const auto index = static_cast<std::size_t>(method);
  return index < kRows.size() ? kRows.at(index) : 0;
}

Result<Layout> read_layout(const Input& input) {
  constexpr std::uint32_t kIsTiled = 0x200;
  constexpr std::uint32_t kHasParts = 0x1000;
  TRY(check_signature(input.source, kSignature, "EXR"));
  StreamReader stream(input.source, kSignature.size());
  const std::uint32_t version = TRY(stream.take(4, "the version")).u32le();
  if ((version & 0xFF) != 2)
    return fail_at(4, Code::unsupported_version, "this is EXR {}, and Talus reads 2",
                   version & 0xFF);
  Layout layout{.numbers_parts = (version & kHasParts) != 0};
  while (layout.parts.size() < (layout.numbers_parts ? kMostParts : 1)) {
    auto part = TRY(read_part(stream, input, (version & kIsTiled) != 0));
    if (!part) break;
    layout.parts.push_back(std::move(*part));
  }
  if (layout.parts.empty()) return fail_at(8, Code::missing_required_field, "the header is empty");
  layout.tables = stream.offset();
  return layout;
}

Status check_chunks(const Input& input, const Layout& layout) {
  StreamReader stream(input.source, layout.tables);
  std::vector<std::pair<std::uint64_t, std::uint32_t>> chunks;  // with their parts
  for (std::uint32_t part = 0; part < layout.parts.size(); ++part) {
    const std::uint64_t count = TRY(count_chunks(layout.parts[part]));
    TRY(input.source.require(stream.offset(), saturating_product(count, 8),
                             "the table of offsets"));
    TRY(input.memory.reserve(2 * count * sizeof(chunks[0]), "reading the table of offsets"));
    for (std::uint64_t index = 0; index < count; ++index)
      chunks.emplace_back(TRY(stream.take(8, "the table of offsets")).u64le(), part);
  }
  std::ranges::sort(chunks);
  checks::ZlibChecker zlib(input.memory);
  for (const auto& [offset, part] : chunks) {
    if (offset < stream.offset()) {
      return fail_at(layout.tables, Code::invalid_field_value, "{}",
                     offset == 0 ? "the table of offsets has gaps, as if the writer was stopped"
                                 : "the table of offsets does not fit the chunks");
    }
    TRY(checks::skip_to(stream, offset, "a chunk"));
    if (layout.numbers_parts && TRY(stream.take(4, "a chunk")).u32le() != part)
      return fail_at(offset, Code::invalid_field_value,
                     "a chunk is of another part than its offset");
    TRY(check_chunk(layout.parts[part], stream, zlib));
  }
  return checks::skip_rest(stream);
}

}  // namespace talus::exr
