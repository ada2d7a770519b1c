#include "surface/void_fill.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/resample.h"
#include "kernels/seams.h"

namespace talus {
namespace {

/// How far the neighbours are that each round averages.
constexpr std::array<std::int64_t, 4> kSmoothingSteps{4, 2, 1, 1};
constexpr std::uint32_t kSmoothingReach = 8;
constexpr double kLongestRay = 1.25 * kMostSeamSamples;
/// The row of a hit that was not found.
constexpr float kNoHit = 1e9F;

/// A diagonal crosses the widest void that is filled whole in less than three times the distance.
double reach_of_rays(const Ruler& ruler, Spacing spacing) {
  return std::min(3 * ruler.distance(), kLongestRay * std::min(spacing.x, spacing.y));
}

struct VoidRun {
  std::size_t first;
  std::size_t count;
};

std::vector<VoidRun> void_runs_in(std::span<const float> row) {
  std::vector<VoidRun> runs;
  if (!kernels::has_voids(row)) return runs;
  const auto is_void = [](float sample) { return std::isnan(sample); };
  for (auto first = row.begin(); (first = std::find_if(first, row.end(), is_void)) != row.end();) {
    const auto end = std::find_if_not(first, row.end(), is_void);
    runs.push_back(
        {static_cast<std::size_t>(first - row.begin()), static_cast<std::size_t>(end - first)});
    first = end;
  }
  return runs;
}

/// The last valid sample that a sweep over the rows of an area has met, on each column and
/// diagonal.
class RaySweep {
 public:
  static constexpr std::array<std::int64_t, 3> kSlants{0, -1, 1};

  explicit RaySweep(const Rect& area) : area_(area) {
    for (auto& line : heights_) line.assign(area.width() + 2 * area.height(), 0);
    for (auto& line : rows_) line.assign(area.width() + 2 * area.height(), kNoHit);
  }

  [[nodiscard]] kernels::RayHits<float> hits(std::size_t line, std::int64_t row) {
    const std::size_t first = area_.height() + kSlants.at(line) * (row - area_.top);
    return {std::span(heights_.at(line)).subspan(first, area_.width()),
            std::span(rows_.at(line)).subspan(first, area_.width())};
  }

  void pass(std::int64_t row, std::span<const float> samples) {
    for (std::size_t line = 0; line < kSlants.size(); ++line)
      kernels::note_hits(samples, static_cast<float>(row), hits(line, row));
  }

 private:
  Rect area_;
  std::array<std::vector<float>, kSlants.size()> heights_;
  std::array<std::vector<float>, kSlants.size()> rows_;
};

/// Fills one band of a target, by looking at the area around it.
class Filler {
 public:
  Filler(const DrawPart& draw, const Ruler& ruler, std::uint32_t band, std::uint32_t bands,
         const Rect& target)
      : draw_(draw), ruler_(ruler), band_(band), bands_(bands), target_(target) {}

  /// Most voids are small, so the area grows only while a ray leaves it.
  Result<Canvas> fill() {
    const Size most = margin_for_filling(ruler_, static_cast<double>(target_.top),
                                         static_cast<double>(target_.bottom));
    for (std::uint32_t margin = 32;; margin *= 4) {
      area_ = padded(target_, {std::min(margin, most.width), std::min(margin, most.height)});
      is_whole_area_ = area_ == padded(target_, most);
      if (TRY(interpolate())) break;
    }
    smooth();
    return filled_;
  }

 private:
  struct MiddleRow {
    std::vector<VoidRun> runs;  ///< that reach into the target, in the area's columns
    std::size_t above = 0;      ///< where its hits from above begin
  };

  Status sweep(RaySweep& rays, const Rect& rows, bool is_upwards) {
    std::vector<Rect> strips = parts_of(rows, {static_cast<std::uint32_t>(rows.width()), 128});
    if (is_upwards) std::ranges::reverse(strips);
    Buffer room;
    for (const Rect& strip : strips) {
      const Canvas drawn = Canvas::in(room, strip, bands_);
      if (!TRY(draw_(strip, drawn))) continue;
      for (std::int64_t i = 0; i < strip.height(); ++i) {
        const std::int64_t row = is_upwards ? strip.height() - 1 - i : i;
        rays.pass(strip.top + row, drawn.row(band_, row));
      }
    }
    return {};
  }

  [[nodiscard]] std::size_t first_column() const { return target_.left - area_.left; }

  [[nodiscard]] VoidRun in_target(const VoidRun& run) const {
    const std::size_t first = std::max(run.first, first_column());
    const std::size_t end = std::min(run.first + run.count, first_column() + filled_.width);
    return {first, end > first ? end - first : 0};
  }

