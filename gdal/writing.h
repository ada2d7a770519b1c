// Any GDAL dataset, as a file that Talus encodes.
#pragma once

#include <gdal_pam.h>

#include <memory>

namespace talus::gdal {

struct Progress {
  GDALProgressFunc report;
  void* state;
};

/// Returns the new file, opened, or nothing after it has raised a GDAL error.
std::unique_ptr<GDALPamDataset> write_dataset(const char* path, const char* format,
                                              GDALDataset& source, CSLConstList options,
                                              Progress progress);

}  // namespace talus::gdal
