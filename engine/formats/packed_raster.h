// Uncompressed rows that lie one after another in a file, as most terrain formats have them.
#pragma once

#include <cmath>
#include <optional>

#include "core/payload.h"
#include "core/sink.h"
#include "raster/raster.h"
#include "raster/row_blocks.h"
#include "talus/kernels.h"
#include "talus/samples.h"

namespace talus {

enum class RowOrder : std::uint8_t { north_first, south_first };

class PackedRaster final : public Raster {
 public:
  PackedRaster(RasterInfo info, const Source& source, std::uint64_t offset, RowOrder order,
               Payload::Checksum checksum = Payload::Checksum::none)
      : Raster(std::move(info)),
        payload_(source, offset, this->info().total_bytes(), checksum),
        order_(order) {}

  /// Only all samples together show whether they fit their checksum.
  [[nodiscard]] std::optional<BlockGrid> blocks() const override {
    return payload_.has_checksum() ? std::nullopt : std::optional(plain_blocks(info().width));
  }

  Result<Rows> read(const Window& window, Buffer& scratch) override {
    const bool flipped = order_ == RowOrder::south_first;
    const Rows view = TRY(read_stored(
        flipped ? window.with_rows(window.rows.mirrored(info().height)) : window, scratch));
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
  Result<Rows> read_stored(const Window& window, Buffer& scratch) {
    constexpr std::uint64_t kWorthSkipping = 4 * kKiB;
    const std::uint64_t row_bytes = info().row_bytes();
    const std::uint64_t skipped = window.left * info().pixel_bytes();
    const std::uint64_t kept = window.width * info().pixel_bytes();
    const RowRange rows = window.rows;
    if (payload_.has_checksum() || row_bytes - kept < kWorthSkipping) {
      return Rows(TRY(payload_.read(rows.first * row_bytes, rows.count * row_bytes, scratch)),
                  row_bytes)
          .columns(skipped, kept);
    }
    const MutableBytes out = scratch.reset(rows.count * kept);
    for (std::uint32_t row = 0; row < rows.count; ++row)
      TRY(payload_.peek((rows.first + row) * row_bytes + skipped, out.subspan(row * kept, kept)));
    return Rows(out, kept);
  }

  Payload payload_;
  RowOrder order_;
};

/// The side of the square that fills `bytes` exactly, if there is one.
inline std::optional<std::uint32_t> square_side(std::uint64_t bytes, DType dtype) {
  const std::uint64_t samples = bytes / size_of(dtype);
  const auto side =
      static_cast<std::uint32_t>(std::llround(std::sqrt(static_cast<double>(samples))));
  if (side == 0 || std::uint64_t{side} * side * size_of(dtype) != bytes) return std::nullopt;
  return side;
}

inline Status write_samples(const RowBlocks& blocks, Sink& sink) {
  return blocks.run({},
                    [&](RowRange, const Piece& piece) { return sink.append_later(piece.bytes); });
}

/// Returns the CRC of the samples, continued from `crc`.
inline Result<std::uint32_t> write_checksummed_samples(const RowBlocks& blocks, Sink& sink,
                                                       std::uint32_t crc = 0) {
  TRY(blocks.run(
      [](RowRange, Piece& piece) {
        piece.checksum = kernels::crc32(piece.bytes);
        return Status();
      },
      [&](RowRange, const Piece& piece) {
        crc = kernels::crc32_combine(crc, piece.checksum, piece.bytes.size());
        return sink.append_later(piece.bytes);
      }));
  return crc;
}

}  // namespace talus
