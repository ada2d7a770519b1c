#include "formats/png/writer.h"

#include <cstring>
#include "codecs/fast_deflate.h"
#include "kernels/pixels.h"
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
    : height_(header.height),
      line_bytes_(1 + header.row_bytes(header.width)),
      filter_(filter),
      pixel_bytes_(header.row_bytes(1)),
      start_(start_file(header)),
      rows_(filtered_size(header)) {}

std::uint64_t Image::memory(const Header& header) {
  return saturating_product(filtered_size(header), 9) / 4;
}

void Image::add_chunk(std::string_view type, Bytes data) { put_chunk(start_, type, data); }

void Image::set_row(std::uint32_t row, Bytes pixels) {
  line(row)[0] = static_cast<std::byte>(Filter::none);
  copy_bytes(pixels, line(row).subspan(1));
}

void Image::apply(Filter filter, std::uint32_t row, MutableBytes out) const {
  if (row == 0) filter = Filter::sub;
  out[0] = static_cast<std::byte>(filter);
  out = out.subspan(1);
  const Bytes pixels = line(row).subspan(1);
  if (filter == Filter::paeth)
    return kernels::filter_paeth(pixels, line(row - 1).subspan(1), pixel_bytes_, out);
  copy_bytes(pixels.first(pixel_bytes_), out);
  // Not the ranges version, whose two end checks keep the loop from being vectorized.
  const Bytes rest = pixels.subspan(pixel_bytes_);
  std::transform(rest.begin(), rest.end(), pixels.begin(), out.subspan(pixel_bytes_).begin(),
                 [](std::byte here, std::byte left) {
                   return static_cast<std::byte>(static_cast<std::uint8_t>(here) -
                                                 static_cast<std::uint8_t>(left));
                 });
}

/// Tries both ways on a few rows. Huffman codes spend a bit on each byte of a sea or a void, and
/// those rows could miss one, so level ground is counted throughout.
bool Image::is_noise() const {
  constexpr std::size_t kRun = 16;
  constexpr std::size_t kPlaces = 3;
  const std::size_t rows_each = std::max(divide_up(2 * kKiB, line_bytes_), height_ / 100UL);
  if (height_ < 4 * kPlaces * rows_each) return false;
  std::size_t level_runs = 0;
  for (Bytes rest = rows_.bytes(); rest.size() >= 4 * kRun; rest = rest.subspan(4 * kRun)) {
    level_runs += std::memcmp(rest.data(), rest.subspan(pixel_bytes_).data(), kRun) == 0 ? 1 : 0;
  }
  if (level_runs * 4 * kRun > rows_.size() / 6) return false;
  Buffer room;
  const Buffer sample(kPlaces * rows_each * line_bytes_);
  const auto filtered = [&](Filter filter) {
    for (std::size_t i = 0; i < kPlaces * rows_each; ++i) {
      const std::size_t row = height_ * (2 * (i / rows_each) + 1) / (2 * kPlaces) + i % rows_each;
      apply(filter, static_cast<std::uint32_t>(row),
            sample.bytes().subspan(i * line_bytes_, line_bytes_));
    }
    return sample.bytes();
  };
  const std::size_t searched =
      deflate(Framing::zlib, kDefaultLevel, filtered(filter_), room).size();
  return fast_deflate(Framing::zlib, filtered(Filter::paeth), Search::none, room).size() <=
         searched + searched / 40;
}

Status Image::write(std::optional<int> level, Sink& sink) {
  const bool skips_search = !level && filter_ != Filter::none && is_noise();
  // From the bottom, so that the row above is still as it was.
  const Buffer filtered(line_bytes_);
  for (std::uint32_t row = height_; filter_ != Filter::none && row-- > 0;) {
    apply(skips_search ? Filter::paeth : filter_, row, filtered.bytes());
    copy_bytes(filtered.bytes(), line(row));
  }
  // Some decoders limit the size of a chunk to a few megabytes.
  constexpr std::size_t kChunkLength = kMiB;
  Buffer room;
  TRY(sink.append(start_.written()));
  for (Bytes rest = skips_search ? fast_deflate(Framing::zlib, rows_.bytes(), Search::none, room)
                                 : deflate(Framing::zlib, level.value_or(kDefaultLevel),
                                           rows_.bytes(), room);
       !rest.empty();) {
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
