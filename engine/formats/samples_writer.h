// The counterpart of PackedRaster: uncompressed rows, written as they come.
#pragma once

#include "core/sink.h"
#include "raster/row_blocks.h"
#include "talus/kernels.h"

namespace talus {

inline Status write_samples(const RowBlocks& blocks, Sink& sink) {
  return blocks.in_order([&](Bytes samples) { return sink.append(samples); });
}

/// Returns the CRC of the samples, continued from `crc`.
inline Result<std::uint32_t> write_checksummed_samples(const RowBlocks& blocks, Sink& sink,
                                                       std::uint32_t crc = 0) {
  TRY(blocks.run(
      [](RowRange, Bytes samples) { return Result<std::uint32_t>(kernels::crc32(samples)); },
      [&](Bytes samples, std::uint32_t block_crc) {
        crc = kernels::crc32_combine(crc, block_crc, samples.size());
        return sink.append(samples);
      }));
  return crc;
}

}  // namespace talus
