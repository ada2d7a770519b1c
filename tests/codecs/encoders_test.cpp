#include <webp/decode.h>
#include <zlib.h>

#include "codecs/fast_deflate.h"
#include "codecs/vp8l.h"
#include "core/byte_writer.h"
#include "formats/tiff/predictor.h"
#include "tests/codecs/mixed_bytes.h"
#include "tests/kernels/harness.h"

namespace talus::test {
namespace {

std::optional<ByteVector> inflated_by_zlib(Bytes packed, std::size_t most) {
  ByteVector out(most + 1);
  uLongf length = out.size();
  if (uncompress(reinterpret_cast<Bytef*>(out.data()), &length,
                 reinterpret_cast<const Bytef*>(packed.data()), packed.size()) != Z_OK)
    return std::nullopt;
  out.resize(length);
  return out;
}

TEST_CASE("zlib reads the fast deflate, whose bytes are the same on every target") {
  std::mt19937 random(9);
  for (int round = 0; round < 90; ++round) {
    ByteVector in = mixed_bytes(random, round < 6 ? round : 16'000 + random() % 150'000);
    // Also bytes that are all alike, all different, or so skewed that the tree must be flattened.
    for (std::byte& byte : std::span(in).first(round % 5 < 3 ? in.size() : 0))
      byte = static_cast<std::byte>(round % 5 == 0   ? 7
                                    : round % 5 == 1 ? random()
                                                     : std::countr_zero(random()));
    const Search search = round % 3 == 0 ? Search::none : Search::repeats;
    INFO("round ", round);
    Buffer first;
    CHECK((inflated_by_zlib(fast_deflate(Framing::zlib, in, search, first), in.size()) == in));
    CHECK(first.size() <= in.size() + 64);
    on_every_target([&] {
      Buffer room;
      CHECK(std::ranges::equal(fast_deflate(Framing::zlib, in, search, room), first.bytes()));
    });
  }
}

TEST_CASE("zlib reads pieces as one stream, whichever encoder made each") {
  std::mt19937 random(8);
  ByteVector all;
  ByteWriter stream;
  stream.text("\x78\x01");
  for (int round = 0; round < 150; ++round) {
    const ByteVector in = mixed_bytes(random, 1 + random() % (round % 10 == 0 ? 400'000 : 20'000));
    const int way = round % 15;
    Buffer room;
    stream.bytes(way <= 12 ? deflate(Framing::piece, way, in, room)
                           : fast_deflate(Framing::piece, in,
                                          way == 13 ? Search::none : Search::repeats, room));
    all.insert(all.end(), in.begin(), in.end());
  }
  stream.text(kEndOfPieces)
      .u32be(adler32_z(1, reinterpret_cast<const Bytef*>(all.data()), all.size()));
  CHECK((inflated_by_zlib(stream.written(), all.size()) == all));
}

TEST_CASE("noise whose rows repeat in part is read back") {
  std::mt19937 random(10);
  for (const std::size_t kept : {18, 40, 128, 200, 1024}) {
    ByteVector in(60'000);
    for (std::size_t i = 0; i < in.size(); ++i)
      in[i] = i >= 1024 && i % 1024 < kept ? in[i - 1024] : static_cast<std::byte>(random());
    Buffer room;
    CHECK((inflated_by_zlib(fast_deflate(Framing::zlib, in, Search::repeats, room), in.size()) ==
           in));
    CHECK(room.size() < (kept == 1024 ? 3000 : in.size() + 64));
  }
}

template <class T>
ByteVector predicted_tile(double relief, double noise, double step) {
  std::mt19937 random(11);
  const tiff::RowCoding coding{
      std::is_integral_v<T> ? tiff::Predictor::horizontal : tiff::Predictor::floating_point,
      sizeof(T)};
  std::array<T, 256> row{};
  ByteVector tile(256 * sizeof(row));
  ByteVector scratch(sizeof(row));
  for (std::size_t y = 0; y < 256; ++y) {
    for (double x = 0; T & height : row) {
      const double exact =
          700 + relief * std::sin(x / 41) * std::cos((x + 2.0 * static_cast<double>(y)) / 67) +
          noise * static_cast<double>(random()) * 0x1p-32;
      height = static_cast<T>(std::round(exact / step) * step);
      ++x;
    }
    encode_row(coding, std::as_bytes(std::span(row)),
               std::span(tile).subspan(y * sizeof(row), sizeof(row)), scratch);
  }
  return tile;
}

TEST_CASE("terrain comes out at most 3% larger than by libdeflate's fastest level") {
  for (const ByteVector& tile :
       {predicted_tile<float>(200, 0.5, 1e-9), predicted_tile<float>(200, 3, 1),
        predicted_tile<float>(9, 1, 1), predicted_tile<std::int16_t>(200, 3, 1),
        predicted_tile<std::int16_t>(9, 1, 1)}) {
    Buffer ours;
    Buffer theirs;
    CHECK(100 * fast_deflate(Framing::zlib, tile, Search::repeats, ours).size() <=
          103 * deflate(Framing::zlib, 1, tile, theirs).size());
  }
}

TEST_CASE("libwebp reads the fast WebP, at any size and on every target") {
  std::mt19937 random(12);
  for (int round = 0; round < 120; ++round) {
    const auto width = static_cast<std::uint32_t>(1 + random() % (round % 3 == 0 ? 12 : 600));
    const auto height = static_cast<std::uint32_t>(1 + random() % (round % 4 == 0 ? 12 : 70));
    const ByteVector bytes = round % 7 == 0 ? ByteVector(4UL * width * height, std::byte{9})
                                            : mixed_bytes(random, 4UL * width * height);
    std::vector<std::uint32_t> wanted(bytes.size() / 4);
    copy_bytes(bytes, std::as_writable_bytes(std::span(wanted)));
    for (std::uint32_t& colour : wanted) colour |= 0xFF000000;
    INFO("round ", round);
    on_every_target([&] {
      std::vector<std::uint32_t> colours = wanted;
      Buffer room;
      const Bytes stream = encode_vp8l(colours, width, room);
      REQUIRE(WebPDecodeBGRAInto(reinterpret_cast<const std::uint8_t*>(stream.data()),
                                 stream.size(), reinterpret_cast<std::uint8_t*>(colours.data()),
                                 bytes.size(), static_cast<int>(4 * width)) != nullptr);
      CHECK((colours == wanted));
      if (round % 7 == 0) CHECK(stream.size() < 120);
    });
  }
}

}  // namespace
}  // namespace talus::test
