#include "formats/png/writer.h"

#include "bytes/deflate.h"
#include "talus/kernels.h"

namespace talus::png {
namespace {

std::uint32_t chunk_crc(std::string_view type, Bytes data) {
  return kernels::crc32(data, kernels::crc32(as_bytes(type)));
}

ByteWriter& put_chunk(ByteWriter& out, std::string_view type, Bytes data) {
  return out.u32be(data.size()).text(type).bytes(data).u32be(chunk_crc(type, data));
}

std::uint64_t filtered_size(const Header& header) {
  return saturating_product(1 + header.row_bytes(header.width), header.height);
}

}  // namespace

ByteWriter start_file(const Header& header) {
  ByteWriter fields;
  fields.u32be(header.width)
      .u32be(header.height)
      .u8(header.depth)
      .u8(static_cast<int>(header.colour));
  fields.zeros(2).u8(header.interlaced ? 1 : 0);
  ByteWriter out;
  return put_chunk(out.text(kSignature), "IHDR", fields.written());
}

Image::Image(const Header& header, Filter filter)
    : filter_(filter),
      pixel_bytes_(header.row_bytes(1)),
      start_(start_file(header)),
      rows_(filtered_size(header)) {}

std::uint64_t Image::memory(const Header& header) {
  return saturating_product(filtered_size(header), 2);
}

void Image::add_chunk(std::string_view type, Bytes data) { put_chunk(start_, type, data); }

void Image::set_row(std::uint32_t row, Bytes pixels) {
  const MutableBytes line = rows_.bytes().subspan(row * (1 + pixels.size()), 1 + pixels.size());
  line[0] = static_cast<std::byte>(filter_);
  const MutableBytes out = line.subspan(1);
  const std::size_t unfiltered = filter_ == Filter::sub ? pixel_bytes_ : pixels.size();
  copy_bytes(pixels.first(unfiltered), out);
  // Not the ranges version, whose two end checks keep the loop from being vectorized.
  const Bytes rest = pixels.subspan(unfiltered);
  std::transform(rest.begin(), rest.end(), pixels.begin(), out.subspan(unfiltered).begin(),
                 [](std::byte here, std::byte left) {
                   return static_cast<std::byte>(static_cast<std::uint8_t>(here) -
                                                 static_cast<std::uint8_t>(left));
                 });
}

Status Image::write(int level, Sink& sink) const {
  // Some decoders limit the size of a chunk to a few megabytes.
  constexpr std::size_t kChunkLength = kMiB;
  Buffer room;
  TRY(sink.append(start_.written()));
  for (Bytes rest = deflate(Framing::zlib, level, rows_.bytes(), room); !rest.empty();) {
    const Bytes data = rest.first(std::min(rest.size(), kChunkLength));
    TRY(sink.append(ByteWriter().u32be(data.size()).text("IDAT").written()));
    TRY(sink.append(data));
    TRY(sink.append(ByteWriter().u32be(chunk_crc("IDAT", data)).written()));
    rest = rest.subspan(data.size());
  }
  ByteWriter end;
  return sink.append(put_chunk(end, "IEND", {}).written());
}

}  // namespace talus::png
