// Uncompressed rows that lie one after another in a file, as most terrain formats have them.
#pragma once

#include "bytes/payload.h"
#include "raster/raster.h"

namespace talus {

enum class RowOrder : std::uint8_t { north_first, south_first };

class PackedRaster final : public Raster {
 public:
  PackedRaster(RasterInfo info, const Source& source, std::uint64_t offset, RowOrder order,
               Payload::Checksum checksum = Payload::Checksum::none)
      : Raster(std::move(info)),
        payload_(source, offset, this->info().total_bytes(), checksum),
        order_(order) {}

  Result<Rows> read(RowRange rows, Buffer& scratch) override {
    const std::uint64_t row_bytes = info().row_bytes();
    const bool flipped = order_ == RowOrder::south_first;
    const RowRange stored = flipped ? rows.mirrored(info().height) : rows;
    const Rows view(TRY(payload_.read(stored.first * row_bytes, stored.count * row_bytes, scratch)),
                    row_bytes);
    return flipped ? view.flipped() : view;
  }

  /// Reads the rows that nobody has read, and returns the CRC of all.
  [[nodiscard]] Result<std::uint32_t> finish() const { return payload_.finish(); }

  /// The same for a format without a checksum, where all that can go wrong is the reading.
  [[nodiscard]] Status read_rest() const {
    TRY(finish());
    return {};
  }

 private:
  Payload payload_;
  RowOrder order_;
};

}  // namespace talus
