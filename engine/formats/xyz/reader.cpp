// A first pass finds the grid, and which rows each block of the text touches. A band of rows is
// then filled from those blocks alone.
#include <numeric>

#include "formats/foreign.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/xyz/axis.h"
#include "formats/xyz/points.h"
#include "kernels/dtype.h"
#include "raster/row_blocks.h"

namespace talus::xyz {
namespace {

constexpr std::size_t kMostSide = 1'000'000;
constexpr std::uint64_t kMostCellsPerPoint = 100;

Failure scattered() {
  return inapplicable(
      Code::not_representable,
      "the points are scattered, and lie on no regular grid; gdal_grid makes one of them. If x, y "
      "and z are not the first three columns, name them in a first line");
}

/// Parses blocks in parallel, and calls `take(block, points)` for each in order.
template <class Take>
Status for_each_block(const PointText& text, std::span<const std::size_t> blocks,
                      const Take& take) {
  return flow_over<std::vector<Point>>(
      blocks.size(), {thread_count()},
      {.work = [&](std::size_t index,
                   std::vector<Point>& points) { return text.parse(blocks[index], points); },
       .commit =
           [&](std::size_t index, const std::vector<Point>& points) {
             return no_errand(take(blocks[index], points));
           }});
}

/// The coordinates that occur along one axis.
class Coordinates {
 public:
  void add(double coordinate) {
    if (coordinate == last_) return;
    has_risen_ = has_risen_ || coordinate > last_;
    has_fallen_ = has_fallen_ || coordinate < last_;
    last_ = coordinate;
    // Each row repeats the one before, as a rule.
    if (++guess_ < sorted_ && values_[guess_] == coordinate) return;
    const auto known = std::span(values_).first(sorted_);
    guess_ = std::ranges::lower_bound(known, coordinate) - known.begin();
    if (guess_ == sorted_ || known[guess_] != coordinate) values_.push_back(coordinate);
  }

  std::span<const double> distinct() {
    if (sorted_ < values_.size()) {
      const auto fresh = std::next(values_.begin(), static_cast<std::ptrdiff_t>(sorted_));
      std::sort(fresh, values_.end());
      std::inplace_merge(values_.begin(), fresh, values_.end());
      values_.erase(std::unique(values_.begin(), values_.end()), values_.end());
      sorted_ = values_.size();
    }
    return values_;
  }

  [[nodiscard]] bool is_ordered() const { return !has_risen_ || !has_fallen_; }

 private:
  std::vector<double> values_;
  std::size_t sorted_ = 0;
  std::size_t guess_ = 0;
  double last_ = NAN;
  bool has_risen_ = false;
  bool has_fallen_ = false;
};

struct Grid {
  Axis x;
  Axis y;
  std::uint64_t points = 0;
  std::vector<Range> y_by_block;
  std::uint64_t in_last_line = 0;  ///< points at the end of the file that share their y

  [[nodiscard]] std::uint64_t cells() const { return std::uint64_t{x.count} * y.count; }
  [[nodiscard]] std::int64_t row_of(double coordinate) const {
    return y.count - 1 - y.index_of(coordinate);
  }
};

Result<Grid> find_grid(const PointText& text) {
  Grid grid;
  Coordinates xs;
  Coordinates ys;
  double last_y = NAN;
  std::vector<std::size_t> blocks(text.blocks());
  std::iota(blocks.begin(), blocks.end(), 0);
  TRY(for_each_block(text, blocks, [&](std::size_t, const std::vector<Point>& points) -> Status {
    Range& range = grid.y_by_block.emplace_back(Range{INFINITY, -INFINITY});
    for (const Point& point : points) {
      xs.add(point.x);
      ys.add(point.y);
      range = {std::min(range.min, point.y), std::max(range.max, point.y)};
      grid.in_last_line = std::exchange(last_y, point.y) == point.y ? grid.in_last_line + 1 : 1;
    }
    grid.points += points.size();
    return std::max(xs.distinct().size(), ys.distinct().size()) <= kMostSide ? Status()
                                                                             : scattered();
  }));
  if (grid.points < 2) return scattered();
  const auto x = fit_axis(xs.distinct());
  const auto y = fit_axis(ys.distinct());
  if (!x || !y) return scattered();
  // So it looks if the column that was taken for x only numbers the points.
  if (xs.distinct().size() == grid.points && y->count > 1) return scattered();
  grid.x = {x->first, x->count > 1 ? x->step : y->step, x->count};
  grid.y = {y->first, y->count > 1 ? y->step : x->step, y->count};
  // Any points lie on a grid as fine as their last digit, but they leave it nearly empty.
  const std::uint64_t most_cells =
      grid.points * (xs.is_ordered() || ys.is_ordered() ? kMostCellsPerPoint : 2);
  if (grid.cells() > most_cells) return scattered();
  return grid;
}

class PointRaster final : public Raster {
 public:
  PointRaster(const PointText& text, Grid grid, DType dtype, std::uint64_t band_bytes)
      : Raster({.width = grid.x.count,
                .height = grid.y.count,
                .coding = {.dtype = dtype},
                .geotransform =
                    Affine{grid.x.first, grid.x.step, 0, grid.y.first, 0, -grid.y.step}.from(
                        -0.5, 0.5 - grid.y.count)}),
        text_(text),
        grid_(std::move(grid)),
        band_rows_(static_cast<std::uint32_t>(
            std::max<std::uint64_t>(1, band_bytes / info().row_bytes()))),
        is_checked_(info().height) {}

