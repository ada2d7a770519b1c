#include "formats/png/chunks.h"

#include "core/byte_reader.h"
#include "core/text.h"
#include "formats/signatures.h"
#include "talus/kernels.h"

namespace talus::png {
namespace {

constexpr std::size_t kHeaderLength = 13;
constexpr std::size_t kMostKeptLength = 4 * kKiB;

struct Chunk {
  std::uint64_t offset = 0;
  std::string type;
  std::uint32_t length = 0;
  std::string data;  ///< unless it is image data, or long

  [[nodiscard]] bool is_critical() const { return type[0] < 'a'; }
};

Result<Chunk> read_chunk(StreamReader& stream) {
  Chunk chunk{.offset = stream.offset()};
  ByteReader in = TRY(stream.take(8, "the next chunk"));
  chunk.length = in.u32be();
  chunk.type = in.text(4);
  const std::string name = printable(chunk.type) + " chunk";
  const bool kept = chunk.type != "IDAT" && chunk.length <= kMostKeptLength;
  auto crc = kernels::crc32(as_bytes(chunk.type));
  TRY(stream.scan(chunk.length, name, [&](Bytes piece) {
    crc = kernels::crc32(piece, crc);
    if (kept) chunk.data += as_text(piece);
    return Status();
  }));
  const auto crc_at = stream.offset();
  if (const auto stored = TRY(stream.take(4, "a CRC")).u32be(); stored != crc) {
    return fail_at(
        crc_at,
        chunk.type == "IHDR" ? Code::header_checksum_mismatch : Code::payload_checksum_mismatch,
        "{} stores CRC {:08x}, its bytes give {:08x}", name, stored, crc);
  }
  return chunk;
}

bool allows_depth(Colour colour, std::uint8_t depth) {
  switch (colour) {
    case Colour::grey: return std::has_single_bit(depth) && depth <= 16;
    case Colour::palette: return std::has_single_bit(depth) && depth <= 8;
    case Colour::rgb:
    case Colour::grey_alpha:
    case Colour::rgba: return depth == 8 || depth == 16;
  }
  return false;
}

Result<Header> parse_header(const Chunk& chunk) {
  const auto at = chunk.offset;
  if (chunk.type != "IHDR") {
    return fail_at(at, Code::missing_required_field, R"(the first chunk must be IHDR, found "{}")",
                   printable(chunk.type));
  }
  if (chunk.length != kHeaderLength) {
    return fail_at(at, Code::invalid_header_length, "IHDR must hold {} bytes, found {}",
                   kHeaderLength, chunk.length);
  }
  ByteReader in(as_bytes(chunk.data));
  Header header{.width = in.u32be(),
                .height = in.u32be(),
                .depth = in.u8(),
                .colour = static_cast<Colour>(in.u8())};
  const auto compression = in.u8();
  const auto filtering = in.u8();
  const auto interlacing = in.u8();
  if (std::min(header.width, header.height) == 0 ||
      std::max(header.width, header.height) > kMostLength) {
    return fail_at(at, Code::invalid_field_value, "no PNG can be {} x {} pixels", header.width,
                   header.height);
  }
  if (!allows_depth(header.colour, header.depth)) {
    return fail_at(at, Code::invalid_field_value, "PNG has no colour type {} with a depth of {}",
                   static_cast<int>(header.colour), header.depth);
  }
  if (compression != 0) {
    return fail_at(at, Code::unsupported_compression, "expected compression method 0, found {}",
                   compression);
  }
  if (filtering != 0 || interlacing > 1) {
    return fail_at(at, Code::invalid_field_value,
                   "PNG has no filter method {} with interlace method {}", filtering, interlacing);
  }
  header.interlaced = interlacing == 1;
  return header;
}

/// Text that is compressed, long or one of very many is only known to be there.
void note_metadata(const Chunk& chunk, MetadataItems& items) {
  constexpr std::size_t kMostItems = 256;
  const std::string_view data = chunk.data;
  const std::string_view keyword = data.substr(0, data.find('\0'));
  std::string_view text = data.substr(std::min(keyword.size() + 1, data.size()));
  // Two bytes say that it is not compressed. A language and a translated keyword follow.
  const bool is_plain_unicode = chunk.type == "iTXt" && text.starts_with('\0') && text.size() >= 2;
  if (is_plain_unicode) text.remove_prefix(text.rfind('\0') + 1);
  if ((chunk.type == "tEXt" || is_plain_unicode) && !keyword.empty() && items.size() < kMostItems) {
    set_item(items, {.name = as_utf8(keyword), .value = as_utf8(text.substr(0, text.find('\0')))});
  } else if (std::ranges::count(std::array{"tEXt", "iTXt", "zTXt", "eXIf", "acTL", "oFFs", "sCAL"},
                                chunk.type) > 0) {
    set_item(items, MetadataItem::opaque(0, fmt::format("the {} chunk", chunk.type)));
  }
}

Status take_in(Chunks& chunks, Chunk chunk, std::uint64_t chunk_end) {
  const auto at = chunk.offset;
  if (chunk.type == "IDAT") {
    if (chunks.header.colour == Colour::palette && chunks.palette.empty()) {
      return fail_at(at, Code::missing_required_field,
                     "there is no PLTE chunk before the image data");
    }
    if (chunks.image_begin == 0) chunks.image_begin = chunks.image_end = at;
    if (chunks.image_end != at) {
      return fail_at(at, Code::invalid_field_value, "another chunk lies between the IDAT chunks");
    }
    chunks.image_end = chunk_end;
  } else if (chunk.type == "PLTE" && chunks.palette.empty()) {
    if (chunk.length == 0 || chunk.length % 3 != 0 || chunk.length > 3 * 256) {
      return fail_at(at, Code::invalid_payload_length,
                     "PLTE must hold 1 to 256 colours, found {} bytes", chunk.length);
    }
    chunks.palette = std::move(chunk.data);
  } else if (chunk.type == "tRNS") {
    chunks.transparency = std::move(chunk.data);
  } else if (chunk.type == "pCAL") {
    chunks.calibration = std::move(chunk.data);
  } else if (chunk.is_critical()) {
    return fail_at(at, Code::invalid_field_value,
                   R"(the critical chunk "{}" is unknown or repeated)", printable(chunk.type));
  } else {
    note_metadata(chunk, chunks.metadata);
  }
  return {};
}

}  // namespace

Result<Chunks> read_chunks(const Input& input) {
  TRY(check_signature(input.source, kSignature, "PNG"));
  StreamReader stream(input.source, kSignature.size());
  Chunks chunks{.header = TRY(parse_header(TRY(read_chunk(stream))))};
  while (true) {
    Chunk chunk = TRY(read_chunk(stream));
    if (chunk.type == "IEND") break;
    TRY(take_in(chunks, std::move(chunk), stream.offset()));
  }
  chunks.end = stream.offset();
  if (chunks.image_begin == 0) {
    return fail_at(chunks.end, Code::missing_required_field, "there is no IDAT chunk");
  }
  note_trailing_bytes(input, chunks.end);
  return chunks;
}

}  // namespace talus::png
