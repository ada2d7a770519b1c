#include "raster/odd_samples.h"

#include "core/byte_reader.h"
#include "raster/raster.h"
#include "talus/kernels.h"

namespace talus {
namespace {

/// From what R writes, which is 3.4e38, to the largest float32 rounded up to four digits.
constexpr Range kNearExtreme{3.39999e38, 3.40301e38};

RasterInfo in_native_float64(RasterInfo info, std::optional<Coding> coding = std::nullopt) {
  info.coding = coding.value_or(info.coding);
  info.endian = std::endian::native;
  return info;
}

Coding real_coding(const std::vector<Coding>& bands) {
  const bool has_nodata =
      std::ranges::any_of(bands, [](const Coding& band) { return band.nodata.has_value(); });
  return {.dtype = DType::float64,
          .nodata = has_nodata ? std::optional<double>(NAN) : std::nullopt};
}

RasterInfo with_extreme_nodata(RasterInfo info) {
  constexpr double kRoundedLargest = 3.4028e38;
  const double nodata = info.coding.nodata.value_or(0);
  if (std::abs(nodata) >= kRoundedLargest)
    info.coding.nodata = std::copysign(kLimits<float>.max, nodata);
  return info;
}

/// Puts the nodata value in `out` for each sample of `row` that is near it, and counts those.
/// Without `out`, it stops at the first.
template <class T>
std::size_t snap_to_nodata(Bytes row, std::endian order, T nodata, MutableBytes out) {
  const T sign = std::copysign(T{1}, nodata);
  const auto least = static_cast<T>(kNearExtreme.min);
  const auto most = static_cast<T>(std::min(kNearExtreme.max, kLimits<T>.max));
  std::size_t strays = 0;
  for (std::size_t i = 0; i < row.size() / sizeof(T); ++i) {
    const T sample = ByteReader(row.subspan(i * sizeof(T), sizeof(T))).number<T>(order);
    if (sample * sign >= least && sample * sign <= most && sample != nodata) [[unlikely]] {
      ++strays;
      if (out.empty()) break;
      const MutableBytes sample_bytes = out.subspan(i * sizeof(T), sizeof(T));
      std::memcpy(sample_bytes.data(), &nodata, sizeof(T));
      if (order != std::endian::native) std::ranges::reverse(sample_bytes);
    }
  }
  return strays;
}

}  // namespace

RealValuesView::RealValuesView(Raster& source, std::vector<Coding> bands)
    : RowwiseView(source, in_native_float64(source.info(), real_coding(bands))),
      bands_(std::move(bands)) {}

Status RealValuesView::convert_row(Bytes in, MutableBytes out) const {
  Buffer swapped;
  in = in_native_order(source_info(), in, swapped);
  const Buffer samples(in.size() / bands_.size());
  const Buffer values(out.size() / bands_.size());
  for (std::size_t band = 0; band < bands_.size(); ++band) {
    copy_band(bands_[band].dtype, in, {band, bands_.size()}, samples.bytes(), {});
    kernels::rescale(bands_[band], samples.bytes(), info().coding, values.bytes());
    copy_band(DType::float64, values.bytes(), {}, out, {band, bands_.size()});
  }
  return {};
}

std::uint64_t wide_integer(double value, bool is_signed) {
  if (std::isnan(value)) return 0;
  if (!is_signed)
    return value >= 0x1p64 ? UINT64_MAX : static_cast<std::uint64_t>(std::max(value, 0.0));
  return value >= 0x1p63 ? INT64_MAX : static_cast<std::int64_t>(std::max(value, -0x1p63));
}

WideIntegerView::WideIntegerView(Raster& source, bool is_signed, std::optional<double> nodata)
    : RowwiseView(source, in_native_float64(source.info())),
      is_signed_(is_signed),
      nodata_(nodata) {}

Status WideIntegerView::convert_row(Bytes in, MutableBytes out) const {
  constexpr double kLargestExact = 0x1p53;
  ByteReader samples(in);
  for (double& value : as_span_of<double>(out)) {
    const auto bits = samples.number<std::uint64_t>(source_info().endian);
    value = is_signed_ ? static_cast<double>(static_cast<std::int64_t>(bits))
                       : static_cast<double>(bits);
    if (std::abs(value) >= kLargestExact && value != nodata_) {
      return fail(Code::not_representable,
                  "the 64-bit sample {:.0f} would be rounded; if it stands for nodata, use "
                  "--input-nodata {:.0f}",
                  value, value);
    }
  }
  return {};
}

OtherMarkersView::OtherMarkersView(Raster& source, std::span<const double> markers)
    : RowwiseView(source, source.info()) {
  const auto stored = [this](double value) {
    std::string sample(size_of(info().coding.dtype), '\0');
    kernels::convert(DType::float64, std::as_bytes(std::span(&value, 1)), info().coding.dtype,
                     std::as_writable_bytes(std::span(sample)));
    if (info().endian != std::endian::native) std::ranges::reverse(sample);
    return sample;
  };
  std::ranges::transform(markers, std::back_inserter(markers_), stored);
  nodata_ = stored(info().coding.nodata.value_or(NAN));
}

Status OtherMarkersView::convert_row(Bytes in, MutableBytes out) const {
  auto next = out.begin();
  for (ByteReader samples(in); !samples.at_end();) {
    for (std::uint32_t band = 0; band < info().bands; ++band) {
      const Bytes sample = samples.bytes(nodata_.size());
      const bool is_marker =
          band < info().value_bands() && std::ranges::count(markers_, as_text(sample)) > 0;
      next = std::ranges::copy(is_marker ? as_bytes(nodata_) : sample, next).out;
    }
  }
  return {};
}

bool ExtremeNodataView::applies_to(const Coding& coding) {
  return is_float(coding.dtype) && contains(kNearExtreme, std::abs(coding.nodata.value_or(0)));
}

ExtremeNodataView::ExtremeNodataView(Raster& source)
    : RasterView(with_extreme_nodata(source.info()), source) {}

Result<Rows> ExtremeNodataView::read(const Window& window, Buffer& scratch) {
  const Rows in = TRY(read_source(window, scratch));
  const RowRange rows = window.rows;
  const double nodata = stored_nodata(info().coding);
  const auto snap = [&](std::uint32_t row, MutableBytes out) {
    return info().coding.dtype == DType::float32
               ? snap_to_nodata(in[row], info().endian, static_cast<float>(nodata), out)
               : snap_to_nodata(in[row], info().endian, nodata, out);
  };
  std::uint32_t row = 0;
  while (row < rows.count && snap(row, {}) == 0) ++row;
  if (row == rows.count) return in;

  const std::uint64_t row_bytes = window.width * info().pixel_bytes();
  Buffer copy(rows.count * row_bytes);
  in.copy_to(copy.bytes());
  for (; row < rows.count; ++row) snap(row, copy.bytes().subspan(row * row_bytes, row_bytes));
  scratch = std::move(copy);
  return Rows(scratch.bytes(), row_bytes);
}

}  // namespace talus
