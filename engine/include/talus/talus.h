// The Talus library: open and read datasets, encode grids, and run any command.
//
// Bad input is reported in findings, never by an exception. Any thread may call any function.
// Later releases may add fields at the end of these structs, so set them by name.
#pragma once

#include <array>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <stop_token>
#include <system_error>
#include <utility>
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
  std::string json;    ///< the whole record, as docs/commands.md describes it
};

struct Place {
  std::array<double, 6> geotransform{0, 1, 0, 0, 0, -1};  ///< in GDAL's order
  int epsg = 0;
  bool in_degrees = false;
  std::string wkt;  ///< of a coordinate system that has no EPSG code
  int vertical_epsg = 0;
};

/// A raster in memory: north row first, bands interleaved, in the machine's byte order. Its coding
/// gives metres upwards, and a mask has become its nodata value.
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

/// Columns and rows of a dataset, counted from its north-west corner.
struct Region {
  std::uint32_t left = 0;
  std::uint32_t top = 0;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
};

/// Terrain that is open, of which only what is asked for is read. Copies share it.
class Dataset {
 public:
  /// A file, a URL, a VRT, or a member such as "a.zip!/b.hgt".
  TALUS_API explicit Dataset(const std::string& path, const ReadOptions& options = {});
  /// Files and folders as one, on the grid that `talus mosaic` would give them.
  TALUS_API Dataset(const std::vector<std::string>& paths, const ReadOptions& options,
                    const SurfaceOptions& surface, const GridOptions& grid = {});

  /// Its grid has no samples, and is not there if the dataset could not be opened.
  [[nodiscard]] TALUS_API const Decoded& info() const;
  /// Metres upwards as float64, with NaN for a void. What is read is checked.
  [[nodiscard]] TALUS_API Decoded read(const Region& region) const;
  /// Checks all of it, as `talus verify` does.
  [[nodiscard]] TALUS_API FileReport check() const;
  /// Differs between two openings if the heights may. 0 if it could not be opened.
  [[nodiscard]] TALUS_API std::uint64_t fingerprint() const;

  class State;

 private:
  std::shared_ptr<State> state_;
};

// A path is what a Dataset takes. Some formats have no signature, and are told by `name`. A file of
// no known format fails, and so does a whole archive: use `run` for those. A call may use half of
// the machine's memory.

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

  bool strict = false;  ///< a warning counts as a failure
  std::vector<std::string> notes;
  /// Every number in the summary by its place there, such as "bytes" or "engine.scale_z".
  std::map<std::string, double> numbers;
  std::string json;  ///< the whole summary, as docs/commands.md describes it

  [[nodiscard]] bool passed() const {
    return failed == 0 && !cancelled && error.empty() && !(strict && warning > 0);
  }
};

/// Anything that `talus` can be asked to do. docs/commands.md has the names.
struct Command {
  std::string name;  ///< such as "verify"
  std::vector<std::string> paths;
  /// Such as {"baseline", "store.db"}, or {"strict", ""} for one that takes no value.
  std::vector<std::pair<std::string, std::string>> options;
};

struct RunProgress {
  std::uint64_t done = 0;
  std::optional<std::uint64_t> total;  ///< once it is known
  std::string_view unit;               ///< such as "files" or "tiles"
  std::uint64_t bytes = 0;
  std::uint64_t total_bytes = 0;
  double seconds = 0;
};

/// Any of these may be left empty. They are called from the run's threads, one call at a time. What
/// one throws ends the run and passes through.
struct Reporter {
  std::function<void(const FileReport&)> on_file;
  std::function<void(const RunProgress&)> on_progress;
  std::function<void(std::string_view)> on_note;  ///< for one that cannot wait for the summary
  /// Takes what the command would print, and returns what kept it from doing so. With this,
  /// messages spell options as they are typed on a command line.
  std::function<std::error_code(std::string_view)> print;
  bool prints_in_colour = false;
};

TALUS_API BatchSummary run(const Command& command, const Reporter& reporter = {},
                           const std::stop_token& stop = {});

/// `verify` or `convert`, with the options as fields. `on_file` is that of a Reporter.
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
