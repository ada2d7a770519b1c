#include "codecs/deflate.h"

#include <libdeflate.h>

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
  const auto compress = framing == Framing::raw    ? libdeflate_deflate_compress
                        : framing == Framing::zlib ? libdeflate_zlib_compress
                                                   : libdeflate_gzip_compress;
  const MutableBytes room = out.reset(libdeflate_gzip_compress_bound(compressor, in.size()));
  return out.resize(compress(compressor, in.data(), in.size(), room.data(), room.size()));
}

}  // namespace talus
