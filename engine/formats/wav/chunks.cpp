#include "formats/wav/chunks.h"

#include "core/byte_reader.h"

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

}  // namespace talus::wav
