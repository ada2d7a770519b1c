// Turns samples into the stored form of a tile, and sets the tags that say how.
#pragma once

#include "codecs/codec.h"
#include "formats/tiff/file.h"
#include "formats/tiff/predictor.h"
#include "raster/raster.h"

namespace talus::tiff {

/// How a file's tiles are stored.
struct Storage {
  const Codec& codec;
  std::optional<int> level;
  double step = 0;  ///< that the heights were rounded to
  std::endian endian = std::endian::little;
  std::optional<Prediction> predictor;
  std::optional<std::uint32_t> block;

  [[nodiscard]] bool is_tiled() const { return block || codec.option != Compression::none; }
};

/// The image's size, and the type of its samples.
void set_sample_tags(File& file, const RasterInfo& info);

class BlockEncoder {
 public:
  BlockEncoder(const RasterInfo& info, Size tile, const Storage& storage);

  void set_tags(File& file) const;
  /// What one thread needs.
  [[nodiscard]] std::uint64_t memory() const;
  /// `rows` are in the machine's byte order. They are filled up to a tile.
  [[nodiscard]] Result<Buffer> encode(Rows rows) const;

 private:
  RasterInfo tile_;
  Storage storage_;
  RowCoding coding_;
};

}  // namespace talus::tiff
