#include "formats/wav/wav.h"

#include "bytes/byte_reader.h"
#include "formats/checks.h"
#include "formats/juf/dfpwm.h"
#include "formats/juf/stream.h"
#include "formats/wav/chunks.h"

namespace talus::wav {
namespace {

constexpr std::size_t kFormatLength = 16;

Status check_importable(const Sound& sound) {
  if (sound.encoding != kPcm || (sound.bits != 8 && sound.bits != 16) || sound.channels > 2) {
    return fail(Code::not_representable,
                "expected 8-bit or 16-bit PCM in one or two channels, found {}-bit {} in {}",
                sound.bits,
                sound.encoding == kPcm ? "PCM" : fmt::format("encoding {}", sound.encoding),
                sound.channels);
  }
  if (sound.rate == kSampleRate) return {};
  return fail(
      Code::not_representable,
      "JUF audio is {0} Hz, and this is {1} Hz; resample it first, as with `ffmpeg -ar {0}`",
      kSampleRate, sound.rate);
}

/// The mean of the channels, from -128 to 127. Silence past the end.
int next_sample(const Sound& sound, ByteReader& in) {
  if (in.at_end()) return 0;
  int sum = 0;
  for (int channel = 0; channel < sound.channels; ++channel) {
    sum += sound.bits == 16 ? in.i16le() : (in.u8() - 128) * 256;
  }
  return (sum / sound.channels) >> 8;
}

Status write_juf(const Source& source, const Sound& sound, Sink& sink) {
  // JUF recommends a first chunk of one minute.
  constexpr std::uint64_t kChunkSamples = std::uint64_t{60} * kSampleRate;
  constexpr std::uint64_t kPieceSamples = kSampleRate;
  const std::uint64_t total = sound.length / sound.frame_bytes();
  TRY(sink.append(juf::encode_header({.type = juf::Type::audio}).written()));
  if (total == 0) return sink.append(ByteWriter().u32be(0).written());
  juf::DfpwmEncoder encoder;
  StreamReader stream(source, sound.offset);
  for (std::uint64_t done = 0; done < total; done += kPieceSamples) {
    ByteWriter out;
    if (done % kChunkSamples == 0) out.u32be(divide_up(std::min(total - done, kChunkSamples), 8));
    ByteReader in = TRY(
        stream.take(std::min(total - done, kPieceSamples) * sound.frame_bytes(), "the samples"));
    while (!in.at_end()) {
      unsigned bits = 0;
      for (unsigned bit = 0; bit < 8; ++bit) {
        bits |= static_cast<unsigned>(encoder.encode(next_sample(sound, in))) << bit;
      }
      out.u8(bits);
    }
    TRY(sink.append(out.written()));
  }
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
    return single_file(".juf", [this](Sink& sink) { return write_juf(source_, sound_, sink); });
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
          .exports = {"juf"}};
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
