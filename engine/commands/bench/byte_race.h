// --codecs: races codecs of plain bytes, on the samples of rasters and on other files.
#pragma once

#include "codecs/byte_codecs.h"
#include "commands/bench/race.h"
#include "commands/bench/sample.h"

namespace talus {

/// Gives the summary's "sample_bytes" and "codecs". A codec that does not give back what it was
/// given gets a failed record instead.
Result<Fields> race_byte_codecs(Run& run, std::span<const ByteCodec> codecs, Sample& rasters,
                                Sample& others, const BenchOptions& options);

}  // namespace talus
