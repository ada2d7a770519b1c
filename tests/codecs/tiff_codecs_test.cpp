#include "codecs/lzw.h"
#include "corpus/libtiff_strip.h"
#include "tests/codecs/mixed_bytes.h"
#include "tests/kernels/harness.h"

namespace talus::test {
namespace {

using corpus::LibtiffStrip;
using tiff::Predictor;

constexpr std::array<std::uint16_t, 3> kOwnCodecs{COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE,
                                                  COMPRESSION_ZSTD};

std::optional<ByteVector> decoded_by_talus(const tiff::Layout& layout, Bytes stream) {
  ByteVector samples(layout.block_bytes);
  if (!layout.decompress(stream, samples.size(), samples)) return std::nullopt;
  decode_rows(layout.row_coding(), samples, layout.block_row_bytes());
  return samples;
}

TEST_CASE("what libtiff compresses comes back, for every predictor, word and order") {
  std::mt19937 random(1);
  for (int round = 0; round < 150; ++round) {
    tiff::RowCoding coding{static_cast<Predictor>(1 + round / 3 % 3),
                           std::size_t{1} << random() % 4, 1 + random() % 5};
    // This libtiff swaps floats twice when it writes their planes for the other byte order.
    if (coding.predictor == Predictor::floating_point) {
      coding.sample_bytes = std::array{2, 3, 4, 8}[random() % 4];
    } else if (random() % 2 == 0) {
      coding.endian = std::endian::big;
    }
    const auto width = static_cast<std::uint32_t>(1 + random() % 300);
    const ByteVector samples =
        mixed_bytes(random, (1 + random() % 20) * width * coding.bands * coding.sample_bytes);
    const LibtiffStrip strip(kOwnCodecs[round % 3], coding, width, samples);
    INFO("round ", round);
    on_every_target([&] { CHECK((decoded_by_talus(strip.layout(), strip.stream()) == samples)); });
  }
}

TEST_CASE("a damaged stream is refused, or means what it means to libtiff") {
  std::mt19937 random(2);
  for (const std::uint16_t compression : kOwnCodecs) {
    const LibtiffStrip strip(compression, {}, 100, mixed_bytes(random, 20'000));
    int refused = 0;
    for (int round = 0; round < 300; ++round) {
      ByteVector stream(strip.stream().begin(), strip.stream().end());
      const std::size_t at = 2 + random() % (stream.size() - 2);
      stream[at] ^= std::byte{1} << random() % 8;
      if (round % 4 == 0) stream.resize(at);
      const auto ours = decoded_by_talus(strip.layout(), ByteVector(stream));
      refused += ours ? 0 : 1;
      ByteVector theirs(20'000);
      INFO("compression ", compression, ", round ", round);
      if (ours) CHECK((strip.decode(stream, theirs) && theirs == *ours));
    }
    CHECK(refused >= 75);
  }
}

TEST_CASE("LZW of short strings is the same on every target, whole, damaged or short of room") {
  std::mt19937 random(5);
  for (const unsigned letters : {256, 90, 30, 12}) {
    ByteVector samples(60'000);
    for (std::size_t i = 0; i < samples.size(); ++i)
      samples[i] = static_cast<std::byte>(i % 2048 < 300 ? 0 : random() % letters);
    const LibtiffStrip strip(COMPRESSION_LZW, {}, 100, samples);
    for (int round = 0; round < 40; ++round) {
      ByteVector stream(strip.stream().begin(), strip.stream().end());
      if (round % 2 == 1) stream[random() % stream.size()] ^= std::byte{1} << random() % 8;
      if (round % 8 == 7) stream.resize(random() % stream.size());
      const std::size_t room = round % 4 < 2 ? samples.size() : random() % samples.size();
      const LzwStream counted = decode_lzw(stream, {});
      std::optional<ByteVector> wanted;
      if (round % 2 == 0)
        wanted.emplace(samples.begin(), samples.begin() + static_cast<std::ptrdiff_t>(room));
      on_every_target([&] {
        ByteVector out(room);
        const LzwStream found = decode_lzw(stream, out);
        CHECK((found.length == counted.length && found.end == counted.end));
        out.resize(std::min<std::size_t>(room, found.length));
        CHECK((out == wanted.value_or(out)));
        wanted = out;
      });
    }
  }
}

TEST_CASE("LZW fills what room it has, and counts the rest") {
  std::mt19937 random(3);
  for (const ByteVector& samples : {mixed_bytes(random, 300'000), ByteVector(9'000'000)}) {
    const LibtiffStrip strip(COMPRESSION_LZW, {}, 1000, samples);
    for (const std::size_t room :
         {0UL, 1UL, 63UL, 65UL, 70'001UL, samples.size() - 1, samples.size()}) {
      ByteVector out(room);
      const LzwStream found = decode_lzw(strip.stream(), out);
      CHECK(found.length == samples.size());
      CHECK(found.end == LzwStream::End::end_code);
      CHECK(std::ranges::equal(out, Bytes(samples).first(room)));
    }
  }
}

TEST_CASE("the predictors write rows that libtiff's would") {
  std::mt19937 random(4);
  for (int round = 0; round < 60; ++round) {
    const bool is_float = round % 2 == 0;
    const tiff::RowCoding coding{is_float ? Predictor::floating_point : Predictor::horizontal,
                                 is_float ? 4U << random() % 2 : 1U << random() % 4,
                                 1 + random() % 4};
    const auto width = static_cast<std::uint32_t>(1 + random() % 200);
    const ByteVector row = mixed_bytes(random, width * coding.bands * coding.sample_bytes);
    ByteVector theirs(row.size());
    decode_lzw(LibtiffStrip(COMPRESSION_LZW, coding, width, row).stream(), theirs);
    on_every_target([&] {
      ByteVector ours(row.size());
      ByteVector scratch(row.size());
      encode_row(coding, row, ours, scratch);
      CHECK((ours == theirs));
    });
  }
}

}  // namespace
}  // namespace talus::test
