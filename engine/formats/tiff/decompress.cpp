// libtiff stops as soon as a block is full. It so misses damage that only a checksum would show,
// or, where there is none, the wrong length of the stream.
#include "formats/tiff/decompress.h"

#include "codecs/deflate.h"
#include "codecs/inflate_stream.h"
#include "codecs/lzw.h"
#include "codecs/zstd.h"

namespace talus::tiff {
namespace {

/// For a stream that holds more than `out` does: fills `out`, and goes on to the checksum.
bool inflates_with_padding(Bytes stream, MutableBytes out) {
  InflateStream inflater(InflateStream::Wrapper::zlib);
  const Buffer padding(kBlockSize);
  while (!inflater.ended()) {
    const std::size_t before = stream.size();
    const auto piece = inflater.inflate(stream, out.empty() ? padding.bytes() : out);
    if (!piece || (piece->empty() && stream.size() == before && !inflater.ended())) return false;
    if (!out.empty()) out = out.subspan(piece->size());
  }
  return out.empty();
}

}  // namespace

bool decompress(const Layout& layout, Bytes stream, std::uint64_t due, MutableBytes out) {
  const auto is_whole_rows = [&](std::uint64_t length) {
    return length >= due && length <= layout.padded_bytes && length % layout.block_row_bytes() == 0;
  };
  if (layout.compression == COMPRESSION_LZW) {
    // Some writers leave the end code out or garble it, and then the rest means nothing.
    const LzwStream found = decode_lzw(stream, out);
    return found.end == LzwStream::End::end_code ? is_whole_rows(found.length)
                                                 : found.length >= due;
  }
  if (layout.compression == COMPRESSION_ZSTD) {
    const auto length = decode_zstd(stream, out, layout.padded_bytes);
    return length && is_whole_rows(*length);
  }
  const Inflated inflated = inflate(Framing::zlib, stream, out);
  return inflated.outcome == Inflated::Outcome::ok
             ? inflated.produced >= due
             : inflated.outcome == Inflated::Outcome::too_long &&
                   inflates_with_padding(stream, out);
}

}  // namespace talus::tiff
