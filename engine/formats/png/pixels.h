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

  void ask(const Window& /*window*/, Needs& needs) override { needs.push_back(decoding_); }
  Result<Rows> read(const Window& window, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_read(std::size_t /*threads*/) const override {
    return stream_.memory_to_decode();
  }

 private:
  void unpack_row(Bytes packed, MutableBytes out) const;

  const Chunks& chunks_;
  std::vector<double> table_;
  ImageStream& stream_;
  Buffer image_;
  std::shared_ptr<SharedWork> decoding_ = std::make_shared<SharedWork>(
      [this] { return stream_.decode().map([this](Buffer image) { image_ = std::move(image); }); });
};

/// What is transparent is shown over black, with a warning.
Result<Picture> decode_picture(const Input& input, const Chunks& chunks, ImageStream& stream);

}  // namespace talus::png
