// A spike and the brink of an unstated void are both a large step between two samples of a row. A
// kernel looks for those, and finds the range of each column as it goes. Only a row that has such a
// step is looked at sample by sample.
#include "proof/ground_audit.h"

#include <mutex>

#include "core/text.h"
#include "kernels/proof.h"
#include "raster/markers.h"
#include "raster/row_blocks.h"
#include "talus/kernels.h"

namespace talus {
namespace {

constexpr std::uint32_t kRowsAtOnce = 32;
constexpr float kNoLow = std::numeric_limits<float>::infinity();

/// A block of rows as floats in metres, with the range of each column.
class FloatRows {
 public:
  FloatRows(const RasterInfo& info, Bytes samples, float step)
      : lows(info.width, kNoLow), highs(info.width, -kNoLow), width_(info.width) {
    Buffer swapped;
    if (info.coding.dtype == DType::float32 && !info.is_scaled() &&
        info.endian == std::endian::native &&
        std::bit_cast<std::uintptr_t>(samples.data()) % alignof(float) == 0) {
      nodata_ = static_cast<float>(stored_nodata(info.coding));
    } else {
      const MutableBytes out =
          room_.reset(samples.size() / size_of(info.coding.dtype) * sizeof(float));
      kernels::rescale(info.coding, in_native_order(info, samples, swapped), {DType::float32}, out);
      samples = out;
    }
    heights_ = {reinterpret_cast<const float*>(samples.data()), samples.size() / sizeof(float)};
    for (std::size_t row = 0; row < count(); ++row)
      has_step.push_back(kernels::scan_heights(heights_.subspan(row * width_, width_), nodata_,
                                               step, lows, highs));
  }

  [[nodiscard]] std::size_t count() const { return heights_.size() / width_; }
  /// With NaN for voids.
  [[nodiscard]] std::vector<float> row(std::size_t index, std::size_t most = SIZE_MAX) const {
    const auto stored = heights_.subspan(index * width_, std::min(width_, most));
    std::vector<float> heights(stored.begin(), stored.end());
    if (!std::isnan(nodata_)) std::ranges::replace(heights, nodata_, NAN);
    return heights;
  }

  std::vector<float> lows;
  std::vector<float> highs;
  std::vector<bool> has_step;

 private:
  std::size_t width_;
  float nodata_ = NAN;
  Buffer room_;
  std::span<const float> heights_;
};

/// The range of the heights in each of at most 256 x 256 cells.
class CellRanges {
 public:
  explicit CellRanges(const RasterInfo& info)
      : cell_{side_for(info.width), side_for(info.height)},
        across_(divide_up(info.width, cell_.width)),
        ranges_(across_ * divide_up(info.height, cell_.height), Range{kNoLow, -kNoLow}) {}

  [[nodiscard]] std::uint32_t cell_width() const { return cell_.width; }

  void add(std::uint32_t top, const FloatRows& rows) {
    for (std::size_t left = 0; left < rows.lows.size(); left += cell_.width) {
      const std::size_t count = std::min<std::size_t>(cell_.width, rows.lows.size() - left);
      widen(ranges_[top / cell_.height * across_ + left / cell_.width],
            {std::ranges::min(std::span(rows.lows).subspan(left, count)),
             std::ranges::max(std::span(rows.highs).subspan(left, count))});
    }
  }

  [[nodiscard]] Range within(const Rect& samples) const {
    Range range{kNoLow, -kNoLow};
    for (std::int64_t y = samples.top / cell_.height; y * cell_.height < samples.bottom; ++y) {
      for (std::int64_t x = samples.left / cell_.width; x * cell_.width < samples.right; ++x)
        widen(range, ranges_[y * across_ + x]);
    }
    return range;
  }

 private:
  static std::uint32_t side_for(std::uint32_t length) {
    return static_cast<std::uint32_t>(divide_up(length, 256 * std::uint64_t{kRowsAtOnce}) *
                                      kRowsAtOnce);
  }
  static void widen(Range& range, Range more) {
    range = {std::min(range.min, more.min), std::max(range.max, more.max)};
  }

  Size cell_;
  std::size_t across_;
  std::vector<Range> ranges_;
};

/// How often something was seen, and where first.
struct Sightings {
  std::uint64_t count = 0;
  std::pair<std::uint32_t, std::size_t> first;  ///< row and column
  double value = 0;

