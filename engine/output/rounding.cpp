#include "output/rounding.h"

#include <atomic>

#include "kernels/proof.h"
#include "raster/views.h"
#include "talus/kernels.h"

namespace talus {
namespace {

/// Each is a multiple of the next.
constexpr std::array kDecimalSteps{1.0, 0.1, 0.01, 0.001, 0.0001};

bool lies_on_steps(std::span<const double> heights, double step, DType dtype, double max_error) {
  const Buffer room(heights.size_bytes());
  const auto rounded = as_span_of<double>(room.bytes());
  kernels::round_to_step(heights, step, rounded);
  kernels::Difference moved;
  kernels::add_difference(heights, rounded, 0, dtype == DType::float32 ? 0x1p-24 : 0x1p-51, moved);
  return moved.beyond == 0 && 2 * moved.max < step_within(max_error);
}

/// Moves `coarsest` on to the first of `steps` that all heights lie on.
Status rule_out_steps(const RowBlocks& blocks, std::span<const double> steps, double max_error,
                      std::atomic<std::size_t>& coarsest) {
  const RasterInfo& info = blocks.info();
  return blocks.run([&](RowRange, Piece& piece) {
    Buffer swapped;
    const Buffer heights(piece.bytes.size() / size_of(info.coding.dtype) * sizeof(double));
    kernels::rescale(info.coding, in_native_order(info, piece.bytes, swapped), {DType::float64},
                     heights.bytes());
    for (std::size_t tried = coarsest;
         tried < steps.size() && !lies_on_steps(as_span_of<double>(heights.bytes()), steps[tried],
                                                info.coding.dtype, max_error);
         tried = coarsest)
      coarsest.compare_exchange_strong(tried, tried + 1);
    return Status();
  });
}

}  // namespace

double step_within(double max_error) { return 2 * max_error * (1 - 0x1p-25); }

double step_on_scale(const Coding& target, double max_error) {
  const double unit = std::abs(target.scale);
  const double units = 2 * max_error / unit;
  if (is_float(target.dtype)) return units > 0 ? unit * std::exp2(std::floor(std::log2(units))) : 0;
  return units >= 2 ? unit * std::floor(units) : 0;
}

Result<std::optional<double>> decimal_step_of(const RowBlocks& blocks, double max_error) {
  const RasterInfo& info = blocks.info();
  std::vector<double> steps;
  std::ranges::copy_if(kDecimalSteps, std::back_inserter(steps), [&](double step) {
    const double times = step / (2 * max_error);
    return std::abs(times - std::round(times)) < 1e-9 * times;
  });
  if (steps.empty() || !is_float(info.coding.dtype)) return std::nullopt;
  // The first rows are enough to rule out most rasters.
  WindowView start(blocks.raster(), info.whole().with_rows({0, std::min(info.height, 16U)}));
  std::atomic<std::size_t> coarsest = 0;
  TRY(rule_out_steps(blocks.over(start), steps, max_error, coarsest));
  if (coarsest < steps.size()) TRY(rule_out_steps(blocks, steps, max_error, coarsest));
  return coarsest < steps.size() ? std::optional(steps[coarsest]) : std::nullopt;
}

}  // namespace talus
