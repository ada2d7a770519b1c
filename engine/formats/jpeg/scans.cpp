#include "formats/jpeg/scans.h"

#include "core/byte_reader.h"
#include "formats/jpeg/decompressor.h"

namespace talus::jpeg {
namespace {

/// Where there is nothing more to give, it suspends the decoder, which then returns early.
struct StreamSource : jpeg_source_mgr {
  explicit StreamSource(const Source& source)
      : jpeg_source_mgr{}, stream(source), head(source.head().size()) {
    init_source = term_source = [](j_decompress_ptr) {};
    resync_to_restart = jpeg_resync_to_restart;
    fill_input_buffer = [](j_decompress_ptr state) { return of(state).refill() ? TRUE : FALSE; };
    skip_input_data = [](j_decompress_ptr state, long count) {
      of(state).skip(std::max(count, 0L));
    };
  }

  static StreamSource& of(j_decompress_ptr state) {
    return *static_cast<StreamSource*>(state->src);
  }

  void hold(Bytes bytes) {
    next_input_byte = reinterpret_cast<const JOCTET*>(bytes.data());
    bytes_in_buffer = bytes.size();
  }
  bool refill() {
    const std::uint64_t length = stream.offset() < head ? head - stream.offset() : kBlockSize;
    status = stream.take(std::clamp<std::uint64_t>(stream.remaining(), 1, length), "the picture")
                 .map([&](const ByteReader& in) { hold(in.rest()); });
    return status.has_value();
  }
  void skip(std::uint64_t count) {
    const Bytes held = std::as_bytes(std::span(next_input_byte, bytes_in_buffer));
    hold(held.subspan(std::min(held.size(), count)));
    if (count > held.size()) stream.seek(stream.offset() + count - held.size());
  }

  StreamReader stream;
  std::uint64_t head;
  Status status;
};

/// These are about what libjpeg can do, or about a writer's habits.
bool is_beyond_library(int message) {
  constexpr std::array kMessages{
      JERR_BAD_PRECISION,      JERR_SOF_UNSUPPORTED, JERR_UNKNOWN_MARKER,
      JERR_EMPTY_IMAGE,        JERR_IMAGE_TOO_BIG,   JERR_FRACT_SAMPLE_NOTIMPL,
      JERR_CONVERSION_NOTIMPL, JERR_NOT_COMPILED,    JERR_NO_HUFF_TABLE,
      JERR_NO_QUANT_TABLE,     JERR_BAD_MCU_SIZE,    JWRN_BOGUS_PROGRESSION};
  return std::ranges::count(kMessages, message) > 0;
}

Status decode_small(const Input& input, Decompressor& decompressor, StreamSource& source) {
  jpeg_decompress_struct& state = decompressor.state;
  bool has_scans = false;
  TRY(decompressor.attempt([&] {
    jpeg_create_decompress(&state);
    state.src = &source;
    has_scans =
        jpeg_read_header(&state, TRUE) == JPEG_HEADER_OK && jpeg_has_multiple_scans(&state) != 0;
  }));
  TRY(Status(source.status));
  decompressor.has_stray_bytes = false;  // between segments, they say nothing of the picture
  if (has_scans) {
    TRY(input.memory.reserve(
        sizeof(JCOEF) * state.num_components * (state.image_width + 32) * (state.image_height + 32),
        "decoding the progressive picture"));
  }
  const Buffer row(std::size_t{state.image_width} * state.num_components);
  // At an eighth of the size and without colours, little is left to do but the entropy decoding.
  TRY(decompressor.attempt([&] {
    state.scale_denom = 8;
    state.do_block_smoothing = state.do_fancy_upsampling = FALSE;
    state.out_color_space =
        state.jpeg_color_space == JCS_YCbCr ? JCS_GRAYSCALE : state.jpeg_color_space;
    auto* samples = reinterpret_cast<JSAMPROW>(row.bytes().data());
    jpeg_start_decompress(&state);
    while (source.status && state.output_scanline < state.output_height)
      jpeg_read_scanlines(&state, &samples, 1);
    if (source.status) jpeg_finish_decompress(&state);
  }));
  return source.status;
}

}  // namespace

Status check_scans(const Input& input) {
  StreamSource source(input.source);
  Decompressor decompressor;
  Status status = decode_small(input, decompressor, source);
  if (!status && status.error().code == Code::decompression_failed) {
    status.error().offset = source.stream.offset() - source.bytes_in_buffer;
    if (is_beyond_library(decompressor.state.err->msg_code))
      status.error().reaction = Reaction::skip;
  }
  TRY(std::move(status));
  // Some cameras leave such bytes too.
  if (decompressor.has_stray_bytes) input.findings.warn(stray_bytes());
  return source.stream.skip(source.stream.remaining(), "what follows the picture");
}

}  // namespace talus::jpeg
