// The Talus library: verify, decode and encode single files, and run batches.
//
// Bad input is reported in findings, never by an exception. Any thread may call any function.
// Later releases may add fields at the end of these structs, so set them by name.
#pragma once

#include <array>
#include <filesystem>
#include <functional>
#include <span>
#include <stop_token>
#include <vector>

#include "talus/finding.h"
#include "talus/options.h"

namespace talus {

/// Such as "1.0.0".
TALUS_API std::string_view version();

struct FileReport {
  std::string path;
  Verdict verdict = Verdict::ok;
  std::string format;  ///< empty if it is unknown
  std::string dialect;
  std::uint64_t bytes = 0;
  std::vector<Finding> findings;
  std::string output;  ///< of a conversion
};

struct Place {
  std::array<double, 6> geotransform{0, 1, 0, 0, 0, -1};  ///< in GDAL's order
  int epsg = 0;
  bool in_degrees = false;
  std::string wkt;  ///< of a coordinate system that has no EPSG code
};

/// A raster in memory: north row first, bands interleaved, in the machine's byte order. Its coding
/// gives metres, and a mask has become its nodata value.
struct Grid {
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t bands = 1;
  Coding coding;
  std::vector<std::byte> samples;
  std::optional<double> spacing;  ///< metres between samples
  std::optional<TileId> tile;
  std::optional<Place> place;
};

struct Decoded {
  FileReport report;
  std::optional<Grid> grid;  ///< unless the file failed
};

struct Encoded {
  FileReport report;
  std::vector<std::byte> bytes;  ///< empty if it failed
  std::string envi_header;       ///< belongs beside a raw file
};

// Some formats have no signature, and are told by `name`. A file of no known format fails, and so
// does an archive: use `run_batch` for those. A call may use half of the machine's memory.

TALUS_API FileReport verify_file(const std::filesystem::path& path,
                                 const ReadOptions& options = {});
TALUS_API FileReport verify_bytes(std::span<const std::byte> bytes, std::string_view name = {},
                                  const ReadOptions& options = {});

/// Verifies the file too.
TALUS_API Decoded decode_file(const std::filesystem::path& path, const ReadOptions& options = {});
TALUS_API Decoded decode_bytes(std::span<const std::byte> bytes, std::string_view name = {},
                               const ReadOptions& options = {});

TALUS_API Encoded encode(const Grid& grid, const WriteOptions& options);

struct BatchOptions {
  std::vector<std::filesystem::path> paths;
  std::filesystem::path output;  ///< empty: verify, rather than convert
  ReadOptions read;
  WriteOptions write;
  ExistingOutput existing = ExistingOutput::fail;
  std::vector<std::string> include;
  std::vector<std::string> exclude;
  std::size_t threads = 0;   ///< 0: one for each core
  std::uint64_t memory = 0;  ///< in bytes. 0: half of what there is
};

struct BatchSummary {
  std::uint64_t ok = 0;
  std::uint64_t warning = 0;
  std::uint64_t failed = 0;
  std::uint64_t skipped = 0;
  bool cancelled = false;
  std::string error;  ///< why the batch could not be done

  [[nodiscard]] bool passed() const { return failed == 0 && !cancelled && error.empty(); }
};

/// Calls `on_file` from the batch's threads, one call at a time. What it throws ends the batch and
/// passes through.
TALUS_API BatchSummary run_batch(const BatchOptions& options,
                                 const std::function<void(const FileReport&)>& on_file = {},
                                 const std::stop_token& stop = {});

/// Joins the batch's inputs into its one `output`, as `talus mosaic` does.
TALUS_API BatchSummary run_mosaic(const BatchOptions& options, const SurfaceOptions& surface = {},
                                  const GridOptions& grid = {},
                                  const std::function<void(const FileReport&)>& on_file = {},
                                  const std::stop_token& stop = {});

/// Makes the batch's inputs into a pyramid in its `output`, as `talus tiles` does.
TALUS_API BatchSummary run_tiles(const BatchOptions& options, const SurfaceOptions& surface = {},
                                 const TileOptions& tiling = {},
                                 const std::function<void(const FileReport&)>& on_file = {},
                                 const std::stop_token& stop = {});

}  // namespace talus
