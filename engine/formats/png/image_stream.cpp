#include "formats/png/image_stream.h"

#include "codecs/deflate.h"
#include "codecs/inflate_stream.h"
#include "core/byte_reader.h"
#include "formats/png/unfilter.h"
#include "talus/kernels.h"

namespace talus::png {
namespace {

/// Every so many pixels of every so many rows. An interlaced image has up to seven of these.
struct Pass {
  std::uint32_t x, y, x_step, y_step;
  std::uint64_t columns = 0;
  std::uint64_t rows = 0;
  std::uint64_t row_bytes = 0;
};

/// The last one first.
std::vector<Pass> passes_of(const Header& header) {
  std::vector<Pass> passes =
      header.interlaced ? std::vector<Pass>{{0, 1, 1, 2}, {1, 0, 2, 2}, {0, 2, 2, 4}, {2, 0, 4, 4},
                                            {0, 4, 4, 8}, {4, 0, 8, 8}, {0, 0, 8, 8}}
                        : std::vector<Pass>{{0, 0, 1, 1}};
  std::erase_if(
      passes, [&](const Pass& pass) { return header.width <= pass.x || header.height <= pass.y; });
  for (Pass& pass : passes) {
    pass.columns = divide_up(header.width - pass.x, pass.x_step);
    pass.rows = divide_up(header.height - pass.y, pass.y_step);
    pass.row_bytes = header.row_bytes(pass.columns);
  }
  return passes;
}

/// Follows the inflated bytes through the rows of every pass, and puts them into an image if it is
/// given one.
class RowChecker {
 public:
  RowChecker(const Header& header, std::uint64_t offset, MutableBytes image = {})
      : header_(header), offset_(offset), image_(image), passes_(passes_of(header)) {
    for (const Pass& pass : passes_)
      due_ = saturating_sum(due_, saturating_product(pass.rows, 1 + pass.row_bytes));
  }

  [[nodiscard]] std::uint64_t due() const { return due_; }
  [[nodiscard]] std::uint64_t seen() const { return seen_; }

  Status take(Bytes piece) {
    seen_ += piece.size();
    for (ByteReader in(piece); !in.at_end() && !passes_.empty();) {
      if (left_in_row_ == 0) {
        const auto filter = in.u8();
        filter_ = static_cast<Filter>(filter);
        if (filter_ > Filter::paeth) {
          return fail_at(offset_, Code::invalid_field_value,
                         "a row of the image has filter type {}; PNG has 0 to 4", filter);
        }
        left_in_row_ = passes_.back().row_bytes;
      }
      const Bytes part = in.bytes(std::min<std::uint64_t>(left_in_row_, in.rest().size()));
      if (!image_.empty()) row_.insert(row_.end(), part.begin(), part.end());
      if ((left_in_row_ -= part.size()) > 0) continue;
      Pass& pass = passes_.back();
      if (!image_.empty()) place_row(pass);
      pass.y += pass.y_step;
      if (--pass.rows > 0) continue;
      passes_.pop_back();
      above_.clear();
    }
    return {};
  }

 private:
  void place_row(const Pass& pass) {
    above_.resize(row_.size());
    const std::size_t pixel = header_.row_bytes(1);
    unfilter(filter_, pixel, above_, row_);
    const std::size_t row_bytes = header_.row_bytes(header_.width);
    const MutableBytes out = image_.subspan(pass.y * row_bytes, row_bytes);
    const std::size_t bits = header_.depth * header_.channels();
    if (pass.x_step == 1) copy_bytes(row_, out);
    for (std::size_t from = 0, to = pass.x; pass.x_step > 1 && from < pass.columns;
         ++from, to += pass.x_step) {
      if (bits >= 8) {
        copy_bytes(Bytes(row_).subspan(from * pixel, pixel), out.subspan(to * pixel));
      } else {
        const std::byte sample = row_[from * bits / 8] << (from * bits % 8) >> (8 - bits);
        out[to * bits / 8] |= sample << (8 - bits - to * bits % 8);
      }
    }
    above_.swap(row_);
    row_.clear();
  }

  const Header& header_;

  std::uint64_t offset_;
  MutableBytes image_;
  std::vector<Pass> passes_;  // the current one last
  Filter filter_ = Filter::none;
  std::vector<std::byte> row_;
  std::vector<std::byte> above_;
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
  if (memory > std::min(input.memory.holdable_bytes(), input.memory.room())) return Buffer();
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

Status inflate_in_pieces(const Input& input, const Chunks& chunks, RowChecker rows,
                         Findings& findings) {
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
  findings.warn(std::move(mismatch));
  return {};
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
  if (image.size() == 0) TRY(inflate_in_pieces(input, chunks, rows, input.findings));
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
  if (header.interlaced) std::ranges::fill(image.bytes(), std::byte{});  // small pixels are ORed in
  Findings repeated;
  TRY(inflate_in_pieces(input_, chunks_, RowChecker(header, chunks_.image_begin, image.bytes()),
                        repeated));
  if (header.depth == 16) kernels::byteswap(DType::uint16, image.bytes(), image.bytes());
  return image;
}

}  // namespace talus::png
