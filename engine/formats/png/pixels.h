// A PNG's pixels as a raster.
#pragma once

#include "formats/png/heights.h"

namespace talus::png {

/// Palettes are looked up, small samples widened to bytes, and transparent colours made a mask.
class PixelRaster final : public Raster {
 public:
  /// `check` must pass before anything is decoded.
  static Result<std::unique_ptr<PixelRaster>> open(const Input& input, const Chunks& chunks,
                                                   std::function<Status()> check);

  PixelRaster(RasterInfo info, const Input& input, const Chunks& chunks, std::vector<double> table,
              std::function<Status()> check)
      : Raster(std::move(info)),
        input_(input),
        chunks_(chunks),
        table_(std::move(table)),
        check_(std::move(check)) {}

  Status prepare(RowRange rows) override;
  Result<Rows> read(RowRange rows, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_prepare(std::uint32_t rows) const override;

 private:
  void unpack_row(Bytes packed, MutableBytes out) const;

  const Input& input_;
  const Chunks& chunks_;
  std::vector<double> table_;
  std::function<Status()> check_;
  Buffer image_;
};

}  // namespace talus::png
