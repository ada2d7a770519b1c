#include "formats/png/writer.h"

#include <libdeflate.h>
#include <zlib.h>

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

Buffer as_image_data(Bytes stream) {
  // Some decoders limit the size of a chunk to a few megabytes.
  constexpr std::size_t kChunkLength = kMiB;
  constexpr std::size_t kFrameBytes = 12;
  Buffer chunks(stream.size() + kFrameBytes * divide_up(stream.size(), kChunkLength));
  for (MutableBytes out = chunks.bytes(); !stream.empty();) {
    const Bytes data = stream.first(std::min(stream.size(), kChunkLength));
    const auto put = [&](Bytes bytes) {
      copy_bytes(bytes, std::exchange(out, out.subspan(bytes.size())));
    };
    put(ByteWriter().u32be(data.size()).text("IDAT").written());
    put(data);
    put(ByteWriter().u32be(chunk_crc("IDAT", data)).written());
    stream = stream.subspan(data.size());
  }
  return chunks;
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
  const std::uint64_t size = filtered_size(header);
  return saturating_product(size, size < kLeastInPieces ? 13 : 9) / 4;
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
  const std::size_t rows_each =
      std::max(divide_up(2 * kKiB, line_bytes_),
               std::min(height_ / 100UL, kLeastInPieces / 100 / line_bytes_));
  if (height_ < 4 * kPlaces * rows_each) return false;
  std::size_t level_runs = 0;
  // Of a large image, enough is seen at wider steps. They are odd, so as not to follow the columns.
  const std::size_t step = 4 * kRun * (rows_.size() / kLeastInPieces * 2 + 1);
  for (Bytes rest = rows_.bytes(); rest.size() >= step; rest = rest.subspan(step)) {
    level_runs += std::memcmp(rest.data(), rest.subspan(pixel_bytes_).data(), kRun) == 0 ? 1 : 0;
  }
  if (level_runs * step > rows_.size() / 6) return false;
  Buffer room;
  const Buffer sample(kPlaces * rows_each * line_bytes_);
  const auto sampled = [&](Filter filter) {
    for (std::size_t i = 0; i < kPlaces * rows_each; ++i) {
      const std::size_t row = height_ * (2 * (i / rows_each) + 1) / (2 * kPlaces) + i % rows_each;
      apply(filter, static_cast<std::uint32_t>(row),
            sample.bytes().subspan(i * line_bytes_, line_bytes_));
    }
    return sample.bytes();
  };
  const std::size_t searched = deflate(Framing::zlib, kDefaultLevel, sampled(filter_), room).size();
  return fast_deflate(Framing::zlib, sampled(Filter::paeth), Search::none, room).size() <=
         searched + searched / 40;
}

Bytes Image::filtered(Filter filter, RowRange rows, Buffer& room) const {
  if (filter == Filter::none)
    return rows_.bytes().subspan(rows.first * line_bytes_, rows.count * line_bytes_);
  const MutableBytes out = room.reset(rows.count * line_bytes_);
  for (std::uint32_t row = 0; row < rows.count; ++row)
    apply(filter, rows.first + row, out.subspan(row * line_bytes_, line_bytes_));
  return out;
}

Status Image::write_pieces(Filter filter, const Deflate& deflate, Sink& sink) const {
  const auto piece_rows = static_cast<std::uint32_t>(divide_up(kPieceBytes, line_bytes_));
  const auto rows_of = [&](std::size_t index) {
    return RowRange{0, height_}.part(index, piece_rows);
  };
  const auto make = [&](std::size_t index, Piece& piece) {
    Buffer lines_room;
    Buffer stream_room;
    const Bytes lines = filtered(filter, rows_of(index), lines_room);
    piece.checksum = libdeflate_adler32(1, lines.data(), lines.size());
    return piece.take(as_image_data(deflate(Framing::piece, lines, stream_room)));
  };
  uLong adler = 1;
  const auto append = [&](std::size_t index, const Piece& piece) {
    adler = adler32_combine(adler, piece.checksum,
                            static_cast<z_off_t>(rows_of(index).count * line_bytes_));
    return sink.append_later(piece.bytes);
  };
  TRY(sink.append(as_image_data(as_bytes("\x78\x01")).bytes()));
  // `memory` allows for as many bytes again as the image has.
  const std::size_t count = divide_up(height_, piece_rows);
  TRY(flow_over<Piece>(count, {std::min(2 * thread_count(), divide_up(count, 3))},
                       {.work = make, .commit = append}));
  return sink.append(as_image_data(ByteWriter().text(kEndOfPieces).u32be(adler).written()).bytes());
}

Status Image::write(std::optional<int> level, Sink& sink) {
  const bool skips_search = !level && filter_ != Filter::none && is_noise();
  const Filter filter = skips_search ? Filter::paeth : filter_;
  const Deflate pack = [&](Framing framing, Bytes lines, Buffer& room) {
    return skips_search ? fast_deflate(framing, lines, Search::none, room)
                        : deflate(framing, level.value_or(kDefaultLevel), lines, room);
  };
  TRY(sink.append(start_.written()));
  if (rows_.size() >= kLeastInPieces) {
    TRY(write_pieces(filter, pack, sink));
  } else {
    // From the bottom, so that the row above is still as it was.
    Buffer room;
    for (std::uint32_t row = height_; filter != Filter::none && row-- > 0;)
      copy_bytes(filtered(filter, {row, 1}, room), line(row));
    TRY(sink.append(as_image_data(pack(Framing::zlib, rows_.bytes(), room)).bytes()));
  }
  ByteWriter end;
  return sink.append(put_chunk(end, "IEND", {}).written());
}

}  // namespace talus::png