  void add(std::uint32_t row, std::size_t column, double its_value) {
    if (count++ > 0 && first < std::pair(row, column)) return;
    first = {row, column};
    value = its_value;
  }
};

class GroundAudit {
 public:
  explicit GroundAudit(Raster& heights)
      : heights_(heights),
        info_(heights.info()),
        // More than a tree or a house, and more than a steep slope rises between two samples.
        least_spike_(static_cast<float>(20 + 1.5 * (info_.lacks_crs_in_degrees() || !info_.spacing
                                                        ? kDefaultSpacing
                                                        : info_.spacing->y))),
        least_step_(std::min(least_spike_, static_cast<float>(kLeastBrink))),
        cells_(info_) {}

  Status scan(Allowance& memory) {
    const RowBlocks blocks = TRY(admit(heights_, memory));
    std::map<std::uint32_t, Rim> rims;
    return blocks.run([&](RowRange range, Piece& piece) {
      const FloatRows rows(info_, piece.bytes, least_step_);
      for (std::uint32_t row = 1; row + 1 < range.count; ++row) {
        if (rows.has_step[row])
          look_at(range.first + row, rows.row(row - 1), rows.row(row), rows.row(row + 1));
      }
      for (std::uint32_t row = 1; row < range.count; ++row)
        look_down(range.first + row, rows.row(row - 1, 2), rows.row(row, 2));
      const auto rim_of = [&](std::size_t edge, std::size_t inner) {
        const bool has_step = rows.has_step[edge];
        return Rim{rows.row(edge),
                   has_step && inner < range.count ? rows.row(inner) : std::vector<float>(),
                   has_step};
      };
      join(range.first, rim_of(0, 1), /*is_upper=*/false, rims);
      join(range.end(), rim_of(range.count - 1, range.count - 2), /*is_upper=*/true, rims);
      const std::lock_guard lock(mutex_);
      cells_.add(range.first, rows);
      return Status();
    });
  }

  void report(Findings& findings) const {
    const Range all = cells_.within(info_.whole().rect());
    if (all.min > all.max)
      return findings.warn(fail(Code::no_valid_samples, "every sample is a void"));
    const auto marker = markers_.count > 0   ? std::optional(markers_.value)
                        : all.min == all.max ? usual_marker(info_, all.min)
                                             : std::nullopt;
    if (marker) findings.warn(unstated_nodata(*marker));
    if (spikes_.count > 0) {
      findings.warn(
          fail(Code::spike,
               "it has {}; the first lies {:.0f} m {} all its neighbours, in column {} of row {}",
               count_of(spikes_.count, "spike"), std::abs(spikes_.value),
               spikes_.value > 0 ? "above" : "below", spikes_.first.second, spikes_.first.first));
    }
  }

  /// Resampling reaches a few samples far, and may overshoot the range that it finds there.
  Result<Sightings> find_strays(Raster& overview, Allowance& memory) {
    constexpr double kReach = 4;
    const RasterInfo& small = overview.info();
    const double across = 1.0 * info_.width / small.width;
    const double down = 1.0 * info_.height / small.height;
    const auto columns = static_cast<std::uint32_t>(std::max(1.0, cells_.cell_width() / across));
    const double step = is_float(small.coding.dtype) ? 1e-3 : std::abs(small.coding.scale);
    Sightings strays;
    TRY(TRY(admit(overview, memory)).run([&](RowRange range, Piece& piece) {
      const FloatRows rows(small, piece.bytes, kNoLow);
      for (std::uint32_t left = 0; left < small.width; left += columns) {
        const std::uint32_t count = std::min(columns, small.width - left);
        const double low = std::ranges::min(std::span(rows.lows).subspan(left, count));
        const double high = std::ranges::max(std::span(rows.highs).subspan(left, count));
        const Range full = cells_.within(info_.whole().rect().within(
            {std::llround((left - kReach) * across), std::llround((range.first - kReach) * down),
             std::llround((left + count + kReach) * across),
             std::llround((range.end() + kReach) * down)}));
        const double slack = full.min > full.max
                                 ? 0
                                 : 0.35 * (full.max - full.min) + step + 1e-6 * std::abs(full.max);
        if (low > high || (low >= full.min - slack && high <= full.max + slack)) continue;
        const std::lock_guard lock(mutex_);
        strays.add(range.first, left, low < full.min - slack ? low : high);
      }
      return Status();
    }));
    return strays;
  }

 private:
  /// The outer row of a block, which waits for that of the next block.
  struct Rim {
    std::vector<float> edge;
    std::vector<float> inner;
    bool has_step = false;
  };

