// Settings for reading and writing. Each one mirrors the flag of the same name in docs/commands.md.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "talus/samples.h"

namespace talus {

enum class MeshKind : std::uint8_t { jis_x0410 = 1, xyz = 2 };

/// Where a tile lies, as MTI1 stores it: a JIS mesh code, or `zoom << 58 | quadkey`.
struct TileId {
  MeshKind kind = MeshKind::xyz;
  std::uint64_t id = 0;

  friend bool operator==(const TileId&, const TileId&) = default;
};

/// How colours stand for heights, in PNG or any other format. `gsi` is only read.
enum class PngEncoding : std::uint8_t { grey, terrain_rgb, terrarium, gsi };

enum class HeightUnit : std::uint8_t { metre, foot, us_survey_foot, centimetre, millimetre };

/// Those after `deflate` are for GeoTIFF.
enum class Compression : std::uint8_t { none, deflate, zstd, lerc, lerc_zstd, jxl };

/// What a GeoTIFF takes the differences of before it compresses them.
enum class Prediction : std::uint8_t { none, integer, floating_point };

enum class Normalize : std::uint8_t { where_needed, file, corpus };

enum class ExistingOutput : std::uint8_t { fail, overwrite, resume };

struct Size {
  std::uint32_t width = 0;
  std::uint32_t height = 0;
};

/// In degrees. West may exceed east, across the antimeridian.
struct Bounds {
  double west = 0;
  double south = 0;
  double east = 0;
  double north = 0;
};

enum class Resampling : std::uint8_t { nearest, bilinear, cubic, average };
enum class GameEngine : std::uint8_t { unreal, unity, godot };

struct ReadOptions {
  std::string format;  ///< empty: detect it
  PngEncoding input_encoding = PngEncoding::grey;
  std::optional<Size> input_size;
  std::optional<DType> input_dtype;
  std::optional<std::endian> input_endian;
  std::optional<double> input_nodata;
  std::string input_crs;  ///< empty: the file's
  std::optional<HeightUnit> input_unit;
  std::optional<double> input_spacing;
  std::optional<Range> input_range;
  std::string input_vertical;  ///< empty: the file's
  std::string input_variable;  ///< the raster to read, of a file that has several
};

struct WriteOptions {
  std::string format;
  std::string dialect;
  std::optional<DType> dtype;
  std::optional<std::endian> endian;
  std::optional<Compression> compression;
  std::optional<int> level;
  std::variant<Normalize, Range> normalize;
  bool clamp = false;
  std::optional<double> nodata;
  std::optional<double> fill;
  std::optional<std::uint32_t> band;  ///< counted from 1
  std::optional<double> spacing;
  std::optional<std::uint64_t> tile_id;
  std::optional<MeshKind> mesh_kind;
  PngEncoding encoding = PngEncoding::grey;
  bool flip_y = false;
  std::optional<std::uint32_t> split;
  std::uint32_t overlap = 0;
  bool strings = false;
  std::optional<double> precision;
  std::optional<HeightUnit> unit;   ///< in which a GeoTIFF stores its heights
  std::optional<double> max_error;  ///< in metres
  std::optional<Prediction> predictor;
  std::optional<std::uint32_t> block;  ///< the side of a GeoTIFF's tiles

  friend bool operator==(const WriteOptions&, const WriteOptions&) = default;
};

/// Whether a coarse output may be made from the overviews inside its inputs.
enum class Overviews : std::uint8_t { automatic, none };

/// Which of two inputs wins where they overlap: the finer, or the one under the later path.
enum class Priority : std::uint8_t { finer, order };

/// How many inputs become one surface.
struct SurfaceOptions {
  std::optional<Bounds> bounds;
  Resampling resample = Resampling::bilinear;
  std::uint32_t input_overlap = 0;
  bool skip_damaged = false;
  Overviews overviews = Overviews::automatic;
  Priority priority = Priority::finer;
  double blend = 0;       ///< in metres
  double fill_voids = 0;  ///< in metres
  std::string vertical;   ///< empty: heights are not shifted
};

/// The grid of a mosaic. Its spacing is that of WriteOptions.
struct GridOptions {
  std::string crs;  ///< empty: the inputs'
  std::optional<Size> size;
  std::optional<GameEngine> engine;  ///< --for
};

/// The tiles of a pyramid. Their format is that of WriteOptions.
struct TileOptions {
  std::optional<std::array<std::uint32_t, 2>> zoom;  ///< the least and the greatest
  std::optional<Size> tile_size;
  std::optional<std::uint32_t> mesh_level;
  std::string name = "Terrain";
  std::string attribution;
  bool sparse = false;
};

}  // namespace talus