  /// False if a ray has left an area that can still grow.
  Result<bool> interpolate() {
    const Rect middle{area_.left, target_.top, area_.right, target_.bottom};
    const Canvas drawn = Canvas::in(middle_room_, middle, bands_);
    if (!TRY(draw_(middle, drawn))) std::ranges::fill(drawn.out, NAN);
    filled_ = Canvas::in(filled_room_, target_, 1);
    rows_.assign(drawn.height, {});
    above_.clear();
    above_.reserve(2 * target_.height() * (area_.width() + 2 * target_.width()));

    RaySweep down(area_);
    TRY(sweep(down, {area_.left, area_.top, area_.right, target_.top}, false));
    for (std::uint32_t row = 0; row < drawn.height; ++row) {
      const auto samples = drawn.row(band_, row);
      down.pass(target_.top + row, samples);
      rows_[row] = {void_runs_in(samples), above_.size()};
      std::erase_if(rows_[row].runs, [&](const VoidRun& run) { return in_target(run).count == 0; });
      if (!rows_[row].runs.empty()) keep_hits(down, row);
    }
    RaySweep up(area_);
    TRY(sweep(up, {area_.left, target_.bottom, area_.right, area_.bottom}, true));
    for (std::uint32_t row = drawn.height; row-- > 0;) {
      const auto samples = drawn.row(band_, row);
      up.pass(target_.top + row, samples);
      std::ranges::copy(samples.subspan(first_column(), filled_.width),
                        filled_.row(0, row).begin());
      if (!rows_[row].runs.empty() && !fill_row(row, samples, up)) return false;
    }
    return true;
  }

  /// Of all columns, and then of each run's diagonals.
  void keep_hits(RaySweep& down, std::uint32_t row) {
    const auto keep = [&](std::size_t line, VoidRun part) {
      const auto hits = down.hits(line, target_.top + row).part(part.first, part.count);
      above_.insert(above_.end(), hits.heights.begin(), hits.heights.end());
      above_.insert(above_.end(), hits.rows.begin(), hits.rows.end());
    };
    keep(0, {0, static_cast<std::size_t>(area_.width())});
    for (const VoidRun& run : rows_[row].runs) {
      for (const std::size_t line : {1, 2}) keep(line, in_target(run));
    }
  }

  /// The hits to the left and to the right, as if columns were rows.
  static kernels::RayPair along_row(std::span<const float> samples, const VoidRun& run,
                                    const VoidRun& part, std::span<float> room) {
    const auto side = [&](std::size_t hit, std::span<float> own) -> kernels::RayHits<const float> {
      const auto heights = own.first(part.count);
      const auto rows = own.subspan(part.count, part.count);
      std::ranges::fill(heights, hit < samples.size() ? samples[hit] : 0);
      std::iota(
          rows.begin(), rows.end(),
          hit < samples.size() ? static_cast<float>(part.first) - static_cast<float>(hit) : kNoHit);
      return {heights, rows};
    };
    return {side(run.first - 1, room), side(run.first + run.count, room.subspan(2 * part.count))};
  }

  bool fill_row(std::uint32_t row, std::span<const float> samples, RaySweep& up) {
    const std::int64_t y = target_.top + row;
    const Spacing spacing = ruler_.spacing_at(static_cast<double>(y));
    const auto reach = static_cast<float>(reach_of_rays(ruler_, spacing));
    auto kept = std::span<const float>(above_).subspan(rows_[row].above);
    const auto take = [&](std::size_t count) {
      const auto both = std::exchange(kept, kept.subspan(2 * count));
      return kernels::RayHits<const float>{both.first(count), both.subspan(count, count)};
    };
    const auto above = take(samples.size());
    const auto below = up.hits(0, y).part(0, samples.size());
    std::optional<bool> has_near_marks;
    for (const VoidRun& run : rows_[row].runs) {
      const auto [first, count] = in_target(run);
      sums_room_.assign(8 * count, 0);
      const std::span room(sums_room_);
      const kernels::RaySums sums{room.first(count), room.subspan(count, count),
                                  room.subspan(2 * count, count), room.subspan(3 * count, count)};
      std::ranges::fill(sums.shortest, INFINITY);
      const auto weigh = [&](kernels::RayPair rays, double metres) {
        rays.metres_per_row = static_cast<float>(metres);
        rays.reach = reach;
        kernels::weigh_rays(rays, sums);
      };
      weigh(along_row(samples, run, {first, count}, room.subspan(4 * count)), spacing.x);
      weigh({above.part(first, count), below.part(first, count), static_cast<float>(y)}, spacing.y);
      for (const std::size_t line : {1, 2}) {
        weigh({take(count), up.hits(line, y).part(first, count), static_cast<float>(y)},
              std::sqrt(spacing.x * spacing.x + spacing.y * spacing.y));
      }
      if (!is_whole_area_ &&
          std::ranges::max(sums.longest) > kNoHit / 2 * std::min(spacing.x, spacing.y))
        return false;

      const auto out = filled_.row(0, row).subspan(first - first_column(), count);
      for (std::size_t i = 0; i < count; ++i) {
        out[i] = sums.heights[i] / sums.weights[i];
        if (sums.shortest[i] <= ruler_.distance()) continue;
        // The nearest valid sample may lie between two rays.
        if (!has_near_marks) has_near_marks = start_marks(above, below, y, spacing);
        const auto [column, metres] =
            *has_near_marks ? marks_.nearest_to(first + i) : NearestMarks::Mark{0, INFINITY};
        if (metres > ruler_.distance()) {
          out[i] = NAN;
        } else if (sums.weights[i] == 0) {
          const bool is_above =
              std::abs(above.rows[column] - static_cast<float>(y)) == away_[column];
          out[i] = (is_above ? above : below).heights[column];
        }
      }
    }
    return true;
  }

