#include "formats/wav/track.h"

#include "core/byte_writer.h"

namespace talus::wav {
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

}  // namespace talus::wav
