// How numbers are stored, and what they mean.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

namespace talus {

enum class DType : std::uint8_t { uint8, int8, uint16, int16, uint32, int32, float32, float64 };

constexpr std::size_t size_of(DType dtype) {
  switch (dtype) {
    case DType::uint8:
    case DType::int8: return 1;
    case DType::uint16:
    case DType::int16: return 2;
    case DType::float64: return 8;
    default: return 4;
  }
}

/// A stored sample means `offset + scale * stored`, unless it is NaN or equals `nodata`.
struct Coding {
  DType dtype = DType::float32;
  double scale = 1;
  double offset = 0;
  std::optional<double> nodata;

  [[nodiscard]] bool is_scaled() const { return scale != 1 || offset != 0; }

  friend bool operator==(const Coding&, const Coding&) = default;
};

/// Both ends belong to the range.
struct Range {
  double min = 0;
  double max = 0;

  friend bool operator==(const Range&, const Range&) = default;
};

}  // namespace talus