  static Result<RowBlocks> admit(Raster& raster, Allowance& memory) {
    const std::uint64_t floats =
        saturating_product(thread_count(), raster.info().width, kRowsAtOnce + 12, sizeof(float));
    return RowBlocks::admit(raster, memory, "auditing the raster", floats, kRowsAtOnce);
  }

  /// Whichever of the two blocks at a seam comes last looks at both its rows.
  void join(std::uint32_t seam, Rim rim, bool is_upper, std::map<std::uint32_t, Rim>& rims) {
    std::unique_lock lock(mutex_);
    const auto other = rims.extract(seam);
    if (!other && seam != 0 && seam != info_.height) {
      rims.emplace(seam, std::move(rim));
      return;
    }
    lock.unlock();
    const Rim none;
    const Rim& upper = is_upper ? rim : other ? other.mapped() : none;
    const Rim& lower = !is_upper ? rim : other ? other.mapped() : none;
    if (upper.has_step && !upper.inner.empty())
      look_at(seam - 1, upper.inner, upper.edge, lower.edge);
    if (lower.has_step) look_at(seam, upper.edge, lower.edge, lower.inner);
    if (other)
      look_down(seam, std::span(upper.edge).first(std::min(info_.width, 2U)),
                std::span(lower.edge).first(std::min(info_.width, 2U)));
  }

  /// A marker that fills whole rows has its brink only between them, and so in the first columns.
  void look_down(std::uint32_t row, std::span<const float> above, std::span<const float> below) {
    if (!is_brink(above.front(), below.front())) return;
    for (const auto line : {above, below}) {
      const auto marker =
          line.front() == line.back() ? usual_marker(info_, line.front()) : std::nullopt;
      const std::lock_guard lock(mutex_);
      if (marker) markers_.add(row, 0, *marker);
    }
  }

  /// At the raster's edge, a row above or below is empty.
  void look_at(std::uint32_t row, std::span<const float> above, std::span<const float> heights,
               std::span<const float> below) {
    for (std::size_t x = 0; x < heights.size(); ++x) {
      const float height = heights[x];
      const float left = x > 0 ? heights[x - 1] : NAN;
      const float right = x + 1 < heights.size() ? heights[x + 1] : NAN;
      if (!(std::abs(height - left) > least_step_) && !(std::abs(height - right) > least_step_))
        continue;
      Range around{kNoLow, -kNoLow};
      int neighbours = 0;
      bool has_equal = false;
      for (const auto line : {above, heights, below}) {
        for (std::size_t at = x - std::min<std::size_t>(x, 1); at < std::min(x + 2, line.size());
             ++at) {
          if (std::isnan(line[at]) || &line[at] == &heights[x]) continue;
          around = {std::min<double>(around.min, line[at]), std::max<double>(around.max, line[at])};
          has_equal = has_equal || line[at] == height;
          ++neighbours;
        }
      }
      const auto marker = has_equal && (is_brink(height, left) || is_brink(height, right))
                              ? usual_marker(info_, height)
                              : std::nullopt;
      const double excess =
          height > around.max ? height - around.max : std::min(height - around.min, 0.0);
      const bool is_spike =
          neighbours >= 5 &&
          std::abs(excess) > std::max<double>(least_spike_, 3 * (around.max - around.min));
      if (!marker && !is_spike) continue;
      const std::lock_guard lock(mutex_);
      marker ? markers_.add(row, x, *marker) : spikes_.add(row, x, excess);
    }
  }

  Raster& heights_;
  const RasterInfo& info_;
  float least_spike_;
  float least_step_;
  std::mutex mutex_;
  CellRanges cells_;
  Sightings spikes_;
  Sightings markers_;
};

}  // namespace

Status audit_ground(Raster& heights, std::span<Raster* const> overviews, Allowance& memory,
                    Findings& findings) {
  GroundAudit audit(heights);
  TRY(memory.lend([&] { return audit.scan(memory); }));
  audit.report(findings);
  for (Raster* overview : overviews) {
    const Sightings strays = TRY(memory.lend([&] { return audit.find_strays(*overview, memory); }));
    if (strays.count == 0) continue;
    findings.warn(fail(Code::stale_overview,
                       "its overview of {} x {} has a height of {:.6g} m near column {} of row {}, "
                       "which the full samples cannot have given",
                       overview->info().width, overview->info().height, strays.value,
                       strays.first.second, strays.first.first));
    break;
  }
  return {};
}

}  // namespace talus
