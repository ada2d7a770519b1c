// Masks. A mask travels as a raster's last band, so that every view carries it along, until a
// target that has no masks needs a nodata value in its place.
#pragma once

#include "raster/raster.h"
#include "raster/views.h"

namespace talus {

/// A raster, and as its last band the first band of `mask`, which has its size.
class MaskBandView final : public Raster {
 public:
  MaskBandView(Raster& source, Raster& mask);

  [[nodiscard]] std::optional<BlockGrid> blocks() const override;
  void expect(const Window& window) override { source_.expect(window); }
  void ask(const Window& window, Needs& needs) override {
    source_.ask(window, needs);
    mask_.ask(window, needs);
  }
  Result<Rows> read(const Window& window, Buffer& scratch) override;
  [[nodiscard]] std::uint64_t memory_to_read(std::size_t threads) const override {
    return saturating_sum(source_.memory_to_read(threads), mask_.memory_to_read(threads));
  }
  [[nodiscard]] std::uint64_t widest_row() const override {
    return std::max(info().row_bytes(), source_.widest_row());
  }

 private:
  Raster& source_;
  Raster& mask_;
};

/// Integers that have no nodata value become the next wider type, so that one is free.
Coding with_free_nodata(Coding coding);

/// The other bands, with a nodata value wherever the mask band is 0.
class MarkedView final : public RowwiseView {
 public:
  explicit MarkedView(Raster& source);

 private:
  Status convert_row(Bytes in, MutableBytes out) const override;
};

/// The other bands as they are.
class UnmaskedView final : public RowwiseView {
 public:
  explicit UnmaskedView(Raster& source);

 private:
  Status convert_row(Bytes in, MutableBytes out) const override;
};

/// Puts a nodata value in place of the mask, unless that is the alpha of a picture.
inline void mark_masked_samples(ViewChain& views) {
  const RasterInfo& info = views.info();
  if (info.mask == Mask::apart || (info.mask == Mask::alpha && !info.is_picture))
    views.add<MarkedView>();
}

/// Whether a sample of a mask band, in any type and byte order, says that the pixel is there.
inline bool is_present(Bytes mask_sample) {
  return std::ranges::any_of(mask_sample, [](std::byte part) { return part != std::byte{}; });
}

}  // namespace talus
