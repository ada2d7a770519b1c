#include "formats/png/image_stream.h"

#include <spng.h>

#include "codecs/deflate.h"
#include "codecs/inflate_stream.h"
#include "core/byte_reader.h"
#include "core/handle.h"
#include "formats/png/unfilter.h"
#include "formats/png/writer.h"
#include "talus/kernels.h"

namespace talus::png {
namespace {

/// Follows the inflated bytes through the rows of every pass.
class RowChecker {
 public:
  RowChecker(const Header& header, std::uint64_t offset) : offset_(offset) {
    struct Grid {
      std::uint32_t x, y, x_step, y_step;
    };
    static const std::vector<Grid> adam7{{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4},
                                         {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}};
    static const std::vector<Grid> whole{{0, 0, 1, 1}};
    for (const Grid& grid : header.interlaced ? adam7 : whole) {
      if (header.width <= grid.x || header.height <= grid.y) continue;
      const Pass pass{divide_up(header.height - grid.y, grid.y_step),
                      header.row_bytes(divide_up(header.width - grid.x, grid.x_step))};
      due_ = saturating_sum(due_, saturating_product(pass.rows, 1 + pass.row_bytes));
      passes_.insert(passes_.begin(), pass);
    }
  }

  [[nodiscard]] std::uint64_t due() const { return due_; }
  [[nodiscard]] std::uint64_t seen() const { return seen_; }

  Status take(Bytes piece) {
    seen_ += piece.size();
    for (ByteReader in(piece); !in.at_end() && !passes_.empty();) {
      if (left_in_row_ == 0) {
        if (const auto filter = in.u8(); filter > static_cast<int>(Filter::paeth)) {
          return fail_at(offset_, Code::invalid_field_value,
                         "a row of the image has filter type {}; PNG has 0 to 4", filter);
        }
        left_in_row_ = passes_.back().row_bytes;
      }
      left_in_row_ -= in.bytes(std::min<std::uint64_t>(left_in_row_, in.rest().size())).size();
      if (left_in_row_ == 0 && --passes_.back().rows == 0) passes_.pop_back();
    }
    return {};
  }

 private:
  struct Pass {
    std::uint64_t rows;
    std::uint64_t row_bytes;
  };

  std::uint64_t offset_;
  std::vector<Pass> passes_;  // the current one last
  std::uint64_t left_in_row_ = 0;
  std::uint64_t due_ = 0;
  std::uint64_t seen_ = 0;
};

Status scan_image_data(const Source& source, const Chunks& chunks,
                       const std::function<Status(Bytes)>& visit) {
  for (StreamReader stream(source, chunks.image_begin); stream.offset() < chunks.image_end;) {
    TRY(stream.scan(TRY(stream.take(8, "an IDAT chunk")).u32be(), "an IDAT chunk", visit));
    TRY(stream.skip(4, "a CRC"));
  }
  return {};
}

/// The quick way. Nothing if memory is short, or if anything is amiss, which the slow way explains.
Result<Buffer> inflate_at_once(const Input& input, const Chunks& chunks, RowChecker rows) {
  const std::uint64_t memory = chunks.image_end - chunks.image_begin + rows.due();
  if (memory > std::min(input.memory.slab_bytes(), input.memory.room())) return Buffer();
  TRY(input.memory.reserve(memory, "inflating the image"));
  const Source& source = input.source;
  Buffer stored(chunks.image_end - chunks.image_begin);
  MutableBytes room = stored.bytes();
  TRY(scan_image_data(source, chunks, [&](Bytes piece) {
    piece = piece.first(std::min(piece.size(), room.size()));  // the file may have changed
    copy_bytes(piece, room);
    room = room.subspan(piece.size());
    return Status();
  }));
  Buffer image(rows.due());
  const Inflated inflated =
      inflate(Framing::zlib, stored.resize(stored.size() - room.size()), image.bytes());
  const bool is_sound = inflated.outcome == Inflated::Outcome::ok &&
                        inflated.produced == image.size() && rows.take(image.bytes());
  return is_sound ? std::move(image) : Buffer();
}

/// Each row moves down over the filter bytes as it is finished.
Buffer without_filters(const Header& header, Buffer image) {
  const std::size_t row_bytes = header.row_bytes(header.width);
  const std::vector<std::byte> zeros(row_bytes);
  Bytes above = zeros;
  for (std::size_t y = 0; y < header.height; ++y) {
    const MutableBytes stored = image.bytes().subspan(y * (row_bytes + 1), row_bytes + 1);
    const MutableBytes row = image.bytes().subspan(y * row_bytes, row_bytes);
    const auto filter = static_cast<Filter>(stored[0]);
    std::memmove(row.data(), stored.last(row_bytes).data(), row_bytes);
    unfilter(filter, header.row_bytes(1), std::exchange(above, row), row);
  }
  const MutableBytes rows = image.resize(row_bytes * header.height);
  if (header.depth == 16) kernels::byteswap(DType::uint16, rows, rows);
  return image;
}

Status inflate_in_pieces(const Input& input, const Chunks& chunks, RowChecker rows) {
  const auto at = chunks.image_begin;
  InflateStream stream(InflateStream::Wrapper::zlib);
  const Buffer block(kBlockSize);
  TRY(scan_image_data(input.source, chunks, [&](Bytes piece) -> Status {
    for (bool more = true; more && !stream.ended();) {
      const auto inflated = stream.inflate(piece, block.bytes());
      if (!inflated) return fail_at(at, Code::decompression_failed, "{}", inflated.error().message);
      TRY(rows.take(*inflated));
      more = !piece.empty() || inflated->size() == block.size();
    }
    return {};
  }));
  if (!stream.ended()) {
    return fail_at(at, Code::decompression_failed,
                   "the image data ends before its DEFLATE stream does");
  }
  if (rows.seen() == rows.due()) return {};
  const bool is_short = rows.seen() < rows.due();
  Failure mismatch =
      fail_at(at, is_short ? Code::invalid_payload_length : Code::trailing_bytes,
              "the image data should inflate to {} bytes, but gives {}", rows.due(), rows.seen());
  if (is_short) return mismatch;
  input.findings.warn(std::move(mismatch));
  return {};
}

/// What libspng is shown: a header and the image data, without the chunks that it might refuse.
struct BareFile {
  ByteReader start;
  const Source& source;
  std::uint64_t offset;
  Status status;

