// Samples that the one Coding of a raster cannot describe, shown in a form that it can.
#pragma once

#include <vector>

#include "raster/views.h"

namespace talus {

/// Bands that differ in scale, offset or nodata, as real values in float64 with NaN for nodata.
class RealValuesView final : public RowwiseView {
 public:
  RealValuesView(Raster& source, std::vector<Coding> bands);

 private:
  Status convert_row(Bytes in, MutableBytes out) const override;

  std::vector<Coding> bands_;
};

/// The bits of the 64-bit integer that is nearest to `value`.
std::uint64_t wide_integer(double value, bool is_signed);

/// 64-bit integers, which the source passes off as float64. One that float64 cannot hold fails,
/// unless it is the nodata value.
class WideIntegerView final : public RowwiseView {
 public:
  WideIntegerView(Raster& source, bool is_signed, std::optional<double> nodata);

 private:
  Status convert_row(Bytes in, MutableBytes out) const override;

  bool is_signed_;
  std::optional<double> nodata_;
};

/// Gives the samples that equal any of these markers the raster's own nodata value.
class OtherMarkersView final : public RowwiseView {
 public:
  OtherMarkersView(Raster& source, std::span<const double> markers);

 private:
  Status convert_row(Bytes in, MutableBytes out) const override;

  std::vector<std::string> markers_;  // as they are stored
  std::string nodata_;
};

/// The largest float32 is the usual nodata value. It is printed with too few digits as a rule, in
/// headers and in the samples of text files, and then no longer equals itself. So where the nodata
/// value is near it, every sample that is near it becomes the nodata value.
class ExtremeNodataView final : public RasterView {
 public:
  static bool applies_to(const Coding& coding);

  explicit ExtremeNodataView(Raster& source);
  Result<Rows> read(const Window& window, Buffer& scratch) override;
};

}  // namespace talus
