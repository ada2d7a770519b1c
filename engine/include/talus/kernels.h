// The vector kernels. Every SIMD target gives the same bits.
//
// Spans need no alignment, and samples are in the machine's byte order. A kernel handles as many
// whole samples as both of its spans hold. Input and output must not overlap, except that
// byteswap may work in place.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string_view>

#include "talus/export.h"
#include "talus/samples.h"

namespace talus::kernels {

/// The Highway target in use, such as "AVX2".
TALUS_API std::string_view simd_target();

/// CRC-32 as in zlib and PNG. To continue one, pass the CRC of the bytes before `data`.
TALUS_API std::uint32_t crc32(std::span<const std::byte> data, std::uint32_t crc = 0);

/// The CRC of two pieces joined, from the CRC of each.
TALUS_API std::uint32_t crc32_combine(std::uint32_t first, std::uint32_t second,
                                      std::uint64_t second_length);

/// Reverses the bytes of every sample.
TALUS_API void byteswap(DType dtype, std::span<const std::byte> in, std::span<std::byte> out);

/// Changes the type of samples, and returns how many did not fit.
///
/// Integers round half to even and saturate; NaN becomes 0 and counts as not fitting. Between
/// floats, NaN and infinities pass through, and a finite value saturates rather than overflow.
TALUS_API std::uint64_t convert(DType from, std::span<const std::byte> in, DType to,
                                std::span<std::byte> out);

struct RescaleOptions {
  /// Stored in place of nodata. Default: the target's nodata value, else NaN for floats, else 0.
  std::optional<double> fill;
  /// Stored values saturate here. Default: at the ends of the type, as in `convert`.
  std::optional<Range> limits;
};

struct RescaleCounts {
  std::uint64_t nodata = 0;
  std::uint64_t out_of_range = 0;
  /// Values that would have equalled the target's nodata value, and were stored one step beside it.
  std::uint64_t moved_off_marker = 0;
};

/// Stores what `in` means under `from` so that it means the same under `to`, computing in float64.
/// With a target scale of 0, every finite value is stored as 0.
TALUS_API RescaleCounts rescale(const Coding& from, std::span<const std::byte> in, const Coding& to,
                                std::span<std::byte> out, const RescaleOptions& options = {});

/// `min`, `max` and `sum` cover the `count` samples that are finite and not nodata.
struct Statistics {
  std::uint64_t count = 0;
  std::uint64_t nodata = 0;
  std::uint64_t infinite = 0;
  double min = std::numeric_limits<double>::infinity();
  double max = -std::numeric_limits<double>::infinity();
  double sum = 0;
};

/// Statistics of the values that the samples mean.
TALUS_API Statistics statistics(const Coding& coding, std::span<const std::byte> in);

/// The same without the sum, which makes it faster.
TALUS_API Statistics min_max(const Coding& coding, std::span<const std::byte> in);

}  // namespace talus::kernels
