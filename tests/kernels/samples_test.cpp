#include <bit>
#include <tuple>

#include "tests/kernels/harness.h"

namespace talus::test {
namespace {

/// Every pair of types, at every length up to a few vectors and at some past a strip.
template <class Body>
void for_every_pair(const Body& body) {
  on_every_target([&] {
    std::mt19937 random(3);
    for (const DType from : kAllDTypes) {
      for (const DType to : kAllDTypes) {
        for (std::size_t count = 0; count < 1200; count += count < 50 ? 1 : 283) {
          INFO("from ", static_cast<int>(from), " to ", static_cast<int>(to), " count ", count);
          auto in = awkward_samples(random, from, count, count % 7);
          Skewed got(count * size_of(to), count % 5);
          Skewed expected = got;
          body(from, in.bytes(), to, got.bytes(), expected.bytes());
          REQUIRE((got == expected));
        }
      }
    }
  });
}

template <class T, std::size_t kCount>
std::span<std::byte> bytes_of(std::array<T, kCount>& values) {
  return std::as_writable_bytes(std::span(values));
}

}  // namespace

TEST_CASE("byteswap reverses each sample, in place too") {
  on_every_target([] {
    std::mt19937 random(4);
    for (const DType dtype : kAllDTypes) {
      for (std::size_t count = 0; count <= 140; ++count) {
        auto in = random_bytes(random, count * size_of(dtype), count % 9);
        Skewed expected = in;
        Skewed got(in.bytes().size(), count % 9);
        for (std::size_t i = 0; i < count; ++i) {
          std::ranges::reverse(expected.bytes().subspan(i * size_of(dtype), size_of(dtype)));
        }
        kernels::byteswap(dtype, in.bytes(), got.bytes());
        kernels::byteswap(dtype, in.bytes(), in.bytes());
        REQUIRE((got == expected));
        REQUIRE((in == expected));
      }
    }
  });
}

TEST_CASE("convert equals the scalar reference") {
  for_every_pair([](DType from, auto in, DType to, auto got, auto expected) {
    REQUIRE(kernels::convert(from, in, to, got) == reference::convert(from, in, to, expected));
  });
}

TEST_CASE("convert rounds half to even, saturates, and keeps all 32 bits") {
  on_every_target([] {
    std::array in{0.5, 1.5, 2.5, -0.5, -0.6, 4294967294.5, 4294967295.5, 16777217.0, std::nan("")};
    std::array<std::uint32_t, 9> out{};
    CHECK(kernels::convert(DType::float64, bytes_of(in), DType::uint32, bytes_of(out)) == 3);
    CHECK(out == std::array<std::uint32_t, 9>{0, 2, 2, 0, 0, 4294967294, 4294967295, 16777217, 0});
  });
}

TEST_CASE("outputs that are too large to cache are streamed with the same bits") {
  constexpr std::size_t kCount = (std::size_t{4} << 20) + 77;
  std::mt19937 random(8);
  auto in = random_bytes(random, kCount * 8, 0);
  Skewed whole(kCount * 8, 8);
  Skewed in_halves = whole;
  const auto check = [&](std::size_t width, const auto& kernel) {
    kernel(in.bytes(), whole.bytes());
    kernel(in.bytes(), in_halves.bytes().first(kCount / 2 * 8));
    kernel(in.bytes().subspan(kCount / 2 * width), in_halves.bytes().subspan(kCount / 2 * 8));
    CHECK(std::memcmp(whole.bytes().data(), in_halves.bytes().data(), kCount * 8) == 0);
  };
  on_every_target([&] {
    check(8, [](auto from, auto to) { kernels::byteswap(DType::float64, from, to); });
    check(2, [](auto from, auto to) { kernels::convert(DType::int16, from, DType::float64, to); });
  });
}

TEST_CASE("rescale equals the scalar reference") {
  for (const bool scaled : {false, true}) {
    for_every_pair([&](DType from_type, auto in, DType to_type, auto got, auto expected) {
      const Coding from = scaled ? Coding{from_type, -0.37, 12.5, 7} : Coding{from_type};
      const Coding to = scaled ? Coding{to_type, 1.7, -3, 2} : Coding{to_type};
      const auto counts = kernels::rescale(from, in, to, got, {.fill = 2});
      const auto expected_counts = reference::rescale(from, in, to, expected, 2);
      REQUIRE(counts.nodata == expected_counts.nodata);
      REQUIRE(counts.out_of_range == expected_counts.out_of_range);
      REQUIRE(counts.moved_off_marker == expected_counts.moved_off_marker);
    });
  }
}

TEST_CASE(
    "long runs of ordinary heights take the quick paths, and a void anywhere is still found") {
  on_every_target([] {
    std::mt19937 random(11);
    for (int round = 0; round < 200; ++round) {
      const Coding from{round % 2 == 0 ? DType::int16 : DType::float32, round % 5 == 0 ? 0.5 : 1, 0,
                        700};
      const Coding to{kAllDTypes.at(random() % 8), 1, 0, 100};
      std::vector<double> heights(3000 + random() % 99);
      for (double& height : heights) height = 701 + static_cast<double>(random() % 999) / 4;
      heights[random() % heights.size()] =
          std::array<double, 6>{700, 100, -HUGE_VAL, NAN, 4e4, 800}.at(random() % 6);
      Skewed in(heights.size() * size_of(from.dtype), 0);
      reference::convert(DType::float64, std::as_bytes(std::span(heights)), from.dtype, in.bytes());
      Skewed found(heights.size() * size_of(to.dtype), 0);
      Skewed wanted = found;
      const auto counts = kernels::rescale(from, in.bytes(), to, found.bytes());
      const auto due = reference::rescale(from, in.bytes(), to, wanted.bytes(), 100);
      REQUIRE(found == wanted);
      CHECK(std::tie(counts.nodata, counts.out_of_range, counts.moved_off_marker) ==
            std::tie(due.nodata, due.out_of_range, due.moved_off_marker));
      const auto seen = kernels::min_max(from, in.bytes());
      const auto real = reference::statistics(from, in.bytes());
      CHECK(std::tie(seen.count, seen.nodata, seen.min, seen.max) ==
            std::tie(real.count, real.nodata, real.min, real.max));
    }
  });
}

TEST_CASE("rescale keeps within limits, off the marker, and copes with a flat range") {
  on_every_target([] {
    std::array in{10.0F, 59.0F, 60.0F, -9999.0F, HUGE_VALF};
    const Coding from{.dtype = DType::float32, .nodata = -9999};
    std::array<float, 5> unit{};
    auto counts = kernels::rescale(from, bytes_of(in), {DType::float32, 49, 10}, bytes_of(unit),
                                   {.fill = 0.25, .limits = Range{0, 1}});
    CHECK(unit == std::array{0.0F, 1.0F, 1.0F, 0.25F, 1.0F});
    CHECK(counts.out_of_range == 2);

    std::array<std::uint8_t, 5> codes{};
    counts = kernels::rescale(from, bytes_of(in), {DType::uint8, 1, -195, 255}, bytes_of(codes));
    CHECK(codes == std::array<std::uint8_t, 5>{205, 254, 254, 255, 254});
    CHECK(counts.moved_off_marker == 1);

    counts = kernels::rescale(from, bytes_of(in), {DType::uint8, 0, 10}, bytes_of(codes));
    CHECK(codes == std::array<std::uint8_t, 5>{0, 0, 0, 0, 255});
    CHECK(counts.out_of_range == 1);
  });
}

TEST_CASE("statistics equal the scalar reference, with the same sum on every target") {
  std::mt19937 random(5);
  for (const DType dtype : kAllDTypes) {
    for (std::size_t count = 0; count <= 200; ++count) {
      auto in = awkward_samples(random, dtype, count, count % 7);
      const Coding coding = count % 2 == 0 ? Coding{dtype} : Coding{dtype, -0.25, 100, 0};
      const auto expected = reference::statistics(coding, in.bytes());
      const double first_sum = kernels::statistics(coding, in.bytes()).sum;
      const double magnitude = std::max(std::abs(expected.min), std::abs(expected.max));
      if (magnitude < 1e305) REQUIRE(std::abs(first_sum - expected.sum) <= 1e-11 * magnitude);
      on_every_target([&] {
        const auto got = kernels::statistics(coding, in.bytes());
        for (const auto& found : {got, kernels::min_max(coding, in.bytes())}) {
          REQUIRE(found.count == expected.count);
          REQUIRE(found.nodata == expected.nodata);
          REQUIRE(found.infinite == expected.infinite);
          REQUIRE(found.min == expected.min);
          REQUIRE(found.max == expected.max);
        }
        REQUIRE(std::bit_cast<std::uint64_t>(got.sum) == std::bit_cast<std::uint64_t>(first_sum));
      });
    }
  }
}

}  // namespace talus::test
