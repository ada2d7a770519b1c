// libtiff stops as soon as a block is full. It so misses damage that only a checksum would show,
// or, where there is none, the wrong length of the stream. The decoders here go to the end.

#include "codecs/codec.h"

#include <tiff.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <optional>

#include "codecs/deflate.h"
#include "codecs/fast_deflate.h"
#include "codecs/inflate_stream.h"
#include "codecs/lzw.h"
#include "core/handle.h"

namespace talus {
namespace {

std::optional<std::uint64_t> decode_and_discard_rest(ZSTD_DCtx* context, Bytes frame,
                                                     MutableBytes out, std::uint64_t most) {
  ZSTD_DCtx_reset(context, ZSTD_reset_session_only);
  const Buffer discarded(kBlockSize);
  ZSTD_inBuffer from{frame.data(), frame.size(), 0};
  for (std::uint64_t length = 0; length <= most;) {
    const MutableBytes room = length < out.size() ? out.subspan(length) : discarded.bytes();
    ZSTD_outBuffer to{room.data(), room.size(), 0};
    const std::size_t left = ZSTD_decompressStream(context, &to, &from);
    if (ZSTD_isError(left) != 0) break;
    length += to.pos;
    if (left == 0 && length <= most) return length;
    if (to.pos == 0 && from.pos == from.size) break;
  }
  return std::nullopt;
}

/// One frame, with a checksum.
Buffer compress_zstd(int level, Bytes in) {
  thread_local const Handle<ZSTD_CCtx, ZSTD_freeCCtx> context(ZSTD_createCCtx());
  if (!context) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, std::max(level, 1));
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  Buffer out(ZSTD_compressBound(in.size()));
  const std::size_t size =
      ZSTD_compress2(context.get(), out.bytes().data(), out.size(), in.data(), in.size());
  if (ZSTD_isError(size) != 0)
    throw std::bad_alloc();  // with this much room, nothing else can fail
  out.resize(size);
  return out;
}

/// The length of the first frame, of which `out` gets what fits. Nothing if the frame is damaged,
/// or longer than `most`.
std::optional<std::uint64_t> decode_zstd(Bytes in, MutableBytes out, std::uint64_t most) {
  thread_local const Handle<ZSTD_DCtx, ZSTD_freeDCtx> context(ZSTD_createDCtx());
  if (!context) throw std::bad_alloc();
  const std::size_t stored = ZSTD_findFrameCompressedSize(in.data(), in.size());
  if (ZSTD_isError(stored) != 0) return std::nullopt;
  const std::size_t length =
      ZSTD_decompressDCtx(context.get(), out.data(), out.size(), in.data(), stored);
  if (ZSTD_isError(length) == 0) return length <= most ? std::optional(length) : std::nullopt;
  if (ZSTD_getErrorCode(length) != ZSTD_error_dstSize_tooSmall) return std::nullopt;
  return decode_and_discard_rest(context.get(), in.first(stored), out, most);
}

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

Result<Buffer> encode_lerc_and_zstd(const CodecBlock& block, std::optional<int> level) {
  return compress_zstd(level.value_or(1), TRY(compress_lerc(block, level)).bytes());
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
       .usual_levels = {6},
       .encode = encode_deflate,
       .decode = check_deflate},
      {.name = "zstd",
       .option = Compression::zstd,
       .tiff_tag = COMPRESSION_ZSTD,
       .levels = {0, 22},
       .usual_levels = {9, 15},
       .is_only_in_tiff = true,
       .encode = encode_zstd,
       .decode = check_zstd},
      {.name = "lerc",
       .option = Compression::lerc,
       .tiff_tag = COMPRESSION_LERC,
       .is_only_in_tiff = true,
       .takes_numbers = true,
       .working_bytes = 32,
       .encode = compress_lerc},
      {.name = "lerc-zstd",
       .option = Compression::lerc_zstd,
       .tiff_tag = COMPRESSION_LERC,
       .levels = {0, 22},
       .is_only_in_tiff = true,
       .takes_numbers = true,
       .working_bytes = 32,
       .encode = encode_lerc_and_zstd},
      {.name = "jxl",
       .option = Compression::jxl,
       .tiff_tag = kTiffTagOfJxl,
       .levels = {1, 9},
       .is_only_in_tiff = true,
       .takes_numbers = true,
       .working_bytes = 128,
       .caveat = "needs a reader with JPEG XL, which Debian's GDAL is not",
       .encode = compress_jxl,
       .decode = decode_jxl},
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
  if (tag == COMPRESSION_DEFLATE) tag = COMPRESSION_ADOBE_DEFLATE;
  if (tag == kDngTagOfJxl) tag = kTiffTagOfJxl;
  const auto found = std::ranges::find(all_codecs(), tag, &Codec::tiff_tag);
  return found == all_codecs().end() ? nullptr : &*found;
}

}  // namespace talus
