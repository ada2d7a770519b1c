// JPEG, which is checked, and is a picture for JUF.
//
// A JPEG file is a row of markers, each a 0xFF and a code. Most begin a segment with a length. In
// the coded picture between them, a 0xFF is always followed by a zero or a restart code.

#include "core/byte_reader.h"
#include "formats/format.h"
#include "formats/jpeg/decompressor.h"
#include "formats/jpeg/scans.h"
#include "formats/juf/encoder.h"
#include "formats/signatures.h"

namespace talus::jpeg {
namespace {

/// Exif is a small TIFF file. Its orientations are 1 to 8, and 1 is upright.
std::optional<int> orientation_in(Bytes segment) {
  constexpr std::uint16_t kOrientationTag = 0x0112;
  ByteReader in(segment);
  if (in.text(6) != std::string_view("Exif\0\0", 6)) return std::nullopt;
  ByteReader directory(in.rest());
  const auto order = in.text(4).starts_with("MM") ? std::endian::big : std::endian::little;
  directory.bytes(in.number<std::uint32_t>(order));
  for (int left = directory.number<std::uint16_t>(order); left > 0; --left) {
    ByteReader entry(directory.bytes(12));
    if (entry.number<std::uint16_t>(order) != kOrientationTag) continue;
    entry.bytes(6);  // its type and count
    return entry.number<std::uint16_t>(order);
  }
  return std::nullopt;
}

Picture upright(Bytes rgb, Size stored, int orientation) {
  const bool swaps = orientation >= 5 && orientation <= 8;
  const bool mirrors_x =
      orientation == 2 || orientation == 3 || orientation == 6 || orientation == 7;
  const bool mirrors_y =
      orientation == 3 || orientation == 4 || orientation == 7 || orientation == 8;
  Picture picture{swaps ? Size{stored.height, stored.width} : stored};
  const auto [width, height] = picture.size;
  picture.pixels.resize(std::size_t{width} * height);
  ByteReader in(rgb);
  for (std::size_t row = 0; row < stored.height; ++row) {
    for (std::size_t column = 0; column < stored.width; ++column) {
      const std::size_t x = swaps ? row : column;
      const std::size_t y = swaps ? column : row;
      const auto [red, green, blue] = in.triple<std::uint8_t>();
      picture.pixels[(mirrors_y ? height - 1 - y : y) * width + (mirrors_x ? width - 1 - x : x)] =
          pixel_of(red, green, blue);
    }
  }
  return picture;
}

/// The way up that its Exif data asks for.
Result<Picture> decode(const Input& input) {
  TRY(input.memory.reserve(input.source.memory_to_view(input.source.size()),
                           "reading the picture"));
  Buffer room;
  const Bytes file = TRY(input.source.view(0, input.source.size(), room));
  Decompressor decompressor;
  jpeg_decompress_struct& state = decompressor.state;
  TRY(decompressor.attempt([&] {
    jpeg_create_decompress(&state);
    jpeg_mem_src(&state, reinterpret_cast<const unsigned char*>(file.data()), file.size());
    jpeg_save_markers(&state, JPEG_APP0 + 1, UINT16_MAX);
    jpeg_read_header(&state, TRUE);
  }));
  if (state.num_components != 1 && state.num_components != 3)
    return fail(Code::not_representable,
                "the picture is in CMYK or has other inks; save it as RGB");
  std::optional<int> orientation;
  for (const auto* marker = state.marker_list; marker != nullptr && !orientation;
       marker = marker->next)
    orientation = orientation_in(std::as_bytes(std::span(marker->data, marker->data_length)));

  const Size size{state.image_width, state.image_height};
  // The coefficients of a progressive file take 6 bytes for each pixel, and the pixels 3 + 4.
  TRY(input.memory.reserve(std::uint64_t{13} * size.width * size.height, "decoding the picture"));
  const std::size_t row_bytes = std::size_t{3} * size.width;
  const Buffer rgb(row_bytes * size.height);
  TRY(decompressor.attempt([&] {
    state.out_color_space = JCS_RGB;
    jpeg_start_decompress(&state);
    while (state.output_scanline < state.output_height) {
      auto* row =
          reinterpret_cast<JSAMPROW>(rgb.bytes().subspan(state.output_scanline * row_bytes).data());
      jpeg_read_scanlines(&state, &row, 1);
    }
    jpeg_finish_decompress(&state);
  }));
  if (decompressor.has_stray_bytes) input.findings.warn(stray_bytes());
  return upright(rgb.bytes(), size, orientation.value_or(1));
}

constexpr std::string_view kSignature = "\xFF\xD8\xFF";
constexpr std::uint8_t kEnd = 0xD9;
constexpr std::uint8_t kScan = 0xDA;

bool stands_alone(std::uint8_t code) { return code <= 0x01 || (code >= 0xD0 && code <= 0xD8); }
bool begins_frame(std::uint8_t code) {
  return (code >= 0xC0 && code <= 0xCF && code != 0xC4 && code != 0xC8 && code != 0xCC) ||
         code == 0xF7;
}

/// Passes over whatever is no marker.
Result<std::uint8_t> next_marker(const Source& source, StreamReader& stream) {
  constexpr std::uint64_t kStretch = 256;
  while (stream.remaining() >= 2) {
    const std::string_view ahead = as_text(TRY(stream.peek(kStretch)));
    const std::size_t at = ahead.substr(0, ahead.size() - 1).find('\xFF');
    const auto code =
        static_cast<std::uint8_t>(at == std::string_view::npos ? 0xFF : ahead[at + 1]);
    stream.seek(stream.offset() + (at == std::string_view::npos ? ahead.size() - 1
                                   : code == 0xFF               ? at + 1
                                                                : at + 2));
    if (code != 0xFF && !stands_alone(code)) return code;
  }
  return fail_at(source.size(), Code::truncated, "the picture ends without its end marker");
}

class JpegDocument final : public Document {
 public:
  explicit JpegDocument(const Input& input) : input_(input) {}

