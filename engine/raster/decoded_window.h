// Gives any rectangle of a raster that can only be read in order, by decoding it once.
//
// The samples wait in memory if there is room, and else in scratch, as columns narrow enough to
// keep any rectangle cheap to read.
#pragma once

#include <functional>
#include <optional>

#include "core/memory_budget.h"
#include "core/sink.h"
#include "raster/raster.h"

namespace talus {

/// Is given the samples of a rectangle, which last until it returns.
using VisitPart = std::function<void(const Rect&, Rows)>;

class DecodedWindow : Pinned {
 public:
  /// `room` has the window's size, or is empty.
  DecodedWindow(const Rect& window, std::uint64_t pixel_bytes, Buffer room, Scratch& scratch)
      : window_(window), pixel_bytes_(pixel_bytes), room_(std::move(room)), scratch_(scratch) {}
  ~DecodedWindow();

  Status decode(Raster& raster, Allowance& memory);
  /// `wanted` lies within the window. Threads may call at the same time.
  Status for_each_part(const Rect& wanted, const VisitPart& visit) const;
  Buffer take_room() { return std::move(room_); }

 private:
  [[nodiscard]] std::uint64_t bytes() const {
    return saturating_product(pixel_bytes_, window_.width(), window_.height());
  }
  [[nodiscard]] Rect column_at(std::int64_t x) const;
  [[nodiscard]] std::uint64_t offset_of(const Rect& column, std::int64_t row) const;
  Status store(RowRange rows, Rows samples);

  Rect window_;
  std::uint64_t pixel_bytes_;
  Buffer room_;
  Scratch& scratch_;
  std::optional<std::uint64_t> in_scratch_;
};

}  // namespace talus
