// A PNG's pixels as a raster, and as a picture.
#pragma once

#include "formats/png/heights.h"
#include "formats/png/image_stream.h"

namespace talus::png {

/// Palettes are looked up, small samples widened to bytes, and transparent colours made a mask.
class PixelRaster final : public Raster {
 public:
  static Result<std::unique_ptr<PixelRaster>> open(const Input& input, const Chunks& chunks,
                                                   ImageStream& stream);

  PixelRaster(RasterInfo info, const Chunks& chunks, std::vector<double> table, ImageStream& stream)
      : Raster(std::move(info)), chunks_(chunks), table_(std::move(table)), stream_(stream) {}

  Status prepare(const Window& window) override;
  Result<Rows> read(const Window& window, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_prepare(std::uint32_t rows) const override;

 private:
  void unpack_row(Bytes packed, MutableBytes out) const;

  const Chunks& chunks_;
  std::vector<double> table_;
  ImageStream& stream_;
  Buffer image_;
};

/// What is transparent is shown over black, with a warning.
Result<Picture> decode_picture(const Input& input, const Chunks& chunks, ImageStream& stream);

}  // namespace talus::png
