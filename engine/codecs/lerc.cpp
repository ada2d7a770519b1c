
#include <Lerc_c_api.h>

#include <cmath>

#include "talus/kernels.h"

#include "codecs/codec.h"
#include "kernels/dtype.h"

namespace talus {
namespace {

std::vector<double> values_of(DType dtype, Bytes samples) {
  std::vector<double> values(samples.size() / size_of(dtype));
  kernels::convert(dtype, samples, DType::float64, std::as_writable_bytes(std::span(values)));
  return values;
}

/// LERC has no NaN. As in libtiff, a mask stands for it.
class LercTile {
 public:
  explicit LercTile(const CodecBlock& tile)
      : tile_(tile),
        samples_(tile.bytes),
        values_(values_of(tile.coding.dtype, tile.bytes)),
        is_valid_(values_.size() / tile.bands, 1) {
    for (std::size_t i = 0; i < values_.size(); ++i) {
      if (std::isnan(values_[i])) is_valid_[i / tile.bands] = 0;
    }
    masks_ = tile.bands == 1 && std::ranges::count(is_valid_, 0) > 0 ? 1 : 0;
  }

  /// LERC counts steps from each block's lowest value, which a nodata value may put off the
  /// heights' own steps. So the result is decoded again, and is nothing if it is not what went in.
  [[nodiscard]] std::optional<Buffer> encode(double step) const {
    constexpr int kVersionOfTiff = 4;
    const auto [bands, width, height] =
        std::array{static_cast<int>(tile_.bands), static_cast<int>(tile_.size.width),
                   static_cast<int>(tile_.size.height)};
    Buffer blob(samples_.size() + samples_.size() / 2 + 16 * tile_.bands + kKiB);
    std::ranges::fill(blob.bytes(), std::byte{});  // the library steps over some bytes
    auto* bytes = reinterpret_cast<unsigned char*>(blob.bytes().data());
    unsigned size = 0;
    const Buffer decoded(samples_.size());
    std::vector<unsigned char> mask(is_valid_.size());
    if (lerc_encodeForVersion(samples_.data(), kVersionOfTiff, type(), bands, width, height, 1,
                              masks_, masks_ > 0 ? is_valid_.data() : nullptr, step / 2, bytes,
                              static_cast<unsigned>(blob.size()), &size) != 0 ||
        lerc_decode(bytes, size, 1, mask.data(), bands, width, height, 1, type(),
                    decoded.bytes().data()) != 0 ||
        mask != is_valid_ || !is_faithful(values_of(tile_.coding.dtype, decoded.bytes()))) {
      return std::nullopt;
    }
    blob.resize(size);
    return blob;
  }

  /// The largest power of two that all floats are multiples of, or 0 if it would save nothing.
  [[nodiscard]] double own_step() const {
    constexpr double kMostStepsInOne = 0x1p12;
    if (!is_float(tile_.coding.dtype)) return 0;
    double steps_in_one = 0x1p-8;
    for (const double value : values_) {
      while (std::trunc(value * steps_in_one) != value * steps_in_one && !std::isnan(value)) {
        if ((steps_in_one *= 2) > kMostStepsInOne) return 0;
      }
    }
    return 1 / steps_in_one;
  }

 private:
  [[nodiscard]] unsigned type() const {
    constexpr std::array kTypes{DType::int8,  DType::uint8,  DType::int16,   DType::uint16,
                                DType::int32, DType::uint32, DType::float32, DType::float64};
    return static_cast<unsigned>(std::ranges::find(kTypes, tile_.coding.dtype) - kTypes.begin());
  }

  /// A step such as 0.1 has no exact multiples, so their last bits may differ.
  [[nodiscard]] bool is_faithful(const std::vector<double>& found) const {
    const double last_bit = tile_.step > 0 && tile_.coding.dtype == DType::float32 ? 0x1p-23 : 0;
    const double nodata = tile_.coding.nodata.value_or(NAN);
    return std::ranges::equal(values_, found, [&](double was, double is) {
      return was == is || (masks_ > 0 && std::isnan(was)) ||
             (std::abs(was - is) <= std::max(tile_.step / 64, last_bit * std::abs(was)) &&
              was != nodata && is != nodata);
    });
  }

  const CodecBlock& tile_;
  Bytes samples_;
  std::vector<double> values_;
  std::vector<unsigned char> is_valid_;
  int masks_ = 0;
};

}  // namespace

Result<Buffer> compress_lerc(const CodecBlock& block, std::optional<int> /*level*/) {
  if (block.bytes.size() > INT32_MAX / 2)
    return fail(Code::not_representable, "a tile of {} bands is too large for LERC", block.bands);
  const LercTile lerc(block);
  const double step = block.step > 0 ? block.step : lerc.own_step();
  std::optional<Buffer> blob = lerc.encode(step);
  if (!blob && step > 0) blob = lerc.encode(0);
  if (blob) return std::move(*blob);
  return fail(Code::not_representable,
              "LERC cannot keep these samples, as when several bands have NaN; use --nodata or "
              "--compression zstd");
}

}  // namespace talus
