#include "surface/mosaic_raster.h"

#include <bit>

namespace talus {
namespace {

/// All inputs of a strip are held at once, so cells get smaller as their samples get larger.
std::uint32_t cell_side(std::uint32_t usual, double shrink) {
  return std::bit_floor(
      static_cast<std::uint32_t>(std::clamp(4 * usual / shrink, 1.0, 1.0 * usual)));
}

}  // namespace

MosaicRaster::MosaicRaster(RasterInfo info, const Layout& layout, const Surface& surface,
                           std::unique_ptr<BlockCache> cache,
                           std::function<Status(std::uint32_t)> advance)
    : Raster(std::move(info)),
      layout_(layout),
      surface_(surface),
      cache_(std::move(cache)),
      advance_(std::move(advance)),
      cell_width_(cell_side(layout.is_copy ? 1024 : 256, layout.shrink)),
      cell_height_(cell_side(128, layout.shrink)) {}

std::uint64_t MosaicRaster::memory_to_prepare(std::uint32_t rows) const {
  // As many again are drawn ahead.
  const std::uint64_t spanned = (2 * divide_up(rows, cell_height_) + 1) * cell_height_;
  return saturating_product(std::min<std::uint64_t>(spanned, info().height), info().row_bytes());
}

Status MosaicRaster::draw_cell(const Frame& cell, const CachedInputs& inputs,
                               MutableBytes out) const {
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

Result<Buffer> MosaicRaster::draw_strip(RowRange rows) {
  const Affine geotransform = layout_.frame.geotransform.from(0, rows.first);
  // This lets go of the inputs that are behind, before the next are read.
  in_use_ = surface_.inputs_under({geotransform, info().width, rows.count}, *cache_);
  cache_->advance();
  Buffer strip;
  if (!spare_.empty()) {
    strip = std::move(spare_.back());
    spare_.pop_back();
  }
  strip.reset(rows.count * info().row_bytes());
  TRY(for_each_index(divide_up(info().width, cell_width_), [&](std::size_t index) -> Status {
    const RowRange columns = RowRange{0, info().width}.part(index, cell_width_);
    const Frame cell{geotransform.from(columns.first, 0), columns.count, rows.count};
    const CachedInputs inputs = surface_.inputs_under(cell, *cache_);
    for (const auto& input : inputs) TRY(input->open());
    const std::uint64_t cell_row = columns.count * info().pixel_bytes();
    const Buffer drawn(cell_row * rows.count);
    TRY(draw_cell(cell, inputs, drawn.bytes()));
    const Rows lines(drawn.bytes(), cell_row);
    for (std::uint32_t row = 0; row < rows.count; ++row) {
      copy_bytes(lines[row], strip.bytes().subspan(row * info().row_bytes() +
                                                   columns.first * info().pixel_bytes()));
    }
    return {};
  }));
  TRY(advance_(rows.count));
  return strip;
}

Status MosaicRaster::draw_strips(std::int64_t from, std::int64_t count, Strips& into) {
  const RowRange all{0, info().height};
  for (std::int64_t number = from; count-- > 0; number += step_) {
    if (number < 0 || number * cell_height_ >= all.count) break;
    if (!into.contains(number))
      into.emplace(number, TRY(draw_strip(all.part(number, cell_height_))));
  }
  return {};
}

Status MosaicRaster::prepare(const Window& window) {
  const RowRange rows = window.rows;
  background_.wait();
  TRY(drawn_ahead_);
  const std::int64_t first = rows.first / cell_height_;
  const std::int64_t last = (rows.end() - 1) / cell_height_;
  // A writer that goes from south to north is followed, so that the inputs in use stay in use.
  step_ = rows.first > 0 && (strips_.empty() || rows.end() <= prepared_.first ||
                             (rows.end() == info().height && rows.first > prepared_.end()))
              ? -1
              : 1;
  prepared_ = rows;
  strips_.merge(ahead_);
  for (auto& [number, strip] : strips_) {
    if (number < first || number > last) spare_.push_back(std::exchange(strip, {}));
  }
  std::erase_if(strips_, [](const auto& strip) { return strip.second.size() == 0; });
  TRY(draw_strips(step_ > 0 ? first : last, last - first + 1, strips_));
  if (thread_count() > 1) {
    background_.start(
        [this, next = step_ > 0 ? last + 1 : first - 1, count = rows.count / cell_height_] {
          drawn_ahead_ = draw_strips(next, count, ahead_);
        });
  }
  return {};
}

Result<Rows> MosaicRaster::read(const Window& window, Buffer& scratch) {
  const std::uint64_t row_bytes = info().row_bytes();
  const RowRange rows = window.rows;
  const std::uint64_t pixel = info().pixel_bytes();
  const auto strip_with = [&](std::uint32_t row) {
    return Rows(strips_.at(row / cell_height_).bytes(), row_bytes);
  };
  if (rows.first % cell_height_ + rows.count <= cell_height_)
    return strip_with(rows.first)
        .window(window.with_rows({rows.first % cell_height_, rows.count}), pixel);
  const MutableBytes out = scratch.reset(rows.count * row_bytes);
  for (std::uint32_t row = rows.first; row < rows.end(); ++row) {
    copy_bytes(strip_with(row)[row % cell_height_], out.subspan((row - rows.first) * row_bytes));
  }
  return Rows(out, row_bytes).columns(window.left * pixel, window.width * pixel);
}

}  // namespace talus
