#include "formats/wav/wav.h"

#include "core/byte_reader.h"
#include "core/byte_writer.h"
#include "core/text.h"
#include "formats/juf/stream.h"
#include "formats/signatures.h"

namespace talus::wav {
namespace {

constexpr std::uint16_t kExtensible = 0xFFFE;
constexpr std::size_t kExtensibleLength = 40;

/// A program that cannot seek back, as in a pipe, writes a length just under 2 or 4 GiB.
bool is_placeholder(std::uint64_t length) {
  return (length >= 0x7FFF0000 && length <= 0x80000100) || length >= 0xFFFFF000;
}

void parse_format(ByteReader in, Sound& sound) {
  sound.encoding = in.u16le();
  sound.channels = in.u16le();
  sound.rate = in.u32le();
  in.bytes(6);  // the byte rate and the block size, which follow from the rest
  sound.bits = in.u16le();
  in.bytes(8);
  if (sound.encoding == kExtensible) sound.encoding = in.u16le();
}

}  // namespace

Result<Sound> read_sound(const Source& source) {
  Sound sound;
  StreamReader stream(source, 4);
  const std::uint64_t riff_length = TRY(stream.take(8, "the RIFF header")).u32le();
  std::uint64_t long_length = 0;  // of RF64
  while (sound.offset == 0 || (sound.channels == 0 && stream.remaining() > 0)) {
    ByteReader in = TRY(stream.take(8, "the next chunk"));
    const std::string id(in.text(4));
    std::uint64_t length = in.u32le();
    const auto start = stream.offset();
    if (id == "fmt ")
      parse_format(
          TRY(stream.take(std::min<std::size_t>(length, kExtensibleLength), "the fmt chunk")),
          sound);
    if (id == "ds64")
      long_length = TRY(stream.take(16, "the ds64 chunk")).triple<std::uint64_t>()[1];
    if (id == "data") {
      const bool is_unknown = length == 0 ? riff_length <= start
                                          : is_placeholder(length) && length > stream.remaining();
      length = long_length > 0 && length == UINT32_MAX ? long_length
               : is_unknown                            ? stream.remaining()
                                                       : length;
      sound.offset = start;
      sound.length = length;
      TRY(source.require(start, length, "the data chunk"));
    }
    stream.seek(start + length);
    // Not every writer pads a chunk of odd length.
    if (length % 2 == 1 && stream.remaining() > 0 && TRY(stream.peek(1))[0] <= std::byte{' '})
      stream.seek(stream.offset() + 1);
  }
  if (sound.channels == 0 || sound.rate == 0)
    return fail_at(sound.offset, Code::missing_required_field, "there is no valid fmt chunk");
  // A wrong RIFF length alone is common and harmless. It counts where a chunk is seen to be cut.
  while (!is_placeholder(riff_length) && riff_length + 8 > source.size() &&
         stream.remaining() >= 8) {
    ByteReader in = TRY(stream.take(8, "the next chunk"));
    if (!std::ranges::all_of(in.text(4), [](signed char c) { return c >= ' '; })) break;
    const std::uint64_t length = in.u32le();
    TRY(source.require(stream.offset(), length, "a chunk behind the samples"));
    stream.seek(stream.offset() + length + length % 2);
  }
  return sound;
}

namespace {

/// The mean of the channels, from -128 to 127. Silence past the end.
int next_sample(const Sound& sound, ByteReader& in) {
  if (in.at_end()) return 0;
  int sum = 0;
  for (int channel = 0; channel < sound.channels; ++channel) {
    sum += sound.bits == 16 ? in.i16le() : (in.u8() - 128) * 256;
  }
  return (sum / sound.channels) >> 8;
}

}  // namespace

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

Status Track::write_chunk(std::uint64_t most_bytes, Sink& sink) {
  std::uint64_t left = std::min(most_bytes, divide_up(samples_, 8));
  if (left > UINT32_MAX)
    return fail(Code::not_representable, "the sound is too long for one chunk");
  TRY(sink.append(ByteWriter().u32be(left).written()));
  while (left > 0) {
    const std::uint64_t samples = std::min({8 * left, samples_, std::uint64_t{kSampleRate}});
    ByteWriter out;
    for (ByteReader in = TRY(stream_.take(samples * sound_.frame_bytes(), "the samples"));
         !in.at_end();) {
      unsigned bits = 0;
      for (unsigned bit = 0; bit < 8; ++bit)
        bits |= static_cast<unsigned>(encoder_.encode(next_sample(sound_, in))) << bit;
      out.u8(bits);
    }
    TRY(sink.append(out.written()));
    samples_ -= samples;
    left -= out.size();
  }
  return {};
}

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
