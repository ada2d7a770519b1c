// The scalar set-up of `rescale`, which is the same for every target.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/dtype.h"
#include "talus/kernels.h"

namespace talus::kernels {

struct DecodeConstants {
  double scale;
  double offset;
  double nodata;
};

struct EncodeConstants {
  double scale;
  double offset;
  Range limits;
  bool keeps_infinity;
  double nodata;
  double beside_nodata;
  double fill;
};

inline DecodeConstants decode_constants(const Coding& from) {
  // Adding -0.0 changes nothing, whereas adding 0.0 would turn a stored -0.0 into 0.0.
  return {from.scale, from.offset == 0 ? -0.0 : from.offset, stored_nodata(from)};
}

/// The next value of the type after `value`, upwards unless that would leave `limits`.
inline double neighbour(DType dtype, double value, Range limits) {
  const double direction = value < limits.max ? 1 : -1;
  if (dtype == DType::float64) return std::nextafter(value, direction * HUGE_VAL);
  if (dtype == DType::float32) {
    return std::nextafter(static_cast<float>(value), static_cast<float>(direction * HUGE_VAL));
  }
  return value + direction;
}

inline EncodeConstants encode_constants(const Coding& to, const RescaleOptions& options) {
  Range limits = limits_of(to.dtype);
  if (options.limits) {
    limits = {std::max(limits.min, options.limits->min), std::min(limits.max, options.limits->max)};
  }
  const double nodata = stored_nodata(to);
  double fill = options.fill.value_or(nodata);
  if (!is_float(to.dtype) && !contains(limits_of(to.dtype), fill)) fill = 0;
  return {.scale = to.scale == 0 ? std::numeric_limits<double>::infinity() : to.scale,
          .offset = to.offset,
          .limits = limits,
          .keeps_infinity = is_float(to.dtype) && !options.limits,
          .nodata = nodata,
          .beside_nodata = neighbour(to.dtype, nodata, limits),
          .fill = fill};
}

}  // namespace talus::kernels
