#include "commands/bench/score.h"

#include "raster/views.h"
#include "talus/kernels.h"

namespace talus {
namespace {

void real_values(const LoadedRaster& raster, std::uint32_t row, std::span<double> out) {
  Buffer swapped;
  const Bytes stored = in_native_order(
      raster.info, Rows(raster.samples.bytes(), raster.info.row_bytes())[row], swapped);
  kernels::rescale(raster.info.coding, stored, {.dtype = DType::float64},
                   std::as_writable_bytes(out));
}

}  // namespace

void Score::add_size(const Excerpt& excerpt, std::uint64_t stored, double share) {
  bytes += stored;
  plain_bytes += excerpt.raster.samples.size();
  outcomes.push_back({excerpt.chance, static_cast<double>(excerpt.raster.samples.size()), share});
}

void Score::add_error(const LoadedRaster& original, const LoadedRaster& copy) {
  std::vector<double> before(std::size_t{original.info.width} * original.info.bands);
  std::vector<double> after(before.size());
  for (std::uint32_t row = 0; row < original.info.height; ++row) {
    real_values(original, row, before);
    real_values(copy, row, after);
    kernels::add_difference(before, after, 0, 0, error);
  }
}

Fields Score::speed_of(const Seconds& seconds) const {
  const auto rate = [&](double time) {
    const double exact = static_cast<double>(plain_bytes) / std::max(time, 1e-9) / 1e6;
    const double steps = exact < 1 ? std::pow(10, 1 - std::floor(std::log10(exact))) : 10;
    return std::round(exact * steps) / steps;
  };
  const auto [fastest, slowest] = std::ranges::minmax(seconds);
  return {{"median", rate(median(seconds))}, {"min", rate(slowest)}, {"max", rate(fastest)}};
}

Fields Score::describe() const {
  const auto pairs = static_cast<double>(std::max<std::uint64_t>(error.pairs, 1));
  return {{"bytes", bytes},
          {"sample_bytes", plain_bytes},
          {"encode_mb_s", speed_of(encode)},
          {"decode_mb_s", speed_of(decode)},
          {"max_error", error.max},
          {"rmse", std::sqrt(error.sum_of_squares / pairs)},
          {"bias", error.sum / pairs},
          {"keeps_nodata", error.voids == 0}};
}

Fields Score::describe_projection() const {
  const Projection projection = project(outcomes);
  return {{"projected_bytes", std::llround(projection.bytes)},
          {"projected_low", std::llround(projection.low)},
          {"projected_high", std::llround(projection.high)}};
}

double median(Seconds values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

List ranked(std::vector<std::pair<const Score*, Fields>> trials) {
  std::ranges::sort(trials, {}, [](const auto& trial) {
    return std::pair(trial.first->bytes, median(trial.first->decode));
  });
  // In this order, a trial is unbeaten if it decodes faster than all before it.
  double fastest = HUGE_VAL;
  double fastest_exact = HUGE_VAL;
  List results;
  for (auto& [score, fields] : trials) {
    const auto improves = [seconds = median(score->decode)](double& record) {
      return seconds < std::exchange(record, std::min(record, seconds));
    };
    std::ranges::move(score->describe(), std::back_inserter(fields));
    fields.push_back({"best", improves(fastest)});
    fields.push_back({"best_exact", score->is_exact() && improves(fastest_exact)});
    results.emplace_back(std::move(fields));
  }
  return results;
}

}  // namespace talus
