// A file that Talus decodes, as a GDAL dataset.
#pragma once

#include <gdal_pam.h>
#include <talus/talus.h>

#include <memory>

namespace talus::gdal {

/// Passes the findings on as GDAL's errors and warnings. False if the file failed.
bool announce(const char* path, const FileReport& report);

/// Reads through GDAL's virtual file systems, and verifies the whole file.
std::optional<Grid> read_grid(const char* path);

/// Without a vertical system, since a grid's heights are metres whatever that one's unit is.
OGRSpatialReference system_of(const Place& place);

std::unique_ptr<GDALPamDataset> open_dataset(const char* path);

}  // namespace talus::gdal
