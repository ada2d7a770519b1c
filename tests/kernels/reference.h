// The kernels as plain scalar code, one sample at a time.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <span>
#include <vector>

#include "kernels/dtype.h"
#include "talus/kernels.h"

namespace talus::reference {

inline double load(DType dtype, std::span<const std::byte> in, std::size_t index) {
  return visit_dtype(dtype, [&]<class T>(T sample) {
    std::memcpy(&sample, &in[index * sizeof(T)], sizeof(T));
    return static_cast<double>(sample);
  });
}

inline void store(DType dtype, std::span<std::byte> out, std::size_t index, double value) {
  visit_dtype(dtype, [&]<class T>(T) {
    const auto sample = static_cast<T>(value);
    std::memcpy(&out[index * sizeof(T)], &sample, sizeof(T));
  });
}

inline std::uint32_t crc32(std::span<const std::byte> data) {
  std::uint32_t crc = 0xFFFFFFFF;
  for (const std::byte byte : data) {
    crc ^= std::to_integer<std::uint32_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = (crc & 1) != 0 ? (crc >> 1) ^ 0xEDB88320 : crc >> 1;
  }
  return ~crc;
}

inline std::uint64_t convert(DType from, std::span<const std::byte> in, DType to,
                             std::span<std::byte> out) {
  std::uint64_t misfits = 0;
  const Range limits = limits_of(to);
  for (std::size_t i = 0; i < in.size() / size_of(from); ++i) {
    double value = load(from, in, i);
    if (!is_float(to)) value = std::nearbyint(value);
    if (!contains(limits, value) && (std::isfinite(value) || !is_float(to))) {
      ++misfits;
      value = std::isnan(value) ? 0 : std::clamp(value, limits.min, limits.max);
    }
    store(to, out, i, value);
  }
  return misfits;
}

inline double real_value(const Coding& coding, double stored) {
  if (stored == coding.nodata) return std::nan("");
  return coding.offset == 0 ? stored * coding.scale : stored * coding.scale + coding.offset;
}

/// For markers below the top of the type.
inline double above(DType dtype, double value) {
  if (dtype == DType::float32) return std::nextafter(static_cast<float>(value), HUGE_VALF);
  return dtype == DType::float64 ? std::nextafter(value, HUGE_VAL) : value + 1;
}

inline kernels::RescaleCounts rescale(const Coding& from, std::span<const std::byte> in,
                                      const Coding& to, std::span<std::byte> out, double fill) {
  kernels::RescaleCounts counts;
  const Range limits = limits_of(to.dtype);
  for (std::size_t i = 0; i < in.size() / size_of(from.dtype); ++i) {
    const double real = real_value(from, load(from.dtype, in, i));
    if (std::isnan(real)) {
      ++counts.nodata;
      store(to.dtype, out, i, fill);
      continue;
    }
    double stored = is_float(to.dtype) ? (real - to.offset) / to.scale
                                       : std::nearbyint((real - to.offset) * (1 / to.scale));
    const bool outside = !contains(limits, stored) && (std::isfinite(real) || !is_float(to.dtype));
    if (outside) {
      ++counts.out_of_range;
      stored = std::clamp(stored, limits.min, limits.max);
    }
    store(to.dtype, out, i, stored);
    if (to.nodata && load(to.dtype, out, i) == *to.nodata) {
      counts.moved_off_marker += outside ? 0 : 1;
      store(to.dtype, out, i, above(to.dtype, *to.nodata));
    }
  }
  return counts;
}

inline kernels::Statistics statistics(const Coding& coding, std::span<const std::byte> in) {
  kernels::Statistics found;
  for (std::size_t i = 0; i < in.size() / size_of(coding.dtype); ++i) {
    const double real = real_value(coding, load(coding.dtype, in, i));
    if (std::isnan(real)) {
      ++found.nodata;
    } else if (std::isinf(real)) {
      ++found.infinite;
    } else {
      ++found.count;
      found.min = std::min(found.min, real);
      found.max = std::max(found.max, real);
      found.sum += real;
    }
  }
  return found;
}

}  // namespace talus::reference
