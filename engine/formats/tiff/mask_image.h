// The mask of a TIFF, which is an image of bits beside the samples.
#pragma once

#include "formats/tiff/file.h"
#include "raster/raster.h"

namespace talus::tiff {

void set_mask_tags(File& file, Size size, bool is_overview);

/// Converts rows whose last band is their mask. They are in the machine's byte order.
class MaskedRows {
 public:
  explicit MaskedRows(const RasterInfo& masked);

  /// The mask as a strip or tile of this size stores it.
  [[nodiscard]] Buffer deflated_bits(Rows rows, Size block) const;
  /// The other bands as they are.
  [[nodiscard]] Buffer values_of(Rows rows) const;

  /// The other bands as doubles, with NaN where they are missing, so that a mean can be taken.
  [[nodiscard]] Buffer marked(Rows rows) const;
  [[nodiscard]] Buffer masked_again(const Buffer& marked) const;

 private:
  Coding coding_;
  std::size_t bands_;  // without the mask
  std::size_t sample_bytes_;
};

}  // namespace talus::tiff
