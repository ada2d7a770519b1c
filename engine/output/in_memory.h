// Encoding and decoding without files, for the library, the benchmarks and the corpus generator.
#pragma once

#include "formats/format.h"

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
Status with_document(const EncodedFile& file, Allowance& memory,
                     const std::function<Status(Document&)>& use, const ReadOptions& options = {});

struct LoadedRaster {
  RasterInfo info;
  Buffer samples;
};

/// Decodes all of a document's raster, and verifies the document.
Result<LoadedRaster> load_raster(Document& document, Allowance& memory);

}  // namespace talus
