// Plans the conversion of a raster, and runs it when asked to.
#pragma once

#include "formats/format.h"

namespace talus {

/// Tiles of `side` samples that share `overlap` with their neighbours. The last ones may be
/// smaller.
class Split {
 public:
  static constexpr std::uint64_t kMostTiles = 10'000'000;

  Split(const RasterInfo& info, std::uint32_t side, std::uint32_t overlap)
      : width_(info.width), height_(info.height), side_(side), step_(side - overlap) {}

  [[nodiscard]] std::uint32_t across() const { return count_along(width_); }
  [[nodiscard]] std::uint32_t down() const { return count_along(height_); }
  [[nodiscard]] std::uint64_t count() const { return std::uint64_t{across()} * down(); }

  [[nodiscard]] Window window(std::size_t index) const {
    const auto left = static_cast<std::uint32_t>(index % across() * step_);
    const auto top = static_cast<std::uint32_t>(index / across() * step_);
    return {left, std::min(side_, width_ - left), {top, std::min(side_, height_ - top)}};
  }

 private:
  [[nodiscard]] std::uint32_t count_along(std::uint32_t length) const {
    return length <= side_ ? 1 : 1 + static_cast<std::uint32_t>(divide_up(length - side_, step_));
  }

  std::uint32_t width_;
  std::uint32_t height_;
  std::uint32_t side_;
  std::uint32_t step_;
};

/// What it refers to must outlive the Conversion.
struct RasterJob {
  Raster& source;
  const WriteOptions& options;
  MakeRasterEncoder make_encoder;
  bool same_format = false;
  std::string_view extension;   ///< if the user named the output file
  std::string_view input_stem;  ///< the input's path without its extension, which may name a tile
  Allowance& memory;
  Findings& findings;
  bool omits_header = false;  ///< though the format has one in a file of its own
};

/// Reads no samples.
Result<Conversion> plan_conversion(const RasterJob& job);

/// The samples that the options pick of a job's source, and how its format would store them.
struct Chosen {
  ViewChain views;
  RasterEncoder encoder;
};
Result<Chosen> choose_samples(const RasterJob& job);

/// Fails for options that the target can honour for no raster at all.
Result<RasterEncoder> check_raster_options(const WriteOptions& options,
                                           MakeRasterEncoder make_encoder,
                                           std::string_view extension);

}  // namespace talus