  /// Points in no order are all parsed for each read, so there should be few.
  [[nodiscard]] std::optional<BlockGrid> blocks() const override {
    return BlockGrid{.size = {info().width, band_rows_}, .is_checked_alone = false};
  }

  Result<Rows> read(const Window& window, Buffer& scratch) override {
    const RowRange rows = window.rows;
    const MutableBytes out = scratch.reset(rows.count * info().row_bytes());
    TRY(info().coding.dtype == DType::float32 ? fill(rows, as_span_of<float>(out))
                                              : fill(rows, as_span_of<double>(out)));
    std::fill_n(is_checked_.begin() + rows.first, rows.count, true);
    return Rows(out, info().row_bytes())
        .window(window.with_rows({0, rows.count}), info().pixel_bytes());
  }

  /// A window takes its whole rows.
  [[nodiscard]] std::uint64_t memory_to_read(std::size_t threads) const override {
    return saturating_product(threads, std::min(band_rows_, info().height), info().row_bytes());
  }

  /// Looks for points that contradict each other, unless all rows have been read.
  Status check_rest(Allowance& memory) {
    if (std::ranges::all_of(is_checked_, [](bool is_checked) { return is_checked; })) return {};
    return TRY(RowBlocks::admit(*this, memory, "gridding the points")).run({});
  }

 private:
  template <class T>
  Status fill(RowRange rows, std::span<T> samples) const {
    std::ranges::fill(samples, NAN);
    std::vector<std::size_t> blocks;
    for (std::size_t block = 0; block < grid_.y_by_block.size(); ++block) {
      const auto [south, north] = grid_.y_by_block[block];
      if (south <= north && grid_.row_of(north) < rows.end() && grid_.row_of(south) >= rows.first)
        blocks.push_back(block);
    }
    return for_each_block(
        text_, blocks, [&](std::size_t, const std::vector<Point>& points) -> Status {
          for (const Point& point : points) {
            const std::int64_t row = grid_.row_of(point.y) - rows.first;
            const std::int64_t column = grid_.x.index_of(point.x);
            if (row < 0 || row >= rows.count || column < 0 || column >= info().width) continue;
            const T value = TRY(narrowed<T>(point.z));
            const T before = std::exchange(samples[row * info().width + column], value);
            if (!std::isnan(before) && before != value) {
              return fail(Code::inconsistent_field, "the point {} {} has two heights, {} and {}",
                          point.x, point.y, before, value);
            }
          }
          return {};
        });
  }

  const PointText& text_;
  Grid grid_;
  std::uint32_t band_rows_;
  std::vector<std::atomic<bool>> is_checked_;  // of each row
};

class XyzDocument final : public RasterDocument {
 public:
  explicit XyzDocument(const Input& input)
      : RasterDocument(input, {}), text_(input.source), points_(PointText::of(text_)) {}

  Status read_grid() {
    if (!points_) return fail_at(0, Code::invalid_field_value, "expected lines of x, y and z");
    Grid grid = TRY(find_grid(*points_));
    TRY(check_ending(grid, points_->fields()));
    raster_ = std::make_unique<PointRaster>(*points_, std::move(grid), float_type_for(input()),
                                            input().memory.holdable_bytes() / 2);
    return {};
  }

  Result<Fields> describe() override { return describe_with(); }

 private:
  /// Points may be left out, but a grid that lacks just the end of its last row was likely cut.
  Status check_ending(const Grid& grid, std::size_t fields) const {
    if (grid.points >= grid.cells() ||
        grid.points - grid.in_last_line != grid.cells() - grid.x.count) {
      return warn_of_short_ending(text_, fields, input().findings);
    }
    const Failure cut = fail_at(input().source.size(), Code::truncated,
                                "the last row has {} of {} points, and no other lacks any",
                                grid.in_last_line, grid.x.count);
    if (TRY(ends_abruptly(text_))) return cut;
    input().findings.warn(cut);
    return {};
  }

  Result<StoredRaster> stored() override {
    StoredRaster stored(*raster_);
    if (points_) stored.info.unit = points_->unit();
    return stored;
  }
  Status check_samples() override { return raster_->check_rest(input().memory); }

  PlainText text_;
  std::optional<PointText> points_;
  std::unique_ptr<PointRaster> raster_;
};

}  // namespace

Format format() {
  return {.name = "xyz",
          .description = "Gridded XYZ points",
          .shared_extensions = {".xyz"},
          .probe =
              [](const Input& input) {
                return (input.is_named || ends_with_any_case(input.name, ".xyz")) &&
                       find_foreign(input.source, input.name) == nullptr &&
                       PointText::of(PlainText(input.source));
              },
          .open = [](const Input& input) -> Opened {
            auto document = std::make_unique<XyzDocument>(input);
            TRY(document->read_grid());
            return document;
          }};
}

}  // namespace talus::xyz
