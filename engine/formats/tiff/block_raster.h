// A TIFF image as a raster. Blocks are decoded a shelf at a time: all that share their rows.
#pragma once

#include "formats/tiff/image.h"
#include "raster/raster.h"

namespace talus::tiff {

class BlockRaster final : public Raster {
 public:
  /// Rows are as the file has them, and `nodata` fills the blocks that it leaves out. A valid image
  /// whose samples are no real numbers is inapplicable, not damaged.
  static Result<std::unique_ptr<BlockRaster>> open(Image& image, std::optional<double> nodata);

  BlockRaster(RasterInfo info, Image& image) : Raster(std::move(info)), image_(image) {}

  Status prepare(RowRange rows) override;
  Result<Rows> read(RowRange rows, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_prepare(std::uint32_t rows) const override;

 private:
  Status place_block(std::uint32_t shelf, std::uint64_t column, std::uint32_t plane);

  Image& image_;
  RowRange held_;
  Buffer samples_;
};

}  // namespace talus::tiff
