// Chooses how a source's values are stored in an output: scale, offset, nodata and fill.
#pragma once

#include "raster/raster_encoder.h"
#include "talus/kernels.h"

namespace talus {

struct Recoding {
  Coding to;
  kernels::RescaleOptions rescale;
  /// The value that nodata becomes, if the user did not choose it.
  std::optional<double> unasked_fill;
  bool is_normalized = false;
  /// The range came from this raster alone, so its neighbours will get another.
  bool stands_alone = false;
  /// What is wrong if any sample turns out to be nodata.
  std::optional<Failure> fill_problem;
};

/// Reads the whole source, so it is called only if need be.
using SurveySource = std::function<Result<kernels::Statistics>()>;

Result<Recoding> choose_recoding(const RasterRequest& request, const RasterEncoder& encoder,
                                 const SurveySource& survey);

/// Fails if `--nodata` is no nodata value that the target can store.
Status check_nodata(const WriteOptions& options, const RasterEncoder& encoder);

}  // namespace talus
