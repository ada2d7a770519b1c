// Encoding and decoding without files, for the library, the benchmarks and the corpus generator.
#pragma once

#include "dataset/dataset.h"

namespace talus {

struct EncodedFile {
  std::string name;
  std::vector<std::byte> bytes;
  std::string sidecar;  ///< the ENVI header of a raw file
};

/// `file` keeps its capacity, so a loop that encodes takes no page faults.
Status encode_in_memory(Raster& raster, const WriteOptions& options, Allowance& memory,
                        Findings& findings, EncodedFile& file);

/// Opens the file in whichever format it has, and calls `use`.
Status with_dataset(const EncodedFile& file, Allowance& memory,
                    const std::function<Status(const OpenDataset&)>& use,
                    const ReadOptions& options = {});

struct LoadedRaster {
  RasterInfo info;
  Buffer samples;
};

/// Decodes all of a dataset's raster, and checks the dataset.
Result<LoadedRaster> load_raster(const OpenDataset& dataset);

}  // namespace talus
