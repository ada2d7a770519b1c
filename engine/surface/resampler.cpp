// A cell is cut in halves until each part is smooth enough for its polynomial, and its window of
// the group small enough for the cache. Near a pole or a seam that may end at single results.
#include "surface/resampler.h"

#include "kernels/resample.h"
#include "talus/kernels.h"

namespace talus {
namespace {

constexpr std::int64_t kMostInWindow = 1 << 18;
constexpr double kLeastScale = 1.0 / 64;  // of the box that `average` covers

/// One axis of the plane that a part of a cell reads. Where results span more samples than the
/// kernels take, each of the plane's is the mean of `merged` of the group's.
struct Span {
  Span(Resampling filter, double least, double most, double scale)
      : merged(scale > kernels::kMostScale
                   ? static_cast<std::int64_t>(2 * scale / kernels::kMostScale)
                   : 1) {
    const double reach = kernels::reach_of(filter, scale_in_plane(scale)) + 1;
    first = static_cast<std::int64_t>(std::floor(least / static_cast<double>(merged) - reach));
    length = static_cast<std::int64_t>(std::ceil(most / static_cast<double>(merged) + reach)) + 1 -
             first;
  }

  [[nodiscard]] double in_plane(double position) const {
    return position / static_cast<double>(merged) - static_cast<double>(first);
  }
  [[nodiscard]] double scale_in_plane(double scale) const {
    return std::max(scale / static_cast<double>(merged), kLeastScale);
  }

  std::int64_t merged;
  std::int64_t first = 0;
  std::int64_t length = 0;
};

class Resampler {
 public:
  Resampler(const Mapping& mapping, Resampling filter, const Canvas& canvas)
      : mapping_(mapping), filter_(filter), canvas_(canvas) {}

  Status draw(const InputGroup& group, const Rect& results) {
    return mapping_.is_separable() ? draw_by_axes(group, results) : draw_fitted(group, results);
  }

 private:
  using Locate = std::function<std::array<double, 2>(std::int64_t column, std::int64_t row)>;
  using Kernel = std::function<void(const kernels::Plane&, std::uint32_t band)>;

  Status draw_halves(const InputGroup& group, const Rect& results) {
    const auto [first, second] = results.halves();
    if (first.is_empty()) return {};
    TRY(draw(group, first));
    return draw(group, second);
  }

  Status draw_by_axes(const InputGroup& group, const Rect& results) {
    const std::array<AxisMap, 2> axes = map_axes(mapping_, results);
    const auto span_of = [&](const AxisMap& axis) {
      return Span(filter_, std::ranges::min(axis.positions), std::ranges::max(axis.positions),
                  std::ranges::max(axis.scales));
    };
    const std::array spans{span_of(axes[0]), span_of(axes[1])};
    const auto taps_of = [&](std::size_t index) {
      AxisMap axis = axes[index];
      for (double& position : axis.positions) position = spans[index].in_plane(position);
      for (double& scale : axis.scales) scale = spans[index].scale_in_plane(scale);
      return kernels::Taps(filter_, axis.positions, axis.scales);
    };
    return draw_through(
        group, results, spans,
        [&](std::int64_t column, std::int64_t row) {
          return std::array{axes[0].positions[column], axes[1].positions[row]};
        },
        [&](const kernels::Plane& plane, std::uint32_t band) {
          kernels::resample_by_axes(plane, taps_of(0), taps_of(1),
                                    &canvas_.row(band, results.top)[results.left], canvas_.width);
        });
  }

  Status draw_fitted(const InputGroup& group, const Rect& results) {
    constexpr std::int64_t kTooSmallToHideLand = 16;
    const Fit fit = fit_polynomials(mapping_, results);
    if (fit.outcome == Fit::Outcome::nowhere &&
        std::max(results.width(), results.height()) <= kTooSmallToHideLand)
      return {};
    if (fit.outcome != Fit::Outcome::good) return draw_halves(group, results);
    const auto span_of = [&](const Biquadratic& axis) {
      return Span(filter_, axis.least, axis.most, axis.scale);
    };
    const std::array spans{span_of(fit.axes[0]), span_of(fit.axes[1])};
    const auto path_of = [&](std::size_t index, std::int64_t row) {
      const Span& span = spans[index];
      const auto terms = fit.axes[index].along(static_cast<double>(row));
      const auto merged = static_cast<double>(span.merged);
      return kernels::Parabola{static_cast<float>(span.in_plane(terms[0])),
                               static_cast<float>(terms[1] / merged),
                               static_cast<float>(terms[2] / merged),
                               static_cast<float>(span.scale_in_plane(fit.axes[index].scale))};
    };
    return draw_through(
        group, results, spans,
        [&](std::int64_t column, std::int64_t row) {
          const auto at = [&](const Biquadratic& axis) {
            return axis.at(static_cast<double>(column), static_cast<double>(row));
          };
          return std::array{at(fit.axes[0]), at(fit.axes[1])};
        },
        [&](const kernels::Plane& plane, std::uint32_t band) {
          for (std::int64_t row = 0; row < results.height(); ++row) {
            kernels::resample_along(
                plane, filter_, path_of(0, row), path_of(1, row),
                canvas_.row(band, results.top + row).subspan(results.left, results.width()));
          }
        });
  }

