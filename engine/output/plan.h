// Plans the conversion of a raster, and runs it when asked to.
#pragma once

#include "core/memory_budget.h"
#include "raster/conversion.h"
#include "raster/raster_encoder.h"
#include "raster/view_chain.h"

namespace talus {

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
