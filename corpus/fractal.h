// An endless mountain landscape, computed as it is read. Neighbouring windows meet exactly.
#pragma once

#include "raster/raster.h"

namespace talus::corpus {

class FractalTerrain final : public Raster {
 public:
  /// `left` and `top` count samples, which are 30 m apart. Heights are float32 metres.
  FractalTerrain(std::uint64_t seed, Size size, std::uint64_t left = 0, std::uint64_t top = 0)
      : Raster({.width = size.width,
                .height = size.height,
                .spacing = Spacing{kDefaultSpacing, kDefaultSpacing}}),
        seed_(seed),
        left_(left),
        top_(top) {}

  Result<Rows> read(const Window& window, Buffer& scratch) override;

 private:
  std::uint64_t seed_;
  std::uint64_t left_;
  std::uint64_t top_;
};

}  // namespace talus::corpus
