#include "raster/overviews.h"

#include "talus/kernels.h"

namespace talus {
namespace {

std::span<double> doubles(const Buffer& buffer) { return as_span_of<double>(buffer.bytes()); }

}  // namespace

/// The samples along one axis of a rectangle that a result covers.
struct OverviewLevels::Taps {
  std::uint32_t first = 0;
  std::uint32_t count = 0;
  std::array<double, 3> shares{};

  [[nodiscard]] double total() const { return shares[0] + shares[1] + shares[2]; }
};

OverviewLevels::OverviewLevels(const RasterInfo& info, std::uint32_t side, Method method)
    : coding_{.dtype = info.coding.dtype, .nodata = info.coding.nodata},
      bands_(info.bands),
      has_alpha_(info.mask == Mask::alpha),
      method_(method),
      sizes_{{info.width, info.height}} {
  for (Size size = sizes_[0]; std::max(size.width, size.height) > side; sizes_.push_back(size))
    size = {size.width - size.width / 2, size.height - size.height / 2};
}

/// With n results from 2n - 1 samples, the result x covers x parts of the sample 2x - 1, all n of
/// the sample 2x, and n - 1 - x of the next.
std::vector<OverviewLevels::Taps> OverviewLevels::taps_of(std::int64_t first, std::int64_t end,
                                                          std::int64_t side) const {
  const std::int64_t results = side - side / 2;
  const auto of_side = [&](std::int64_t parts) {
    return static_cast<double>(parts) / static_cast<double>(side);
  };
  std::vector<Taps> all;
  for (std::int64_t x = first / 2; x < results && 2 * x - 1 < end; ++x) {
    const std::array shares =
        method_ == Method::pick ? std::array{0.0, 1.0, 0.0}
        : side % 2 == 0         ? std::array{0.0, 0.5, 0.5}
                        : std::array{of_side(x), of_side(results), of_side(results - 1 - x)};
    Taps taps;
    for (std::int64_t at = 2 * x - 1; const double share : shares) {
      if (share > 0 && at >= first && at < end) {
        if (taps.count == 0) taps.first = static_cast<std::uint32_t>(at - first);
        taps.shares.at(taps.count++) = share;
      }
      ++at;
    }
    if (taps.count > 0) all.push_back(taps);
  }
  return all;
}

/// `row_of` is asked for the rows in order. The result has no weights.
Sums OverviewLevels::halve(const Rect& rect, std::size_t level, const GetRow& row_of) const {
  const std::vector<Taps> columns = taps_of(rect.left, rect.right, sizes_[level].width);
  const std::vector<Taps> rows = taps_of(rect.top, rect.bottom, sizes_[level].height);
  Sums half{Rect{0, 0, std::ssize(columns), std::ssize(rows)}.moved(rect.left / 2, rect.top / 2)};
  half.values.reset(columns.size() * rows.size() * bands_ * sizeof(double));
  auto out = doubles(half.values).begin();
  std::vector<double> line(rect.width() * bands_);
  for (const Taps& down : rows) {
    std::ranges::fill(line, 0);
    for (std::uint32_t tap = 0; tap < down.count; ++tap) {
      const double* row = row_of(down.first + tap);
      const double share = down.shares[tap];
      for (std::size_t i = 0; i < line.size(); ++i) line[i] += share * row[i];
    }
    for (const Taps& across : columns) {
      for (std::size_t band = 0; band < bands_; ++band) {
        const double* at = &line[across.first * bands_ + band];
        double sum = across.shares[0] * at[0];
        if (across.count > 1) sum += across.shares[1] * at[bands_];
        if (across.count > 2) sum += across.shares[2] * at[2 * bands_];
        *out++ = sum;
      }
    }
  }
  return half;
}

Sums OverviewLevels::half_of(const Rect& rect, Rows samples) const {
  std::vector<double> values(rect.width() * bands_);
  bool has_voids = has_alpha_;
  const auto load = [&](std::uint32_t row) {
    const auto counts = kernels::rescale(coding_, samples[row], {.dtype = DType::float64},
                                         std::as_writable_bytes(std::span(values)));
    for (std::size_t i = 0; has_alpha_ && i < values.size(); i += bands_) {
      if (values[i + bands_ - 1] == 0) std::fill_n(&values[i], bands_, NAN);
    }
    return has_alpha_ || counts.nodata > 0;
  };
  Sums half = halve(rect, 0, [&](std::uint32_t row) {
    if (!load(row)) return values.data();
    has_voids = true;
    for (double& value : values) value = std::isnan(value) ? 0 : value;
    return values.data();
  });
  if (!has_voids) return half;
  half.weights = halve(rect, 0, [&](std::uint32_t row) {
                   load(row);
                   for (double& value : values) value = std::isnan(value) ? 0 : 1;
                   return values.data();
                 }).values;
  return half;
}

Sums OverviewLevels::half_of(const Sums& sums, std::size_t level) const {
  const auto halved = [&](const Buffer& plane) {
    return halve(sums.rect, level, [&](std::uint32_t row) {
      return &doubles(plane)[row * sums.rect.width() * bands_];
    });
  };
  Sums half = halved(sums.values);
  if (sums.weights.size() > 0) half.weights = halved(sums.weights).values;
  return half;
}

Sums OverviewLevels::part_of(const Sums& sums, const Rect& part) const {
  const std::size_t pixel = bands_ * sizeof(double);
  const auto cut = [&](const Buffer& plane) {
    if (plane.size() == 0) return Buffer();
    Buffer out(part.width() * part.height() * pixel);
    Rows(plane.bytes(), sums.rect.width() * pixel)
        .window(Window::of(part.moved(-sums.rect.left, -sums.rect.top)), pixel)
        .copy_to(out.bytes());
    return out;
  };
  return {part, cut(sums.values), cut(sums.weights)};
}

Sums OverviewLevels::zeros(const Rect& rect, bool has_weights) const {
  Sums sums{rect, Buffer(rect.width() * rect.height() * bands_ * sizeof(double))};
  if (has_weights) sums.weights.reset(sums.values.size());
  for (const Buffer* plane : {&sums.values, &sums.weights}) std::ranges::fill(doubles(*plane), 0);
  return sums;
}

void OverviewLevels::add(const Sums& part, const Rect& child, std::size_t level,
                         Sums& total) const {
  const std::size_t length = part.rect.width() * bands_;
  const auto add_rows = [&](const Buffer& plane, const auto& value_at) {
    for (std::int64_t y = part.rect.top; y < part.rect.bottom; ++y) {
      double* out = &doubles(
          plane)[((y - total.rect.top) * total.rect.width() + part.rect.left - total.rect.left) *
                 bands_];
      for (std::size_t i = 0; i < length; ++i) out[i] += value_at(y - part.rect.top, i);
    }
  };
  const auto in = [&](const Buffer& plane) {
    return [length, all = doubles(plane)](std::size_t row, std::size_t i) {
      return all[row * length + i];
    };
  };
  add_rows(total.values, in(part.values));
  if (total.weights.size() == 0) return;
  if (part.weights.size() > 0) return add_rows(total.weights, in(part.weights));
  const std::vector<Taps> columns = taps_of(child.left, child.right, sizes_[level - 1].width);
  const std::vector<Taps> rows = taps_of(child.top, child.bottom, sizes_[level - 1].height);
  add_rows(total.weights, [&](std::size_t row, std::size_t i) {
    return rows[part.rect.top - child.top / 2 + row].total() *
           columns[part.rect.left - child.left / 2 + i / bands_].total();
  });
}

Buffer OverviewLevels::means_of(Sums sums) const {
  const auto means = doubles(sums.values);
  const auto weights = doubles(sums.weights);
  for (std::size_t i = 0; i < weights.size(); ++i) means[i] /= weights[i];
  if (has_alpha_ && !coding_.nodata)
    std::ranges::replace_if(
        means, [](double mean) { return std::isnan(mean); }, 0);
  Buffer stored(means.size() * size_of(coding_.dtype));
  kernels::rescale({.dtype = DType::float64}, sums.values.bytes(), coding_, stored.bytes());
  return stored;
}

}  // namespace talus
