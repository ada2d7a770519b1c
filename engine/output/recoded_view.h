// The fused pass: a block of rows is swapped, converted and swapped again while it is in cache.
#pragma once

#include <atomic>

#include "output/recoding.h"
#include "raster/views.h"

namespace talus {

/// What happened to the samples of one conversion, summed over threads and tiles.
struct Tally {
  std::atomic<std::uint64_t> nodata = 0;
  std::atomic<std::uint64_t> out_of_range = 0;
  std::atomic<std::uint64_t> moved_off_marker = 0;
  std::atomic<std::uint64_t> beyond_bound = 0;
  std::atomic<double> worst_error = 0;
};

class RecodedView final : public RasterView {
 public:
  /// `info` has the coding and the byte order to convert to.
  RecodedView(RasterInfo info, Raster& source, const Recoding& recoding, Tally& tally);

  Result<Rows> read(const Window& window, Buffer& scratch) override;

 private:
  enum class Method : std::uint8_t { keep, convert, rescale };

  void recode(Bytes in, MutableBytes out, Buffer& swapped);

  [[nodiscard]] kernels::RescaleCounts store(Bytes in, MutableBytes out) const;
  kernels::RescaleCounts store_within_bound(Bytes in, MutableBytes out, double bound);

  const Recoding& recoding_;
  Tally& tally_;
  Method method_ = Method::rescale;
};

}  // namespace talus
