// What a format tells the transform about the raster it wants, and how it is then written.
#pragma once

#include <string>

#include "core/sink.h"
#include "kernels/dtype.h"
#include "raster/row_blocks.h"

namespace talus {

enum class Scaling : std::uint8_t {
  real,        ///< store the values that the source's samples mean
  kept,        ///< store the source's samples, and its scale and offset with them
  normalized,  ///< map a range of values onto the type
  counted,  ///< store whole numbers of the steps that --max-error allows, and the step as a scale
};

/// Which nodata values a format can store.
enum class NodataSupport : std::uint8_t { none, finite, any };

/// How much of a raster's geotransform a format stores or uses.
enum class Georeferencing : std::uint8_t { none, one_spacing, spacings, tile_id, whole };

/// A target's own way to store a range of values.
struct FittedCoding {
  double scale;
  double offset;
  Range limits;  ///< of the stored values
};

struct RasterEncoder {
  std::string_view extension;
  DType dtype = DType::float32;
  std::endian endian = std::endian::little;
  bool swaps_itself = false;        ///< honours --endian, but wants samples in the order above
  Scaling scaling = Scaling::real;  ///< unless the user asks to normalize
  NodataSupport nodata_support = NodataSupport::none;
  std::uint32_t max_side = std::numeric_limits<std::uint32_t>::max();
  std::uint32_t max_bands = 1;
  bool south_first = false;
  Georeferencing georeferencing = Georeferencing::none;
  bool names_unit = false;      ///< so heights stay in the source's
  bool keeps_vertical = false;  ///< so depths can stay depths
  bool keeps_mask = false;      ///< as the last band, in place of a nodata value
  /// Whether it stores an item of metadata. Default: none.
  std::function<bool(const MetadataItem&)> keeps_item;
  /// Programs that ignore the header should see voids as pits, not as spikes.
  bool marks_at_bottom = false;
  bool compresses = false;

  /// Default: the range goes to the whole integer type, or to 0..1.
  std::function<Result<FittedCoding>(Range)> fit;
  /// The coding is the same for every range, so neighbours never show seams.
  bool fit_is_fixed = false;

  /// Rows in a block. Default: what fits the cache.
  std::uint32_t block_rows = 0;
  /// All that `write` needs. Default: what the blocks need.
  std::function<std::uint64_t(const RowBlocks&)> memory;
  std::function<Status(const RowBlocks&, Sink&)> write;

  /// A text file beside the output, if the extension is not empty.
  std::string_view sidecar_extension;
  std::function<std::string(const RasterInfo&)> sidecar;

  /// What the output will lack, though the format could hold it. Each becomes a warning.
  std::vector<std::string> losses;
};

/// What a format is asked to write. The target that it answers with may refer to `options`.
struct RasterRequest {
  const RasterInfo& source;
  const WriteOptions& options;
  bool same_format = false;
  std::string_view extension;  ///< if the user named the output file

  [[nodiscard]] bool normalizes() const {
    const auto* mode = std::get_if<Normalize>(&options.normalize);
    return mode == nullptr || *mode != Normalize::where_needed;
  }

  /// Once the source has been given the unit that is asked for.
  [[nodiscard]] bool changes_unit() const {
    return options.unit && source.coding_in_unit().is_scaled();
  }

  /// Whether stored samples and their scale stay as they are.
  [[nodiscard]] bool keeps_samples() const {
    return same_format && !normalizes() && !options.fill && !options.nodata && !changes_unit() &&
           options.precision.value_or(0) == 0 &&
           options.dtype.value_or(source.coding.dtype) == source.coding.dtype;
  }

  /// Whether --max-error allows steps that are at least twice those of the source.
  [[nodiscard]] bool may_round() const {
    const double own_step = is_float(source.coding.dtype) ? 0 : std::abs(source.coding.scale);
    return options.max_error > 0 && options.max_error >= own_step && !source.is_picture &&
           compresses();
  }

  /// For a format that holds every type.
  [[nodiscard]] DType dtype() const {
    const DType own = source.coding.dtype;
    return options.dtype.value_or(
        (source.is_scaled() || changes_unit()) && own != DType::float64 ? DType::float32 : own);
  }

  [[nodiscard]] std::endian endian() const {
    return options.endian.value_or(same_format ? source.endian : std::endian::little);
  }

  /// Whether a format of 16-bit samples with a scale can take the source's as they are.
  [[nodiscard]] bool is_plain_uint16() const {
    return source.coding.dtype == DType::uint16 && !source.coding.nodata && !options.nodata;
  }

  [[nodiscard]] bool compresses() const { return options.compression != Compression::none; }

  [[nodiscard]] Spacing spacing() const {
    const double metres = options.spacing.value_or(kDefaultSpacing);
    return source.spacing.value_or(Spacing{metres, metres});
  }
};

using MakeRasterEncoder = Result<RasterEncoder> (*)(const RasterRequest&);

}  // namespace talus
