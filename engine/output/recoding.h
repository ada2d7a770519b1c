// Chooses how a source's values are stored in an output: scale, offset, nodata and fill.
#pragma once

#include "raster/raster_encoder.h"
#include "talus/kernels.h"

namespace talus {

struct Recoding {
  Coding to;
  kernels::RescaleOptions rescale;
  std::optional<double> max_error;
  /// Heights are first rounded to multiples of this, unless it is 0.
  double step = 0;
  /// The value that nodata becomes, if the user did not choose it.
  std::optional<double> unasked_fill;
  bool is_normalized = false;
  /// The range came from this raster alone, so its neighbours will get another.
  bool stands_alone = false;
  /// What is wrong if any sample turns out to be nodata.
  std::optional<Failure> fill_problem;
};

/// The blocks of the source. They are asked for only if the choice depends on all of its heights.
using SurveySource = std::function<Result<RowBlocks>()>;

Result<Recoding> choose_recoding(const RasterRequest& request, const RasterEncoder& encoder,
                                 const SurveySource& survey);

/// Fails if `--nodata` is no nodata value that the target can store.
Status check_nodata(const WriteOptions& options, const RasterEncoder& encoder);

}  // namespace talus
