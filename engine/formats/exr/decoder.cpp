#include "formats/exr/decoder.h"

#include <openexr.h>

#include "core/byte_reader.h"
#include "core/late_library.h"

// clang-format off
#define TALUS_EXR_FUNCTIONS(X) \
  X(exr_decoding_choose_default_routines) \
  X(exr_decoding_destroy) \
  X(exr_decoding_initialize) \
  X(exr_decoding_run) \
  X(exr_finish) \
  X(exr_get_default_error_message) \
  X(exr_read_scanline_chunk_info) \
  X(exr_read_tile_chunk_info) \
  X(exr_start_read)
// clang-format on

namespace talus::exr {
namespace {

constexpr std::size_t kSampleBytes = 4;

struct ExrFunctions {
  TALUS_EXR_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

Size chunk_size_of(const Part& part) {
  const Size size = part.tile.value_or(Size{part.size.width, std::max(part.rows_in_chunk(), 1U)});
  return {std::min(size.width, part.size.width), std::min(size.height, part.size.height)};
}

float float_of_half(std::uint16_t half) {
  const std::uint32_t sign = (half & 0x8000U) << 16;
  const std::uint32_t rest = (half & 0x7FFFU) << 13;
  if ((half & 0x7C00) == 0x7C00) return std::bit_cast<float>(sign | 0x7F800000 | rest);
  return std::bit_cast<float>(sign | rest) * 0x1p112F;  // which moves the exponent's bias
}

/// A chunk has its channels in turn for each row. The library could take them apart too, but some
/// of its releases go wrong where a channel has fewer samples than the others.
bool take_channel(ByteReader in, const Part& part, const Channel& wanted, std::int64_t top,
                  Size size, MutableBytes out) {
  for (std::uint32_t row = 0; row < size.height; ++row) {
    for (const Channel& channel : part.channels) {
      if ((top + row) % std::int64_t{channel.sampling.height} != 0) continue;
      const bool is_half = channel.type == SampleType::half;
      ByteReader samples(
          in.bytes(std::size_t{size.width} / channel.sampling.width * (is_half ? 2 : 4)));
      if (&channel != &wanted) continue;
      const MutableBytes line =
          out.subspan(kSampleBytes * part.size.width * row, kSampleBytes * size.width);
      if (!is_half) copy_bytes(samples.rest(), line);
      for (float& height : is_half ? as_span_of<float>(line) : std::span<float>())
        height = float_of_half(samples.u16le());
    }
  }
  return in.at_end() && !in.overran();
}

class Decoder : Pinned {
 public:
  Decoder(const ExrFunctions& library, const Source& source) : library_(library), source_(source) {}
  ~Decoder() { library_.exr_finish(&file_); }

  Status open() {
    exr_context_initializer_t settings{};
    settings.size = sizeof(settings);
    settings.user_data = this;
    settings.error_handler_fn = [](exr_const_context_t, exr_result_t, const char*) {};
    settings.size_fn = [](exr_const_context_t, void* self) {
      return static_cast<std::int64_t>(static_cast<Decoder*>(self)->source_.size());
    };
    settings.read_fn = [](exr_const_context_t, void* self, void* out, std::uint64_t length,
                          std::uint64_t offset, exr_stream_error_func_ptr_t) {
      return static_cast<Decoder*>(self)->read({static_cast<std::byte*>(out), length}, offset);
    };
    return explain(library_.exr_start_read(&file_, "the picture", &settings));
  }

  /// `out` begins at the chunk's first sample.
  Status decode_chunk(const Part& part, const Channel& channel, std::uint32_t x, std::uint32_t y,
                      MutableBytes out) {
    exr_chunk_info_t chunk{};
    TRY(explain(part.tile ? library_.exr_read_tile_chunk_info(
                                file_, 0, static_cast<int>(x / part.tile->width),
                                static_cast<int>(y / part.tile->height), 0, 0, &chunk)
                          : library_.exr_read_scanline_chunk_info(
                                file_, 0, static_cast<int>(part.top + y), &chunk)));
    exr_decode_pipeline_t steps{};
    const auto destroy = [&](exr_decode_pipeline_t* used) {
      library_.exr_decoding_destroy(file_, used);
    };
    const std::unique_ptr<exr_decode_pipeline_t, decltype(destroy)> owner(&steps, destroy);
    TRY(explain(library_.exr_decoding_initialize(file_, 0, &chunk, &steps)));
    const Size most = chunk_size_of(part);
    const Size due{std::min(most.width, part.size.width - x),
                   std::min(most.height, part.size.height - y)};
    TRY(explain(library_.exr_decoding_choose_default_routines(file_, 0, &steps)));
    steps.unpack_and_convert_fn = nullptr;
    TRY(explain(library_.exr_decoding_run(file_, 0, &steps)));
    const Bytes samples(static_cast<const std::byte*>(steps.unpacked_buffer),
                        steps.unpacked_buffer != nullptr ? chunk.unpacked_size : 0);
    return take_channel(ByteReader(samples), part, channel, part.top + y, due, out)
               ? Status()
               : explain(EXR_ERR_CORRUPT_CHUNK);
  }

 private:
  std::int64_t read(MutableBytes out, std::uint64_t offset) {
    out = out.first(std::min(out.size(), source_.size() - std::min(source_.size(), offset)));
    if (!out.empty() && read_) read_ = source_.read(offset, out);
    return read_ ? std::ssize(out) : -1;
  }

  [[nodiscard]] Status explain(exr_result_t outcome) const {
    if (outcome == EXR_ERR_SUCCESS || !read_) return read_;
    if (outcome == EXR_ERR_FEATURE_NOT_IMPLEMENTED)
      return fail(
          Code::unsupported_compression,
          "this release of OpenEXR's library cannot decode its compression; save it with ZIP");
    return fail(Code::decompression_failed, "the picture cannot be decoded: {}",
                library_.exr_get_default_error_message(outcome));
  }

  ExrFunctions library_;
  const Source& source_;
  exr_context_t file_ = nullptr;
  Status read_;
};

}  // namespace

std::uint64_t memory_to_decode(const Part& part) {
  const Size chunk = chunk_size_of(part);
  // A chunk as it is stored, as it is unpacked, and in the codec's scratch.
  return saturating_product(4 * kSampleBytes, chunk.width, chunk.height, part.channels.size());
}

Status decode_channel(const Source& source, const Part& part, const Channel& channel,
                      MutableBytes out) {
  static const Result<ExrFunctions> library =
      TALUS_LOAD(ExrFunctions, TALUS_EXR_FUNCTIONS, TALUS_EXR_LIBRARY, "reading EXR needs OpenEXR");
  Decoder decoder(TRY(library), source);
  TRY(decoder.open());
  const Size chunk = chunk_size_of(part);
  for (std::uint32_t y = 0; y < part.size.height; y += chunk.height) {
    for (std::uint32_t x = 0; x < part.size.width; x += chunk.width) {
      TRY(decoder.decode_chunk(part, channel, x, y,
                               out.subspan(kSampleBytes * (std::size_t{y} * part.size.width + x))));
    }
  }
  return {};
}

}  // namespace talus::exr
