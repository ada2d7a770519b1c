// Finds the header of a raw file, and tells whether a file beside a header is its samples.
#pragma once

#include "formats/format.h"
#include "raster/raster.h"

namespace talus::raw {

enum class HeaderKind : std::uint8_t { none, envi, esri };

/// By pixel, by line, or one band after another.
enum class Interleave : std::uint8_t { bip, bil, bsq };
inline constexpr std::array<std::string_view, 3> kInterleaveNames{"bip", "bil", "bsq"};

struct Layout {
  HeaderKind header = HeaderKind::none;
  RasterInfo raster;
  std::vector<Coding> bands;
  /// Set for 64-bit integers, which `raster` passes off as float64: whether they have a sign.
  std::optional<bool> wide_and_signed;
  /// Put off, since it may need PROJ.
  std::function<Result<Crs>()> crs;
  std::uint64_t offset = 0;
  std::uint64_t row_stride = 0;
  std::uint64_t band_stride = 0;  ///< 0 if a pixel's samples lie together

  /// The bytes of one row that lie together.
  [[nodiscard]] std::uint64_t run_bytes() const {
    return raster.row_bytes() / (band_stride == 0 ? 1 : raster.bands);
  }
  [[nodiscard]] std::uint64_t end() const {
    return saturating_sum(offset, saturating_product(row_stride, raster.height - 1),
                          saturating_product(band_stride, raster.bands - 1), run_bytes());
  }

  /// Sets the strides for samples with no gaps between them.
  void pack(Interleave interleave) {
    const std::uint64_t line = raster.row_bytes() / raster.bands;
    row_stride = interleave == Interleave::bsq ? line : raster.row_bytes();
    band_stride = interleave == Interleave::bip || raster.bands == 1 ? 0
                  : interleave == Interleave::bil                    ? line
                                                  : saturating_product(line, raster.height);
  }
};

/// Nothing if the file has none. One that is damaged fails: going on without it would silently
/// lose the type, the byte order and the scale.
Result<std::optional<Layout>> layout_from_header(const Input& input);

/// For a file of any extension.
bool is_described_by_header(const Input& input);

}  // namespace talus::raw