  Result<Fields> describe() override {
    TRY(walk_segments());
    return Fields{{"width", size_.width}, {"height", size_.height}};
  }

  Result<Picture> picture() override {
    TRY(walk_segments());
    is_decoded_ = true;
    return decode(input_);
  }

  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    return juf::export_image(*this, options);
  }

 private:
  Status check() override {
    Status decoded = is_decoded_ ? Status() : check_scans(input_);
    if (decoded) return {};
    const Error& error = decoded.error();
    if (error.reaction != Reaction::fail && error.reaction != Reaction::skip) return decoded;
    // The segments tell a cut better than the decoder does.
    TRY(walk_segments());
    if (error.code != Code::limit_exceeded)
      return error.reaction == Reaction::skip ? Status() : decoded;
    input_.findings.warn(fail(error.code, "only its structure was checked: {}", error.message));
    return {};
  }

  /// Cameras put further pictures and films behind the end, so what follows is no fault.
  Status walk_segments() {
    StreamReader stream(input_.source, 2);
    bool has_scan = false;
    for (auto code = TRY(next_marker(input_.source, stream)); code != kEnd;
         code = TRY(next_marker(input_.source, stream))) {
      const auto at = stream.offset();
      const auto length = TRY(stream.take(2, "a segment")).u16be();
      if (length < 2 || code < 0xC0)
        return fail_at(at - 2, Code::invalid_field_value, "there is no segment {:02X} of {} bytes",
                       code, length);
      ByteReader in = TRY(stream.take(length - 2, "a segment"));
      has_scan |= code == kScan;
      if (!begins_frame(code)) continue;
      in.u8();  // the precision
      size_.height = in.u16be();
      size_.width = in.u16be();
    }
    if (!has_scan || size_.width == 0)
      return fail(Code::missing_required_field, "the file holds no picture");
    return stream.skip(stream.remaining(), "what follows the picture");
  }

  const Input& input_;
  Size size_;
  bool is_decoded_ = false;
};

}  // namespace

Format format() {
  return {
      .name = "jpeg",
      .description = "JPEG picture",
      .shared_extensions = {".jpg", ".jpeg"},
      .probe =
          [](const Input& input) {
            return starts_with(input, kSignature) || is_ruin(input, kSignature, {".jpg", ".jpeg"});
          },
      .open = [](const Input& input) -> Opened {
        TRY(check_signature(input.source, kSignature, "JPEG"));
        return std::make_unique<JpegDocument>(input);
      },
      .holds_rasters = false,
      .exports = {"juf"}};
}

}  // namespace talus::jpeg