  static int read(spng_ctx* /*context*/, void* self, void* to, std::size_t length) {
    auto& file = *static_cast<BareFile*>(self);
    const MutableBytes out(static_cast<std::byte*>(to), length);
    const Bytes first = file.start.bytes(std::min(length, file.start.rest().size()));
    copy_bytes(first, out);
    file.status = file.source.read(file.offset, out.subspan(first.size()));
    file.offset += length - first.size();
    return file.status ? 0 : SPNG_IO_ERROR;
  }
};

/// For interlaced images, and for those too large to inflate at once.
Status decode_in_pieces(const Source& source, const Chunks& chunks, MutableBytes out) {
  Header header = chunks.header;
  if (header.colour == Colour::palette) header.colour = Colour::grey;  // indices pack the same way
  const ByteWriter start = start_file(header);
  BareFile file{ByteReader(start.written()), source, chunks.image_begin};
  const Handle<spng_ctx, spng_ctx_free> context(spng_ctx_new(SPNG_CTX_IGNORE_ADLER32));
  if (!context) throw std::bad_alloc();
  spng_set_png_stream(context.get(), BareFile::read, &file);
  if (header.interlaced) std::ranges::fill(out, std::byte{});  // passes of small pixels are ORed in
  const int error = spng_decode_image(context.get(), out.data(), out.size(), SPNG_FMT_PNG, 0);
  TRY(std::move(file.status));
  if (error == 0) return {};
  return fail_at(chunks.image_begin, Code::decompression_failed, "the image cannot be decoded: {}",
                 spng_strerror(error));
}

/// The inflated stream, if it could be had at once.
Result<Buffer> inflate_and_check(const Input& input, const Chunks& chunks) {
  const RowChecker rows(chunks.header, chunks.image_begin);
  const std::uint64_t stored = chunks.image_end - chunks.image_begin;
  if (rows.due() > saturating_product(stored, kMostDeflateExpansion)) {
    return fail_at(chunks.image_begin, Code::invalid_payload_length,
                   "{} bytes of image data cannot hold {} x {} pixels", stored, chunks.header.width,
                   chunks.header.height);
  }
  Buffer image = TRY(inflate_at_once(input, chunks, rows));
  if (image.size() == 0) TRY(inflate_in_pieces(input, chunks, rows));
  return image;
}

}  // namespace

Status ImageStream::check() {
  if (!soundness_) soundness_ = inflate_and_check(input_, chunks_).map([](const Buffer&) {});
  return *soundness_;
}

std::uint64_t ImageStream::memory_to_decode() const {
  constexpr std::uint64_t kDecoderRows = 3;
  return saturating_product(chunks_.header.row_bytes(chunks_.header.width),
                            chunks_.header.height + kDecoderRows);
}

Result<Buffer> ImageStream::decode() {
  const Header& header = chunks_.header;
  if (!soundness_ && !header.interlaced) {
    Result<Buffer> image = inflate_and_check(input_, chunks_);
    soundness_ = image.map([](const Buffer&) {});
    if (image && image->size() > 0) return without_filters(header, std::move(*image));
  }
  TRY(check());
  Buffer image(header.row_bytes(header.width) * header.height);
  TRY(decode_in_pieces(input_.source, chunks_, image.bytes()));
  return image;
}

}  // namespace talus::png
