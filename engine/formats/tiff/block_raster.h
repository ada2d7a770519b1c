// A TIFF image as a raster.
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

  [[nodiscard]] std::optional<BlockGrid> blocks() const override {
    if (image_.has_plain_rows()) return plain_blocks(info().width);
    return BlockGrid{{image_.layout().block_width, image_.layout().block_height}};
  }
  void expect(const Window& window) override { image_.expect(window); }

  Result<Rows> read(const Window& window, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_read(std::size_t threads) const override {
    return image_.has_plain_rows() ? 0 : image_.memory_to_decode(threads);
  }

 private:
  /// The columns and rows of the blocks that a rectangle of samples touches.
  [[nodiscard]] Rect blocks_under(const Rect& samples) const;
  [[nodiscard]] Rect samples_in(const Rect& blocks) const;
  /// `out` has the samples of `rect`.
  Status decode_into(const Rect& rect, MutableBytes out);
  Status place_block(std::int64_t column, std::int64_t row, std::uint32_t plane, const Rect& rect,
                     MutableBytes out);

  Image& image_;
};

}  // namespace talus::tiff
