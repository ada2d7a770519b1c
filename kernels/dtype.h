// From a run-time DType to its C++ type, and what each type can hold.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "talus/samples.h"

namespace talus {

/// Calls `visitor` with a zero of the C++ type that `dtype` stands for.
template <class Visitor>
constexpr decltype(auto) visit_dtype(DType dtype, Visitor&& visitor) {
  switch (dtype) {
    case DType::uint8: return visitor(std::uint8_t{});
    case DType::int8: return visitor(std::int8_t{});
    case DType::uint16: return visitor(std::uint16_t{});
    case DType::int16: return visitor(std::int16_t{});
    case DType::uint32: return visitor(std::uint32_t{});
    case DType::int32: return visitor(std::int32_t{});
    case DType::float32: return visitor(float{});
    case DType::float64: break;
  }
  return visitor(double{});
}

constexpr bool is_float(DType dtype) { return dtype == DType::float32 || dtype == DType::float64; }

template <class T>
inline constexpr Range kLimits{static_cast<double>(std::numeric_limits<T>::lowest()),
                               static_cast<double>(std::numeric_limits<T>::max())};

/// The finite values of a type.
constexpr Range limits_of(DType dtype) {
  return visit_dtype(dtype, []<class T>(T) { return kLimits<T>; });
}

constexpr bool contains(Range range, double value) {
  return range.min <= value && value <= range.max;
}

/// Whether the type stores `value` exactly.
inline bool holds(DType dtype, double value) {
  if (!std::isfinite(value)) return is_float(dtype);
  return contains(limits_of(dtype), value) && visit_dtype(dtype, [&]<class T>(T) {
           return static_cast<double>(static_cast<T>(value)) == value;
         });
}

/// The nodata value as samples carry it, or NaN, which equals nothing, if no sample can.
/// A float32 nodata value is often written down with too few or too many digits, so it is rounded.
inline double stored_nodata(const Coding& coding) {
  const double nodata = coding.nodata.value_or(std::nan(""));
  // The usual nodata value, the lowest float, then comes out just beyond the type.
  if (coding.dtype == DType::float32 && std::abs(nodata) <= 1.000001 * kLimits<float>.max) {
    return static_cast<float>(std::clamp(nodata, kLimits<float>.min, kLimits<float>.max));
  }
  return holds(coding.dtype, nodata) ? nodata : std::nan("");
}

}  // namespace talus
