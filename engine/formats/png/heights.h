// How a PNG's pixels stand for heights: a pCAL chunk, or one of the RGB encodings.
#pragma once

#include "core/byte_writer.h"
#include "raster/raster_encoder.h"

namespace talus::png {

struct Calibration {
  double scale = 1;
  double offset = 0;
  /// The value of every possible sample, if no scale and offset give them.
  std::vector<double> table;
  Unit unit;
};

Result<Calibration> parse_calibration(std::string_view data, std::uint32_t largest_sample);

/// The data of a pCAL chunk for 16-bit samples.
ByteWriter format_calibration(const Coding& coding);

Result<RasterEncoder> raster_encoder(const RasterRequest& request);

}  // namespace talus::png
