#include "output/rounded_view.h"

#include "kernels/dtype.h"
#include "kernels/proof.h"
#include "talus/kernels.h"

namespace talus {
namespace {

bool has_whole_heights(const Coding& coding) {
  return !is_float(coding.dtype) && !coding.is_scaled();
}

RasterInfo rounded_info(RasterInfo info, double step) {
  Coding& coding = info.coding;
  if (!has_whole_heights(coding) || step != std::floor(step)) {
    const bool is_wide =
        coding.dtype == DType::float64 || (has_whole_heights(coding) && size_of(coding.dtype) == 4);
    const bool keeps_nodata = !coding.nodata || !coding.is_scaled();
    coding = {.dtype = is_wide ? DType::float64 : DType::float32,
              .nodata = keeps_nodata ? coding.nodata : NAN};
  }
  if (info.unit.metres != 1) {
    info.unit = {};
    info.crs.drop_vertical();
  }
  info.endian = std::endian::native;
  info.is_as_stored = false;
  return info;
}

}  // namespace

/// Adding this much leaves no bits for a fraction, and unlike nearbyint it can be vectorized.
void round_to_step(std::span<float> heights, double step) {
  constexpr double kBias = 0x1.8p52;
  const auto round_by = [&](const auto& in_steps) {
    for (float& height : heights)
      height = static_cast<float>((in_steps(height) + kBias - kBias) * step);
  };
  int exponent = 0;
  if (std::frexp(step, &exponent) == 0.5)
    return round_by([inverse = 1 / step](double height) { return height * inverse; });
  round_by([step](double height) { return height / step; });
}

RoundedView::RoundedView(Raster& source, double step)
    : RowwiseView(source, rounded_info(source.info(), step)), step_(step) {}

bool RoundedView::changes(const RasterInfo& info, double step) {
  return step > 0 && !(has_whole_heights(info.coding) && 1 / step == std::round(1 / step));
}

Status RoundedView::convert_row(Bytes in, MutableBytes out) const {
  const Coding& to = info().coding;
  constexpr Coding kReal{DType::float64};
  Buffer swapped;
  const Buffer reals(out.size() / size_of(to.dtype) * sizeof(double));
  kernels::rescale(source_info().coding, in_native_order(source_info(), in, swapped), kReal,
                   reals.bytes());
  const auto heights = as_span_of<double>(reals.bytes());
  kernels::round_to_step(heights, step_, heights);
  const kernels::RescaleCounts counts = kernels::rescale(kReal, reals.bytes(), to, out);
  if (counts.out_of_range + counts.moved_off_marker == 0) return {};
  return fail(Code::value_out_of_range,
              "--precision {} rounds a height beyond its type, or onto the nodata value", step_);
}

}  // namespace talus
