#include "raster/decoded_window.h"

#include <variant>

#include "raster/row_blocks.h"
#include "raster/views.h"

namespace talus {
namespace {

constexpr std::int64_t kColumnWidth = 512;

}  // namespace

DecodedWindow::~DecodedWindow() {
  if (in_scratch_) scratch_.release(*in_scratch_, bytes());
}

Rect DecodedWindow::column_at(std::int64_t x) const {
  if (!in_scratch_) return window_;
  const std::int64_t left = x - (x - window_.left) % kColumnWidth;
  return window_.within({left, window_.top, left + kColumnWidth, window_.bottom});
}

std::uint64_t DecodedWindow::offset_of(const Rect& column, std::int64_t row) const {
  return ((column.left - window_.left) * window_.height() + (row - window_.top) * column.width()) *
         pixel_bytes_;
}

Status DecodedWindow::store(RowRange rows, Rows samples) {
  const std::int64_t top = window_.top + rows.first;
  if (!in_scratch_) {
    samples.copy_to(room_.bytes().subspan(offset_of(window_, top)));
    return {};
  }
  Buffer packed;
  for (std::int64_t x = window_.left; x < window_.right; x += kColumnWidth) {
    const Rect column = column_at(x);
    samples.columns((x - window_.left) * pixel_bytes_, column.width() * pixel_bytes_)
        .copy_to(packed.reset(rows.count * column.width() * pixel_bytes_));
    TRY(scratch_.write(*in_scratch_ + offset_of(column, top), packed.bytes()));
  }
  return {};
}

Status DecodedWindow::decode(Raster& raster, Allowance& memory) {
  if (room_.size() == 0) in_scratch_ = TRY(scratch_.allocate(bytes()));
  WindowView view(raster, Window::of(window_));
  // A few rows of a column make a write that is worth its system call.
  const std::uint32_t block_rows =
      std::max(rows_per_block(view.widest_row()), in_scratch_ ? 8U : 1U);
  return TRY(RowBlocks::admit(view, memory, "decoding an input", 0, block_rows))
      .run([&](RowRange rows, Piece& piece) {
        return store(rows, Rows(piece.bytes, view.info().row_bytes()));
      });
}

Status DecodedWindow::for_each_part(const Rect& wanted, const VisitPart& visit) const {
  Buffer read;
  for (Rect rest = wanted; !rest.is_empty();) {
    const Rect column = column_at(rest.left);
    const Rect part = rest.within(column);
    const std::uint64_t offset = offset_of(column, part.top);
    const std::uint64_t length = part.height() * column.width() * pixel_bytes_;
    if (in_scratch_) TRY(scratch_.read(*in_scratch_ + offset, read.reset(length)));
    const Rows rows(in_scratch_ ? read.bytes() : room_.bytes().subspan(offset, length),
                    column.width() * pixel_bytes_);
    visit(part,
          rows.columns((part.left - column.left) * pixel_bytes_, part.width() * pixel_bytes_));
    rest.left = part.right;
  }
  return {};
}

}  // namespace talus
