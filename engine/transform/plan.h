// Plans the conversion of a raster, and runs it when asked to.
#pragma once

#include "core/memory_budget.h"
#include "raster/conversion.h"
#include "raster/raster_target.h"

namespace talus {

/// What it refers to must outlive the Conversion.
struct RasterJob {
  Raster& source;
  const WriteOptions& options;
  MakeRasterTarget make_target;
  bool same_format = false;
  std::string_view extension;  ///< if the user named the output file
  std::string_view place;      ///< the input's path without its extension, which may name a tile
  Allowance& memory;
  Findings& findings;
};

/// Reads no samples.
Result<Conversion> plan_conversion(const RasterJob& job);

/// The band of `source` that the options pick. It is kept in `view` unless it is all of `source`.
Result<Raster*> select_band(Raster& source, const WriteOptions& options, std::uint32_t most_bands,
                            std::unique_ptr<Raster>& view);

/// Fails for options that the target can honour for no raster at all.
Result<RasterTarget> check_raster_options(const WriteOptions& options, MakeRasterTarget make_target,
                                          std::string_view extension);

}  // namespace talus