  Status draw_through(const InputGroup& whole, const Rect& results,
                      const std::array<Span, 2>& spans, const Locate& locate,
                      const Kernel& kernel) {
    const auto& [x, y] = spans;
    const Rect window{x.first * x.merged, y.first * y.merged, (x.first + x.length) * x.merged,
                      (y.first + y.length) * y.merged};
    const InputGroup group = whole.near(window);
    if (group.parts.empty()) return {};
    const bool is_merged = x.merged > 1 || y.merged > 1;
    if (is_merged && filter_ == Resampling::nearest)
      return look_under_centres(group, results, locate);
    if (is_merged && !lies_under_a_centre(group, results, locate)) return {};
    const std::uint64_t area = saturating_product(x.length, y.length);
    if (saturating_product(area, canvas_.bands) > kMostInWindow &&
        results.width() * results.height() > 1)
      return draw_halves(group, results);

    const auto samples = with_slack(room_, area * canvas_.bands);
    TRY(is_merged ? gather_means(group, window, spans, samples)
                  : group.gather(window, kResampledCoding, canvas_.bands,
                                 std::as_writable_bytes(samples)));
    for (std::uint32_t band = 0; band < canvas_.bands; ++band) {
      const auto plane = canvas_.bands == 1 ? samples : with_slack(band_room_, area);
      for (std::size_t i = 0; canvas_.bands > 1 && i < area; ++i)
        plane[i] = samples[i * canvas_.bands + band];
      kernel({plane.data(), static_cast<std::int32_t>(x.length),
              static_cast<std::int32_t>(y.length), kernels::has_voids(plane)},
             band);
    }
    return is_merged ? look_under_centres(group, results, locate) : Status();
  }

  static Rect sample_under(std::int64_t column, std::int64_t row, const Locate& locate) {
    const auto [x, y] = locate(column, row);
    return Rect{0, 0, 1, 1}.moved(std::llround(std::floor(x)), std::llround(std::floor(y)));
  }

  /// An input that is smaller than a result mostly does not, and then has no say in any.
  static bool lies_under_a_centre(const InputGroup& group, const Rect& results,
                                  const Locate& locate) {
    const Rect all = extent_of(group);
    for (std::int64_t row = 0; row < results.height(); ++row) {
      for (std::int64_t column = 0; column < results.width(); ++column) {
        if (!sample_under(column, row, locate).within(all).is_empty()) return true;
      }
    }
    return false;
  }

  static Rect extent_of(const InputGroup& group) {
    Rect all;
    for (const InputGroup::Part& part : group.parts) all = all.with(part.rect);
    return all;
  }

  static std::span<float> with_slack(Buffer& room, std::size_t count) {
    return as_span_of<float>(room.reset((count + kernels::kSlack) * sizeof(float))).first(count);
  }

  /// Means cannot tell which sample lies under a result's centre.
  Status look_under_centres(const InputGroup& group, const Rect& results, const Locate& locate) {
    std::vector<float> pixel(canvas_.bands);
    for (std::int64_t row = 0; row < results.height(); ++row) {
      for (std::int64_t column = 0; column < results.width(); ++column) {
        TRY(group.gather(sample_under(column, row, locate), kResampledCoding, canvas_.bands,
                         std::as_writable_bytes(std::span(pixel))));
        for (std::uint32_t band = 0; band < canvas_.bands; ++band) {
          float& result = canvas_.row(band, results.top + row)[results.left + column];
          if (filter_ == Resampling::nearest || std::isnan(pixel[band])) result = pixel[band];
        }
      }
    }
    return {};
  }

  struct Mean {
    double sum = 0;
    double count = 0;
  };

  Status gather_means(const InputGroup& group, const Rect& window, const std::array<Span, 2>& spans,
                      std::span<float> out) {
    std::vector<Mean> means(out.size());
    TRY(add_to_means(group, window, window.within(extent_of(group)), spans, means));
    std::ranges::transform(means, out.begin(), [](const Mean& mean) {
      return mean.count > 0 ? static_cast<float>(mean.sum / mean.count) : NAN;
    });
    return {};
  }

  /// The window may be vast and nearly empty, so it is cut down to where the parts are.
  Status add_to_means(const InputGroup& group, const Rect& window, const Rect& part,
                      const std::array<Span, 2>& spans, std::span<Mean> means) {
    if (group.parts.empty()) return {};
    const std::uint32_t bands = canvas_.bands;
    if (saturating_product(part.width(), part.height(), bands) > kMostInWindow &&
        part.width() + part.height() > 2) {
      for (const Rect& half : part.halves())
        TRY(add_to_means(group.near(half), window, half, spans, means));
      return {};
    }
    const auto samples = with_slack(band_room_, part.width() * part.height() * bands);
    TRY(group.gather(part, kResampledCoding, bands, std::as_writable_bytes(samples)));
    const auto& [x, y] = spans;
    auto sample = samples.begin();
    for (std::int64_t row = part.top; row < part.bottom; ++row) {
      const auto line = means.subspan((row - window.top) / y.merged * x.length * bands);
      for (std::int64_t column = part.left; column < part.right;) {
        const std::int64_t index = (column - window.left) / x.merged;
        for (const std::int64_t end = std::min(part.right, window.left + (index + 1) * x.merged);
             column < end; ++column) {
          for (Mean& mean : line.subspan(index * bands, bands)) {
            if (const float value = *sample++; !std::isnan(value))
              mean = {mean.sum + value, mean.count + 1};
          }
        }
      }
    }
    return {};
  }

  const Mapping& mapping_;
  Resampling filter_;
  const Canvas& canvas_;
  Buffer room_;
  Buffer band_room_;
};

}  // namespace

Status resample(const InputGroup& group, const Mapping& mapping, Resampling filter,
                const Canvas& canvas) {
  return Resampler(mapping, filter, canvas).draw(group, {0, 0, canvas.width, canvas.height});
}

}  // namespace talus
