// A TIFF image as a raster. Blocks are decoded a shelf at a time: all that share their rows.
#pragma once

#include "formats/tiff/image.h"
#include "formats/tiff/metadata.h"
#include "raster/raster.h"

namespace talus::tiff {

class BlockRaster final : public Raster {
 public:
  /// A valid image whose samples are none of the eight types is inapplicable, not damaged.
  static Result<std::unique_ptr<BlockRaster>> open(Image& image, Metadata metadata);

  /// `stored` is the coding of each band. Where they differ, `info` has real values in float64.
  BlockRaster(RasterInfo info, Image& image, std::vector<Coding> stored)
      : Raster(std::move(info)), image_(image), stored_(std::move(stored)) {}

  Status prepare(RowRange rows) override;
  Result<Rows> read(RowRange rows, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_prepare(std::uint32_t rows) const override;

 private:
  [[nodiscard]] RowRange as_stored(RowRange rows) const {
    return info().is_in_place() ? rows : rows.mirrored(info().height);
  }
  [[nodiscard]] std::uint64_t stored_row_bytes() const;
  Status place_block(std::uint32_t shelf, std::uint64_t column, std::uint32_t plane);
  [[nodiscard]] Rows unscale(Rows rows, Buffer& scratch) const;

  Image& image_;
  std::vector<Coding> stored_;
  RowRange held_;  // counted as the file stores them
  Buffer samples_;
};

}  // namespace talus::tiff
