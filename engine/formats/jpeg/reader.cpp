// A JPEG file is a row of markers, each a 0xFF and a code. Most begin a segment with a length. In
// the coded picture between them, a 0xFF is always followed by a zero or a restart code.
#include "core/byte_reader.h"
#include "formats/jpeg/decoder.h"
#include "formats/jpeg/jpeg.h"
#include "formats/juf/encoder.h"
#include "formats/signatures.h"

namespace talus::jpeg {
namespace {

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
    TRY(verify());
    return Fields{{"width", size_.width}, {"height", size_.height}};
  }

  Result<Picture> picture() override {
    TRY(verify());
    return decode(input_);
  }

  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    return juf::export_image(*this, options);
  }

 private:
  /// Cameras put further pictures and films behind the end, so what follows is no fault.
  Status check() override {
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
