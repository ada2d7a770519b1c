#include "formats/wav/wav.h"

#include "core/byte_reader.h"
#include "core/text.h"
#include "formats/juf/stream.h"
#include "formats/signatures.h"

namespace talus::wav {
namespace {

constexpr std::size_t kFormatLength = 16;

Status write_juf(const Source& source, const Sound& sound, Sink& sink) {
  TRY(sink.append(juf::encode_header({.type = juf::Type::audio}).written()));
  Track track(source, sound);
  do {
    TRY(track.write_chunk(kBytesOfMinute, sink));
  } while (!track.at_end());
  return {};
}

class WavDocument final : public Document {
 public:
  WavDocument(const Source& source, const Sound& sound) : source_(source), sound_(sound) {}

  Result<Fields> describe() override {
    return Fields{{"channels", sound_.channels}, {"rate", sound_.rate}, {"bit_depth", sound_.bits}};
  }

  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    if (options.format != "juf") return std::nullopt;
    TRY(check_importable(sound_));
    return single_file(".juf", [this](Sink& sink) { return write_juf(source_, sound_, sink); },
                       {SummaryNote::unplayable_type});
  }

 private:
  Status check() override { return StreamReader(source_).skip(source_.size(), "the sound"); }

  const Source& source_;
  Sound sound_;
};

bool probe(const Input& input) {
  ByteReader in(input.source.head());
  const std::string_view kind = in.text(4);
  if (kind != "RIFF" && kind != "RF64")
    return is_ruin(input, "RIFF", {".wav"}) || is_ruin(input, "RF64", {".wav"});
  return in.text(8).ends_with("WAVE") || (in.overran() && ends_with_any_case(input.name, ".wav"));
}

}  // namespace

Format format() {
  return {.name = "wav",
          .description = "WAV sound",
          .shared_extensions = {".wav"},
          .probe = probe,
          .open = [](const Input& input) -> Opened {
            if (!starts_with(input, "RF64")) TRY(check_signature(input.source, "RIFF", "WAV"));
            return std::make_unique<WavDocument>(input.source, TRY(read_sound(input.source)));
          },
          .exported = true,
          .holds_rasters = false,
          .exports = {"juf"},
          .abilities = {.is_sound = true}};
}

Status write_header(std::uint64_t samples, Sink& sink) {
  constexpr std::uint64_t kAfterRiffLength = 36;
  if (samples + kAfterRiffLength >= UINT32_MAX) {
    return fail(Code::not_representable, "the audio is too long for the 4 GiB of a WAV file");
  }
  ByteWriter out;
  out.text("RIFF").u32le(kAfterRiffLength + samples).text("WAVE");
  out.text("fmt ")
      .u32le(kFormatLength)
      .u16le(kPcm)
      .u16le(1)
      .u32le(kSampleRate)
      .u32le(kSampleRate)
      .u16le(1)
      .u16le(8);
  return sink.append(out.text("data").u32le(samples).written());
}

}  // namespace talus::wav
