#include "formats/wav/wav.h"

#include "bytes/byte_reader.h"
#include "formats/juf/dfpwm.h"
#include "formats/juf/stream.h"

namespace talus::wav {
namespace {

constexpr std::uint16_t kPcm = 1;
constexpr std::uint16_t kExtensible = 0xFFFE;
constexpr std::size_t kFormatLength = 16;
constexpr std::size_t kExtensibleLength = 40;
constexpr std::size_t kRiffHeaderLength = 12;
/// The length that a program writes when it cannot seek back, as to a pipe.
constexpr std::uint32_t kUnknownLength = 0xFFFFFFFF;

struct Sound {
  std::uint16_t encoding = 0;
  std::uint16_t channels = 0;
  std::uint32_t rate = 0;
  std::uint16_t bits = 0;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;

  [[nodiscard]] std::size_t frame_bytes() const { return channels * divide_up(bits, 8); }
};

void parse_format(ByteReader in, Sound& sound) {
  sound.encoding = in.u16le();
  sound.channels = in.u16le();
  sound.rate = in.u32le();
  in.bytes(6);  // the byte rate and the block size, which follow from the rest
  sound.bits = in.u16le();
  in.bytes(8);
  if (sound.encoding == kExtensible) sound.encoding = in.u16le();
}

Result<Sound> read_sound(const Source& source) {
  Sound sound;
  for (StreamReader stream(source, kRiffHeaderLength);;) {
    ByteReader in = TRY(stream.take(8, "the next chunk"));
    const std::string id(in.text(4));
    const auto length = in.u32le();
    const auto start = stream.offset();
    if (id == "fmt ") {
      parse_format(
          TRY(stream.take(std::min<std::size_t>(length, kExtensibleLength), "the fmt chunk")),
          sound);
    }
    if (id == "data") {
      if (sound.channels == 0 || sound.rate == 0) {
        return fail_at(start, Code::missing_required_field,
                       "there is no valid fmt chunk before the samples");
      }
      sound.offset = start;
      sound.length = length == kUnknownLength ? stream.remaining() : length;
      TRY(source.require(sound.offset, sound.length, "the data chunk"));
      return sound;
    }
    stream.seek(start + length + length % 2);
  }
}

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
  Status check() override { return {}; }

  const Source& source_;
  Sound sound_;
};

bool probe(const Input& input) {
  ByteReader in(input.source.head());
  return in.text(4) == "RIFF" && in.text(8).ends_with("WAVE");
}

}  // namespace

Format format() {
  return {.name = "wav",
          .description = "The audio of a JUF file",
          .shared_extensions = {".wav"},
          .probe = probe,
          .open = [](const Input& input) -> Opened {
            return std::make_unique<WavDocument>(input.source, TRY(read_sound(input.source)));
          },
          .import_only = true,
          .exported = true,
          .exports = {"juf"}};
}

Status write_header(std::uint64_t samples, Sink& sink) {
  constexpr std::uint64_t kAfterRiffLength = 36;
  if (samples + kAfterRiffLength >= kUnknownLength) {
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