  bool start_marks(const kernels::RayHits<const float>& above,
                   const kernels::RayHits<const float>& below, std::int64_t row, Spacing spacing) {
    away_.resize(above.rows.size());
    std::ranges::transform(above.rows, below.rows, away_.begin(),
                           [y = static_cast<float>(row)](float a, float b) {
                             return std::min(std::abs(a - y), std::abs(b - y));
                           });
    return marks_.start(away_, spacing, ruler_.distance());
  }

  /// Each round spoils as much of the target's rim as it reaches.
  void smooth() {
    std::vector<float> means;
    for (const std::int64_t step : kSmoothingSteps) {
      const auto each_run = [&](const auto& visit) {
        std::size_t done = 0;
        for (std::int64_t row = step; row + step < filled_.height; ++row) {
          for (const VoidRun& run : rows_[row].runs) {
            const VoidRun part = in_target(run);
            const auto left = static_cast<std::int64_t>(part.first - first_column());
            const std::int64_t first = std::max(left, step);
            const std::int64_t count =
                std::min<std::int64_t>(left + part.count, filled_.width - step) - first;
            if (count <= 0) continue;
            if (means.size() < done + count) means.resize(done + count);
            const auto at = [&](std::int64_t right, std::int64_t down) {
              return filled_.row(0, row + down).subspan(first + right, count);
            };
            visit(at, std::span(means).subspan(done, count));
            done += count;
          }
        }
      };
      each_run([&](const auto& at, std::span<float> out) {
        kernels::relax({at(0, 0), at(-step, 0), at(step, 0), at(0, -step), at(0, step)}, out);
      });
      each_run(
          [](const auto& at, std::span<float> own) { std::ranges::copy(own, at(0, 0).begin()); });
    }
  }

  const DrawPart& draw_;
  const Ruler& ruler_;
  std::uint32_t band_;
  std::uint32_t bands_;
  Rect target_;
  Rect area_;
  bool is_whole_area_ = false;

  Buffer middle_room_;
  Buffer filled_room_;
  Canvas filled_;
  std::vector<MiddleRow> rows_;
  std::vector<float> above_;
  std::vector<float> sums_room_;
  std::vector<float> away_;
  NearestMarks marks_;
};

Rect box_of_voids(const Canvas& canvas, std::uint32_t band, const Rect& part) {
  Rect box;
  for (std::int64_t row = part.top; row < part.bottom; ++row) {
    for (const VoidRun& run :
         void_runs_in(canvas.row(band, row).subspan(part.left, part.width()))) {
      const auto left = static_cast<std::int64_t>(part.left + run.first);
      box = box.with({left, row, static_cast<std::int64_t>(left + run.count), row + 1});
    }
  }
  return box;
}

}  // namespace

Size margin_for_filling(const Ruler& ruler, double top, double bottom) {
  const auto [columns, rows] = ruler.samples_in(3 * ruler.distance(), top, bottom);
  constexpr auto kMost = static_cast<std::uint32_t>(kLongestRay);
  return {std::min(columns, kMost) + 2 * kSmoothingReach,
          std::min(rows, kMost) + 2 * kSmoothingReach};
}

Status fill_voids(const DrawPart& draw, const Ruler& ruler, const Canvas& canvas) {
  if (!kernels::has_voids(canvas.out)) return {};
  for (std::uint32_t band = 0; band < canvas.bands; ++band) {
    for (const Rect& part : parts_of({0, 0, canvas.width, canvas.height}, {256, 256})) {
      const Rect voids = box_of_voids(canvas, band, part);
      if (voids.is_empty()) continue;
      Filler filler(draw, ruler, band, canvas.bands,
                    padded(voids, {kSmoothingReach, kSmoothingReach}));
      const Canvas filled = TRY(filler.fill());
      for (std::int64_t row = voids.top; row < voids.bottom; ++row) {
        const auto own = canvas.row(band, row).subspan(voids.left, voids.width());
        std::ranges::transform(
            own, filled.row(0, row - voids.top + kSmoothingReach).subspan(kSmoothingReach),
            own.begin(), [](float sample, float made) {
              return std::isnan(sample) && !std::isinf(made) ? made : sample;
            });
      }
    }
  }
  return {};
}

}  // namespace talus
