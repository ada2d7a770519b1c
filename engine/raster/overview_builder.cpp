#include "raster/overview_builder.h"

#include <cmath>

#include "core/flow.h"
#include "kernels/dtype.h"
#include "talus/kernels.h"

namespace talus {
namespace {

/// How much of a result a row makes up: of the one in which it begins, and of the next.
struct Shares {
  double own;
  double next;
};

Shares shares_of(std::uint64_t index, std::uint64_t from, std::uint64_t to) {
  const std::uint64_t own = std::min(to, (index * to / from + 1) * from - index * to);
  return {static_cast<double>(own) / static_cast<double>(from),
          static_cast<double>(to - own) / static_cast<double>(from)};
}

void add_share(const std::vector<double>& from, double share, std::vector<double>& to) {
  for (std::size_t i = 0; share > 0 && i < to.size(); ++i) to[i] += share * from[i];
}

/// With n results from 2n - 1 samples, the result x covers x parts of the sample 2x - 1, all n of
/// the sample 2x, and n - 1 - x of the next.
std::vector<double> halved(std::span<const double> row, std::size_t bands, std::size_t results) {
  std::vector<double> out(results * bands);
  const std::size_t width = row.size() / bands;
  const double part = 1 / static_cast<double>(width);
  const double whole = static_cast<double>(results) * part;
  for (std::size_t band = 0; band < bands; ++band) {
    const auto at = [&](std::size_t x) { return row[x * bands + band]; };
    if (width % 2 == 0) {
      for (std::size_t x = 0; x < results; ++x)
        out[x * bands + band] = 0.5 * at(2 * x) + 0.5 * at(2 * x + 1);
      continue;
    }
    for (std::size_t x = 0; x < results; ++x) {
      const double before = x > 0 ? part * static_cast<double>(x) * at(2 * x - 1) : 0;
      const double after =
          x + 1 < results ? part * static_cast<double>(results - 1 - x) * at(2 * x + 1) : 0;
      out[x * bands + band] = before + whole * at(2 * x) + after;
    }
  }
  return out;
}

}  // namespace

std::vector<Size> OverviewBuilder::sizes_for(Size size, std::uint32_t side) {
  std::vector<Size> sizes{size};
  while (std::max(size.width, size.height) > side) {
    size = {size.width - size.width / 2, size.height - size.height / 2};
    sizes.push_back(size);
  }
  return sizes;
}

std::uint64_t OverviewBuilder::memory(const RasterInfo& info) {
  return saturating_product(2 * thread_count() + 5, info.width, info.bands, sizeof(double));
}

OverviewBuilder::OverviewBuilder(const RasterInfo& info, std::vector<Size> sizes, Method method,
                                 TakeRow take)
    : coding_{.dtype = info.coding.dtype, .nodata = info.coding.nodata},
      bands_(info.bands),
      has_alpha_(info.mask == Mask::alpha),
      sizes_(std::move(sizes)),
      method_(method),
      take_(std::move(take)),
      levels_(sizes_.size()) {
  for (std::size_t level = 1; level < sizes_.size(); ++level) {
    const std::vector<double> zeros(std::size_t{sizes_[level].width} * bands_);
    levels_[level].current = {zeros, zeros};
  }
}

OverviewBuilder::Sums OverviewBuilder::narrow(const Sums& row, std::size_t level) const {
  const std::size_t width = sizes_[level].width;
  if (method_ == Method::mean)
    return {halved(row.values, bands_, width), halved(row.weights, bands_, width)};
  Sums picked;
  for (std::size_t i = 0; i < width * bands_; ++i) {
    picked.values.push_back(row.values[2 * i - i % bands_]);
    picked.weights.push_back(row.weights[2 * i - i % bands_]);
  }
  return picked;
}

std::vector<OverviewBuilder::Sums> OverviewBuilder::narrow(Rows rows) const {
  std::vector<Sums> narrowed;
  if (sizes_.size() == 1) return narrowed;
  const std::size_t count = std::size_t{sizes_[0].width} * bands_;
  Sums row{std::vector<double>(count), std::vector<double>(count)};
  for (std::uint32_t y = 0; y < rows.count(); ++y) {
    kernels::rescale(coding_, rows[y], {.dtype = DType::float64},
                     std::as_writable_bytes(std::span(row.values)));
    for (std::size_t i = 0; has_alpha_ && i < count; i += bands_) {
      if (row.values[i + bands_ - 1] == 0) std::fill_n(&row.values[i], bands_, NAN);
    }
    for (std::size_t i = 0; i < count; ++i) row.weights[i] = std::isnan(row.values[i]) ? 0 : 1;
    for (double& value : row.values) value = std::isnan(value) ? 0 : value;
    narrowed.push_back(narrow(row, 1));
  }
  return narrowed;
}

Status OverviewBuilder::add(std::span<const Sums> narrowed) {
  for (const Sums& row : narrowed) TRY(add(row, 1));
  return {};
}

Status OverviewBuilder::add(const Sums& narrowed, std::size_t level) {
  Sums& current = levels_[level].current;
  const std::uint64_t index = levels_[level].rows_taken++;
  if (method_ == Method::pick) {
    current = narrowed;
    return index % 2 == 0 ? finish_row(level) : Status();
  }
  const std::uint64_t from = sizes_[level - 1].height;
  const std::uint64_t to = sizes_[level].height;
  const Shares shares = shares_of(index, from, to);
  add_share(narrowed.values, shares.own, current.values);
  add_share(narrowed.weights, shares.own, current.weights);
  if ((index + 1) * to / from == index * to / from) return {};
  TRY(finish_row(level));
  add_share(narrowed.values, shares.next, current.values);
  add_share(narrowed.weights, shares.next, current.weights);
  return {};
}

Status OverviewBuilder::finish_row(std::size_t level) {
  Sums& current = levels_[level].current;
  if (level + 1 < sizes_.size()) TRY(add(narrow(current, level + 1), level + 1));
  std::vector<double>& means = current.values;
  for (std::size_t i = 0; i < means.size(); ++i) means[i] /= current.weights[i];
  if (has_alpha_ && !coding_.nodata)
    std::ranges::replace_if(
        means, [](double mean) { return std::isnan(mean); }, 0);
  const Buffer stored(means.size() * size_of(coding_.dtype));
  kernels::rescale({.dtype = DType::float64}, std::as_bytes(std::span(means)), coding_,
                   stored.bytes());
  std::ranges::fill(current.values, 0);
  std::ranges::fill(current.weights, 0);
  return take_(level, stored.bytes());
}

}  // namespace talus
