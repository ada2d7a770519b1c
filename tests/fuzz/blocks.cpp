#include "tests/fuzz/blocks.h"

#include <cstdlib>
#include <map>

#include "corpus/libtiff_strip.h"

namespace talus::fuzz {

bool feed_block(std::string_view codec, Bytes input) {
  static const std::map<std::string_view, std::uint16_t> compressions{
      {"lzw", COMPRESSION_LZW}, {"deflate", COMPRESSION_ADOBE_DEFLATE}, {"zstd", COMPRESSION_ZSTD}};
  const auto found = compressions.find(codec);
  if (found == compressions.end() || input.empty()) return found != compressions.end();
  // As samples, the input must come back from libtiff's stream.
  const corpus::LibtiffStrip strip(found->second, {}, 1, input);
  std::vector<std::byte> ours(input.size());
  if (!strip.layout().decompress(strip.stream(), ours.size(), ours) ||
      !std::ranges::equal(ours, input))
    std::abort();
  // As a stream, it may be refused. If not, it must mean what it means to libtiff.
  std::vector<std::byte> theirs(input.size());
  if (strip.layout().decompress(input, ours.size(), ours) && strip.decode(input, theirs) &&
      ours != theirs)
    std::abort();
  return true;
}

}  // namespace talus::fuzz
