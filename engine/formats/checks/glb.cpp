// Binary glTF, which is only checked.

#include "core/byte_reader.h"
#include "formats/signatures.h"

namespace talus::glb {
namespace {

constexpr std::string_view kMagic = "glTF";

class GlbDocument final : public Document {
 public:
  GlbDocument(const Input& input, std::uint32_t version, std::uint64_t length)
      : input_(input), version_(version), length_(length) {}

  Result<Fields> describe() override { return Fields{{"version", version_}, {"length", length_}}; }

 private:
  Status check() override {
    StreamReader stream(input_.source, 12);
    if (version_ == 1) return stream.skip(length_ - stream.offset(), "the model");
    for (bool is_first = true; stream.offset() < length_; is_first = false) {
      const auto at = stream.offset();
      ByteReader in = TRY(stream.take(8, "the next chunk"));
      const std::uint64_t length = in.u32le();
      if (is_first && in.text(4) != "JSON")
        return fail_at(at, Code::missing_required_field, "the first chunk is not JSON");
      if (stream.offset() + length > length_)
        return fail_at(at, Code::invalid_payload_length, "a chunk runs past the end of the model");
      TRY(stream.skip(length, "a chunk"));
    }
    return {};
  }

  const Input& input_;
  std::uint32_t version_;
  std::uint64_t length_;
};

Opened open(const Input& input) {
  TRY(check_signature(input.source, kMagic, "glb"));
  TRY(input.source.require(0, 20, "the header"));
  ByteReader in(input.source.head());
  in.bytes(kMagic.size());
  const auto version = in.u32le();
  const std::uint64_t length = in.u32le();
  if (version != 1 && version != 2)
    return fail_at(4, Code::unsupported_version, "this is glb {}, and Talus reads 1 and 2",
                   version);
  if (length < 20)
    return fail_at(8, Code::invalid_field_value, "a model cannot be {} bytes long", length);
  TRY(input.source.require(0, length, "the model"));
  note_trailing_bytes(input, length);
  return std::make_unique<GlbDocument>(input, version, length);
}

}  // namespace

Format format() {
  return {.name = "glb",
          .description = "Binary glTF model",
          .shared_extensions = {".glb"},
          .probe =
              [](const Input& input) {
                return starts_with_binary(input, kMagic) || is_ruin(input, kMagic, {".glb"});
              },
          .open = open,
          .holds_rasters = false};
}

}  // namespace talus::glb
