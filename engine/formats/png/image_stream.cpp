#include "formats/png/image_stream.h"

#include <spng.h>

#include "bytes/byte_reader.h"
#include "bytes/deflate.h"
#include "bytes/inflate_stream.h"
#include "core/handle.h"
#include "formats/png/writer.h"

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

/// The quick way. False if anything is amiss, which is left to the slow way to explain.
Result<bool> inflates_at_once(const Source& source, const Chunks& chunks, RowChecker rows) {
  Buffer stored(chunks.image_end - chunks.image_begin);
  MutableBytes room = stored.bytes();
  TRY(scan_image_data(source, chunks, [&](Bytes piece) {
    piece = piece.first(std::min(piece.size(), room.size()));  // the file may have changed
    copy_bytes(piece, room);
    room = room.subspan(piece.size());
    return Status();
  }));
  const Buffer image(rows.due());
  const Inflated inflated =
      inflate(Framing::zlib, stored.resize(stored.size() - room.size()), image.bytes());
  return inflated.outcome == Inflated::Outcome::ok && inflated.produced == image.size() &&
         rows.take(image.bytes());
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

}  // namespace

Status check_image_stream(const Input& input, const Chunks& chunks) {
  const RowChecker rows(chunks.header, chunks.image_begin);
  const std::uint64_t stored = chunks.image_end - chunks.image_begin;
  if (rows.due() > saturating_product(stored, kMostDeflateExpansion)) {
    return fail_at(chunks.image_begin, Code::invalid_payload_length,
                   "{} bytes of image data cannot hold {} x {} pixels", stored, chunks.header.width,
                   chunks.header.height);
  }
  if (const std::uint64_t memory = stored + rows.due();
      memory <= std::min(input.memory.slab_bytes(), input.memory.room())) {
    TRY(input.memory.reserve(memory, "inflating the image"));
    if (TRY(inflates_at_once(input.source, chunks, rows))) return {};
  }
  return inflate_in_pieces(input, chunks, rows);
}

Status decode_image_stream(const Source& source, const Chunks& chunks, MutableBytes out) {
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

}  // namespace talus::png
