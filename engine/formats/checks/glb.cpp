// Binary glTF, which is only checked.

#include "core/json_reader.h"
#include "formats/checks/chunks.h"
#include "formats/checks/companions.h"
#include "formats/checks/glb_content.h"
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
    std::optional<Value> model;
    const auto read_header = [&]() -> Result<checks::Chunk> {
      const auto at = stream.offset();
      ByteReader in = TRY(stream.take(8, "the next chunk"));
      const std::uint64_t length = in.u32le();
      checks::Chunk chunk{std::string(in.text(4)), length};
      if (!model && chunk.name != "JSON")
        return fail_at(at, Code::missing_required_field, "the first chunk is not JSON");
      if (stream.offset() + length > length_)
        return fail_at(at, Code::invalid_payload_length, "a chunk runs past the end of the model");
      return chunk;
    };
    return checks::walk_chunks(
        stream, length_, read_header, [&](const checks::Chunk& chunk) -> Status {
          const ByteRange range{stream.offset(), chunk.length};
          if (!model) {
            model = TRY(read_model(stream, chunk.length));
            checks::check_companions_of_model(input_, *model);
          } else if (chunk.name.starts_with("BIN")) {
            TRY(check_content(input_, *std::exchange(model, Value()), range));
            stream.seek(range.end());
          }
          return {};
        });
  }

  /// Null, with a warning, if it is no JSON or does not fit the memory.
  Result<Value> read_model(StreamReader& stream, std::uint64_t length) {
    const std::uint64_t start = stream.offset();
    Status room = input_.memory.reserve(input_.source.memory_to_view(length), "reading the JSON");
    std::string_view text = room ? as_text(TRY(stream.take(length, "a chunk")).rest()) : "";
    // Some exporters pad it with NULs, and not with spaces.
    for (int padding = 0; padding < 7 && text.ends_with('\0'); ++padding) text.remove_suffix(1);
    if (const auto nul = text.find('\0'); nul != std::string_view::npos)
      return fail_at(start + nul, Code::invalid_field_value, "its JSON has NUL bytes");
    Result<Value> model = room.and_then([&] { return parse_json(text, input_.memory); });
    if (model || model.error().reaction != Reaction::fail) return model;
    input_.findings.warn(about("its JSON", model.error()));
    return Value();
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
