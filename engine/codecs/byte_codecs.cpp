#include "codecs/byte_codecs.h"

#include <Lerc_c_api.h>
#include <libdeflate.h>
#include <lz4.h>
#include <lz4hc.h>
#include <lzma.h>
#include <tiffio.h>
#include <zstd.h>

#include "codecs/codec.h"
#include "codecs/deflate.h"
#include "core/handle.h"
#include "core/late_library.h"
#include "core/path.h"
#include "core/text.h"

namespace talus {
namespace {

#define TALUS_LZ4_FUNCTIONS(X) \
  X(LZ4_compress_default) X(LZ4_compress_HC) X(LZ4_decompress_safe) X(LZ4_versionString)

struct Lz4 {
  TALUS_LZ4_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

const Result<Lz4>& load_lz4() {
  static const Result<Lz4> lz4 =
      TALUS_LOAD(Lz4, TALUS_LZ4_FUNCTIONS, TALUS_LZ4_LIBRARY, "lz4 needs liblz4");
  return lz4;
}

int as_int(std::size_t size) { return static_cast<int>(std::min<std::size_t>(size, INT32_MAX)); }

/// The levels are those of the lz4 command.
std::size_t pack_lz4(const void* in, std::size_t size, void* out, std::size_t room, int level) {
  const auto* from = static_cast<const char*>(in);
  auto* to = static_cast<char*>(out);
  return level < 3 ? load_lz4()->LZ4_compress_default(from, to, as_int(size), as_int(room))
                   : load_lz4()->LZ4_compress_HC(from, to, as_int(size), as_int(room), level);
}

std::size_t unpack_lz4(const void* in, std::size_t size, void* out, std::size_t room) {
  return std::max(
      0, load_lz4()->LZ4_decompress_safe(static_cast<const char*>(in), static_cast<char*>(out),
                                         as_int(size), as_int(room)));
}

std::size_t pack_deflate(const void* in, std::size_t size, void* out, std::size_t room, int level) {
  thread_local std::array<Handle<libdeflate_compressor, libdeflate_free_compressor>, 13> by_level;
  auto& compressor = by_level.at(level);
  if (!compressor) compressor.reset(libdeflate_alloc_compressor(level));
  return compressor ? libdeflate_deflate_compress(compressor.get(), in, size, out, room) : 0;
}

std::size_t unpack_deflate(const void* in, std::size_t size, void* out, std::size_t room) {
  const Inflated inflated = inflate(Framing::raw, {static_cast<const std::byte*>(in), size},
                                    {static_cast<std::byte*>(out), room});
  return inflated.outcome == Inflated::Outcome::ok ? inflated.produced : 0;
}

std::size_t size_unless_error(std::size_t code) { return ZSTD_isError(code) != 0 ? 0 : code; }

std::size_t pack_zstd(const void* in, std::size_t size, void* out, std::size_t room, int level) {
  thread_local const Handle<ZSTD_CCtx, ZSTD_freeCCtx> context(ZSTD_createCCtx());
  return context ? size_unless_error(ZSTD_compressCCtx(context.get(), out, room, in, size, level))
                 : 0;
}

std::size_t unpack_zstd(const void* in, std::size_t size, void* out, std::size_t room) {
  thread_local const Handle<ZSTD_DCtx, ZSTD_freeDCtx> context(ZSTD_createDCtx());
  return context ? size_unless_error(ZSTD_decompressDCtx(context.get(), out, room, in, size)) : 0;
}

/// A dictionary that is larger than the block would only cost memory, and the time to clear it.
std::size_t pack_xz(const void* in, std::size_t size, void* out, std::size_t room, int level) {
  lzma_options_lzma options{};
  lzma_lzma_preset(&options, level);
  options.dict_size = static_cast<std::uint32_t>(
      std::clamp<std::size_t>(size, LZMA_DICT_SIZE_MIN, options.dict_size));
  std::array filters{lzma_filter{LZMA_FILTER_LZMA2, &options},
                     lzma_filter{LZMA_VLI_UNKNOWN, nullptr}};
  std::size_t made = 0;
  return lzma_stream_buffer_encode(filters.data(), LZMA_CHECK_NONE, nullptr,
                                   static_cast<const std::uint8_t*>(in), size,
                                   static_cast<std::uint8_t*>(out), &made, room) == LZMA_OK
             ? made
             : 0;
}

std::size_t unpack_xz(const void* in, std::size_t size, void* out, std::size_t room) {
  std::uint64_t memory = UINT64_MAX;
  std::size_t taken = 0;
  std::size_t made = 0;
  return lzma_stream_buffer_decode(&memory, 0, nullptr, static_cast<const std::uint8_t*>(in),
                                   &taken, size, static_cast<std::uint8_t*>(out), &made,
                                   room) == LZMA_OK
             ? made
             : 0;
}

Result<ByteCodec> users_codec(const std::string& path) {
  ByteCodec codec{.most_level = 1000, .library = path};
  for (const char c : before_last_dot(file_name(path)))
    codec.name += std::isalnum(static_cast<unsigned char>(c)) != 0 ? c : '_';
  LateLibrary library((path.find('/') == std::string::npos ? "./" + path : path).c_str());
  library.find("talus_encode", codec.encode);
  library.find("talus_decode", codec.decode);
  if (library.reason().empty()) return codec;
  return bad_usage("--codecs cannot use {}: {}", printable(path), printable(library.reason()));
}

Result<ByteCodec> byte_codec_named(std::string_view name) {
  if (name.find('/') != std::string_view::npos || name.ends_with(".so"))
    return users_codec(std::string(name));
  if (name == "lz4" && !load_lz4()) return Failure(load_lz4().error());
  const std::array<ByteCodec, 4> codecs{{{"deflate", pack_deflate, unpack_deflate, 0, 6, 12},
                                         {"zstd", pack_zstd, unpack_zstd, 1, 3, 22},
                                         {"lz4", pack_lz4, unpack_lz4, 1, 1, 12},
                                         {"xz", pack_xz, unpack_xz, 0, 6, 9}}};
  const auto* found = std::ranges::find(codecs, name, &ByteCodec::name);
  if (found != codecs.end()) return *found;
  return bad_usage("--codecs takes deflate, zstd, lz4, xz or the path of a library, not \"{}\"",
                   printable(name));
}

}  // namespace

Result<std::vector<ByteCodec>> byte_codecs_in(std::string_view list) {
  std::vector<ByteCodec> codecs;
  for (const std::string_view item : split(list, ',')) {
    const std::size_t colon = item.find(':', item.rfind('/') + 1);
    const ByteCodec codec = TRY(byte_codec_named(trim(item.substr(0, colon))));
    if (colon == std::string_view::npos) {
      codecs.push_back(codec);
      continue;
    }
    const auto ends = split(item.substr(colon + 1), '-');
    const int first = ends.empty() ? -1 : parse_number<int>(ends.front()).value_or(-1);
    const int last = ends.empty() ? -1 : parse_number<int>(ends.back()).value_or(-1);
    if (ends.size() > 2 || first < codec.least_level || last < first || last > codec.most_level)
      return bad_usage("the levels of {} go from {} to {}", codec.name, codec.least_level,
                       codec.most_level);
    for (int level = first; level <= last; ++level) {
      ByteCodec& graded = codecs.emplace_back(codec);
      graded.name += fmt::format(":{}", graded.level = level);
    }
  }
  for (const ByteCodec& codec : codecs) {
    if (std::ranges::count(codecs, codec.name, &ByteCodec::name) > 1)
      return bad_usage("--codecs names {} twice", codec.name);
  }
  return codecs;
}

Fields codec_versions() {
  const std::string_view tiff = split(TIFFGetVersion(), '\n').front();
  Fields versions{
      {"libdeflate", LIBDEFLATE_VERSION_STRING},
      {"zstd", ZSTD_versionString()},
      {"xz", lzma_version_string()},
      {"lerc", fmt::format("{}.{}.{}", LERC_VERSION_MAJOR, LERC_VERSION_MINOR, LERC_VERSION_PATCH)},
      {"libtiff", tiff.substr(tiff.rfind(' ') + 1)}};
  if (load_lz4()) versions.push_back({"lz4", load_lz4()->LZ4_versionString()});
  if (const auto jxl = version_of_jxl()) versions.push_back({"libjxl", *jxl});
  return versions;
}

}  // namespace talus
