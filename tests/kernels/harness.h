// Inputs for kernel tests, and running a test on every target.
#pragma once

#include <doctest/doctest.h>

#include <array>
#include <random>
#include <string>
#include <vector>

#include "kernels/targets.h"
#include "tests/kernels/reference.h"

namespace talus::test {

inline constexpr std::array kAllDTypes{DType::uint8,  DType::int8,  DType::uint16,  DType::int16,
                                       DType::uint32, DType::int32, DType::float32, DType::float64};

template <class Body>
void on_every_target(const Body& body) {
  const auto targets = kernels::available_targets();
  for (const std::string_view target : targets) {
    INFO("target ", std::string(target));
    REQUIRE(kernels::cap_target(target));
    REQUIRE(kernels::simd_target() == target);
    body();
  }
  REQUIRE(kernels::cap_target(targets.front()));
}

/// Bytes that start `skew` past an allocation and end with it, where a sanitizer sees overruns.
class Skewed {
 public:
  Skewed(std::size_t size, std::size_t skew) : storage_(size + skew), skew_(skew) {}
  std::span<std::byte> bytes() { return std::span(storage_).subspan(skew_); }
  friend bool operator==(const Skewed&, const Skewed&) = default;

 private:
  std::vector<std::byte> storage_;
  std::size_t skew_;
};

inline Skewed random_bytes(std::mt19937& random, std::size_t size, std::size_t skew) {
  Skewed data(size, skew);
  for (std::byte& byte : data.bytes()) byte = static_cast<std::byte>(random());
  return data;
}

/// Ordinary values mixed with ties, the ends of every type, and what is not a number.
inline Skewed awkward_samples(std::mt19937& random, DType dtype, std::size_t count,
                              std::size_t skew) {
  static const std::vector<double> awkward = [] {
    std::vector<double> values{0.0,      -0.0,  0.5,   -0.5,  1.5,      2.5,       0.49999997,  7,
                               16777217, 1e-42, -1e39, 1e300, HUGE_VAL, -HUGE_VAL, std::nan("")};
    for (const DType type : kAllDTypes) {
      for (const double nudge : {-1.0, -0.5, 0.0, 0.5, 1.0}) {
        values.push_back(limits_of(type).min + nudge);
        values.push_back(limits_of(type).max + nudge);
      }
    }
    return values;
  }();
  std::vector<double> values(count);
  for (double& value : values) {
    value = random() % 8 == 0
                ? awkward[random() % awkward.size()]
                : std::ldexp(static_cast<int>(random()), -static_cast<int>(random() % 32));
  }
  Skewed samples(count * size_of(dtype), skew);
  reference::convert(DType::float64, std::as_bytes(std::span(values)), dtype, samples.bytes());
  return samples;
}

}  // namespace talus::test
