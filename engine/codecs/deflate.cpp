#include "codecs/deflate.h"

#include <libdeflate.h>
#include <zlib.h>

#include <new>

#include "codecs/inflate_stream.h"
#include "core/handle.h"

namespace talus {
namespace {

libdeflate_decompressor* this_threads_decompressor() {
  thread_local Handle<libdeflate_decompressor, libdeflate_free_decompressor> decompressor;
  if (!decompressor) decompressor.reset(libdeflate_alloc_decompressor());
  if (!decompressor) throw std::bad_alloc();
  return decompressor.get();
}

libdeflate_compressor* this_threads_compressor(int level) {
  thread_local Handle<libdeflate_compressor, libdeflate_free_compressor> compressor;
  thread_local int its_level = 0;
  if (!compressor || its_level != level) compressor.reset(libdeflate_alloc_compressor(level));
  if (!compressor) throw std::bad_alloc();
  its_level = level;
  return compressor.get();
}

/// libdeflate forgives a run of code lengths that overshoots its table. The bytes come out right,
/// but no program that uses zlib could read them.
bool zlib_accepts_start(Bytes in) {
  thread_local InflateStream stream(InflateStream::Wrapper::zlib);
  stream.restart();
  std::array<std::byte, 1> first{};
  return stream.inflate(in, first).has_value();
}

/// libdeflate can only end a stream. So zlib finds its last block, which loses that mark, and an
/// empty stored block follows to reach the next byte.
Bytes left_open(Buffer& stream) {
  constexpr int kUnusedBits = 7;
  constexpr int kInLastBlock = 64;
  constexpr int kAtEndOfBlock = 128;
  z_stream state{.next_in = as_span_of<const Bytef>(stream.bytes()).data(),
                 .avail_in = static_cast<uInt>(stream.size())};
  if (inflateInit2(&state, -MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const Handle<z_stream, inflateEnd> owner(&state);
  const Buffer unwanted(kBlockSize);
  std::uint64_t start = 0;
  std::uint64_t end = 0;
  for (bool is_last = false; !is_last;) {
    state.next_out = as_span_of<Bytef>(unwanted.bytes()).data();
    state.avail_out = kBlockSize;
    if (::inflate(&state, Z_BLOCK) != Z_OK) throw std::bad_alloc();  // the stream is our own
    if ((state.data_type & kAtEndOfBlock) == 0) continue;
    start = std::exchange(end, 8 * state.total_in - (state.data_type & kUnusedBits));
    is_last = (state.data_type & kInLastBlock) != 0;
  }
  const MutableBytes all = stream.resize(divide_up(end + 3, 8) + 4);
  all[start / 8] &= ~(std::byte{1} << start % 8);
  all[end / 8] &= ~(std::byte{0xFF} << end % 8);
  std::ranges::fill(all.subspan(end / 8 + 1), std::byte{});
  std::ranges::fill(all.last(2), std::byte{0xFF});
  return all;
}

}  // namespace

Inflated inflate(Framing framing, Bytes in, MutableBytes out) {
  const auto decompress = framing == Framing::raw    ? libdeflate_deflate_decompress_ex
                          : framing == Framing::zlib ? libdeflate_zlib_decompress_ex
                                                     : libdeflate_gzip_decompress_ex;
  Inflated inflated{Inflated::Outcome::ok, 0, 0};
  const auto result = decompress(this_threads_decompressor(), in.data(), in.size(), out.data(),
                                 out.size(), &inflated.consumed, &inflated.produced);
  if (result == LIBDEFLATE_INSUFFICIENT_SPACE) {
    inflated.outcome = Inflated::Outcome::too_long;
  } else if (result != LIBDEFLATE_SUCCESS ||
             (framing == Framing::zlib && !zlib_accepts_start(in))) {
    inflated.outcome = Inflated::Outcome::corrupt;
  }
  return inflated;
}

Bytes deflate(Framing framing, int level, Bytes in, Buffer& out) {
  libdeflate_compressor* compressor = this_threads_compressor(level);
  const auto compress = framing == Framing::zlib   ? libdeflate_zlib_compress
                        : framing == Framing::gzip ? libdeflate_gzip_compress
                                                   : libdeflate_deflate_compress;
  const MutableBytes room = out.reset(libdeflate_gzip_compress_bound(compressor, in.size()));
  out.resize(compress(compressor, in.data(), in.size(), room.data(), room.size()));
  return framing == Framing::piece ? left_open(out) : out.bytes();
}

}  // namespace talus
