// libtiff stops as soon as a block is full. It so misses damage that only a checksum would show,
// or, where there is none, the wrong length of the stream. The decoders here go to the end.

#include "codecs/codec.h"

#include <tiff.h>

#include "codecs/deflate.h"
#include "codecs/fast_deflate.h"
#include "codecs/inflate_stream.h"
#include "codecs/lzw.h"
#include "codecs/zstd.h"

namespace talus {
namespace {

Result<Buffer> store_plain(const CodecBlock& block, std::optional<int> /*level*/) {
  Buffer copy(block.bytes.size());
  copy_bytes(block.bytes, copy.bytes());
  return copy;
}

Result<Buffer> encode_deflate(const CodecBlock& block, std::optional<int> level) {
  Buffer deflated;
  deflate_samples(Framing::zlib, level, block.bytes, deflated);
  return deflated;
}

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

bool check_deflate(Bytes stream, const DueLength& due, MutableBytes out) {
  const Inflated inflated = inflate(Framing::zlib, stream, out);
  return inflated.outcome == Inflated::Outcome::ok
             ? inflated.produced >= due.least
             : inflated.outcome == Inflated::Outcome::too_long &&
                   inflates_with_padding(stream, out);
}

Result<Buffer> encode_zstd(const CodecBlock& block, std::optional<int> level) {
  return compress_zstd(level.value_or(1), block.bytes);
}

bool check_zstd(Bytes stream, const DueLength& due, MutableBytes out) {
  const auto length = decode_zstd(stream, out, due.most);
  return length && due.allows(*length);
}

/// Some writers leave the end code out or garble it, and then the rest means nothing.
bool check_lzw(Bytes stream, const DueLength& due, MutableBytes out) {
  const LzwStream found = decode_lzw(stream, out);
  return found.end == LzwStream::End::end_code ? due.allows(found.length)
                                               : found.length >= due.least;
}

}  // namespace

const std::vector<Codec>& all_codecs() {
  static const std::vector<Codec> codecs{
      {.name = "none",
       .option = Compression::none,
       .tiff_tag = COMPRESSION_NONE,
       .encode = store_plain},
      {.name = "deflate",
       .option = Compression::deflate,
       .tiff_tag = COMPRESSION_ADOBE_DEFLATE,
       .levels = {0, 12},
       .usual_levels = {1, 2, 6, 9},
       .encode = encode_deflate,
       .decode = check_deflate},
      {.name = "zstd",
       .option = Compression::zstd,
       .tiff_tag = COMPRESSION_ZSTD,
       .levels = {0, 12},
       .usual_levels = {1, 9},
       .is_only_in_tiff = true,
       .encode = encode_zstd,
       .decode = check_zstd},
      {.name = "lerc",
       .option = Compression::lerc,
       .tiff_tag = COMPRESSION_LERC,
       .is_only_in_tiff = true,
       .takes_numbers = true,
       .encode = compress_lerc},
      {.name = "lzw",
       .tiff_tag = COMPRESSION_LZW,
       .decode = check_lzw,
       .checks_without_room = true},
  };
  return codecs;
}

const Codec& codec_for(std::optional<Compression> option) {
  return *std::ranges::find(all_codecs(), option.value_or(Compression::deflate), &Codec::option);
}

const Codec* codec_with_tiff_tag(std::uint16_t tag) {
  const auto found = std::ranges::find(
      all_codecs(), tag == COMPRESSION_DEFLATE ? COMPRESSION_ADOBE_DEFLATE : tag, &Codec::tiff_tag);
  return found == all_codecs().end() ? nullptr : &*found;
}

}  // namespace talus
