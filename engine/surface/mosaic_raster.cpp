#include "surface/mosaic_raster.h"

#include <bit>

namespace talus {
namespace {

constexpr double kMostShrink = 4;

/// All inputs under a row of cells are held at once, so cells get smaller as their samples get
/// larger.
std::uint32_t cell_side(std::uint32_t usual, double shrink) {
  return std::bit_floor(
      static_cast<std::uint32_t>(std::clamp(kMostShrink * usual / shrink, 1.0, 1.0 * usual)));
}

}  // namespace

/// Holds the inputs under some rows. Each band lasts until the next has its own, so an input is
/// held for as long as the sweep has a use for it, and no longer.
class MosaicRaster::Band final : public Task {
 public:
  Band(const MosaicRaster& mosaic, RowRange rows, std::shared_ptr<Task> before)
      : mosaic_(mosaic), rows_(rows), before_(std::move(before)) {}

 private:
  Status work() override {
    inputs_ =
        mosaic_.surface_.inputs_under(Frame::of(mosaic_.layout_.frame.geotransform,
                                                mosaic_.info().whole().with_rows(rows_).rect()),
                                      *mosaic_.cache_);
    before_.reset();
    return {};
  }

  const MosaicRaster& mosaic_;
  RowRange rows_;
  std::shared_ptr<Task> before_;
  CachedInputs inputs_;
};

MosaicRaster::MosaicRaster(RasterInfo info, const Layout& layout, const Surface& surface,
                           std::unique_ptr<BlockCache> cache,
                           std::function<Status(std::uint64_t)> advance)
    : Raster(std::move(info)),
      layout_(layout),
      surface_(surface),
      cache_(std::move(cache)),
      advance_(std::move(advance)),
      cells_{.size = {cell_side(256, layout.shrink), cell_side(128, layout.shrink)},
             .fan_in = std::max(1.0, layout.shrink * layout.shrink),
             .keeps_to_rows = layout.shrink > kMostShrink} {}

std::vector<Rect> MosaicRaster::cells_under(const Window& window) const {
  if (layout_.is_copy) return {window.rect()};
  const BlocksUnder under(cells_, window.rect());
  std::vector<Rect> cells;
  for (std::size_t number = 0; number < under.size(); ++number)
    cells.push_back(under[number].within(info().whole().rect()));
  return cells;
}

Frame MosaicRaster::frame_of(const Rect& cell) const {
  const Window window = Window::of(cell);
  return {layout_.frame.geotransform.from(0, window.rows.first).from(window.left, 0), window.width,
          window.rows.count};
}

std::shared_ptr<Task> MosaicRaster::band_of(RowRange rows) {
  const std::lock_guard lock(mutex_);
  if (auto band = bands_[rows.first].lock()) return band;
  std::erase_if(bands_, [](const auto& known) { return known.second.expired(); });
  cache_->advance();
  bands_[rows.first] = newest_band_ = std::make_shared<Band>(*this, rows, newest_band_);
  return newest_band_;
}

void MosaicRaster::ask(const Window& window, Needs& needs) {
  needs.push_back(band_of(window.rows));
  for (const Rect& rect : cells_under(window)) {
    const Frame cell = frame_of(rect);
    needs.push_back(
        surface_.fetch(cell, [this, cell] { return surface_.inputs_under(cell, *cache_); }));
  }
}

Status MosaicRaster::draw_cell(const Rect& rect, MutableBytes out) const {
  const Frame cell = frame_of(rect);
  const CachedInputs inputs = surface_.inputs_under(cell, *cache_);
  for (const auto& input : inputs) TRY(input->open());
  if (layout_.is_copy) return surface_.copy(cell, inputs, info().coding, out);
  const std::uint32_t bands = info().bands;
  const Buffer planes(bands == 1 ? 0 : out.size());
  const Canvas canvas{as_span_of<float>(bands == 1 ? out : planes.bytes()), cell.width, cell.height,
                      bands};
  TRY(surface_.draw(cell.geotransform, inputs, canvas));
  TRY(surface_.fill_voids(cell.geotransform, inputs, canvas));
  if (bands > 1) canvas.interleave(out);
  return {};
}

Result<Rows> MosaicRaster::read(const Window& window, Buffer& scratch) {
  const std::uint64_t pixel = info().pixel_bytes();
  const std::uint64_t row_bytes = window.width * pixel;
  const MutableBytes out = scratch.reset(window.rows.count * row_bytes);
  Buffer room;
  for (const Rect& cell : cells_under(window)) {
    const Rect part = cell.within(window.rect());
    const MutableBytes place =
        out.subspan((part.top - window.rows.first) * row_bytes + (part.left - window.left) * pixel);
    const std::uint64_t bytes = cell.width() * cell.height() * pixel;
    if (part == cell && part.width() == window.width) {
      TRY(draw_cell(cell, place.first(bytes)));
      continue;
    }
    TRY(draw_cell(cell, room.reset(bytes)));
    const Rows rows = Rows(room.bytes(), cell.width() * pixel)
                          .window(Window::of(part.moved(-cell.left, -cell.top)), pixel);
    for (std::uint32_t row = 0; row < rows.count(); ++row)
      copy_bytes(rows[row], place.subspan(row * row_bytes));
  }
  TRY(advance_(drawn_ += std::uint64_t{window.width} * window.rows.count));
  return Rows(out, row_bytes);
}

}  // namespace talus
