#include "codecs/zstd.h"

#include <zstd.h>
#include <zstd_errors.h>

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

}  // namespace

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

}  // namespace talus
