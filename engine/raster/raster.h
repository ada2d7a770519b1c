// The raster model: north-up rows of band-interleaved samples, read on demand.
#pragma once

#include <algorithm>
#include <any>
#include <bit>
#include <cstring>
#include <memory>
#include <vector>

#include "core/buffer.h"
#include "core/bytes.h"
#include "core/flow.h"
#include "core/handle.h"
#include "core/result.h"
#include "geo/spacing.h"
#include "geo/tile_id.h"
#include "geo/units.h"
#include "kernels/dtype.h"
#include "raster/metadata.h"
#include "raster/window.h"
#include "talus/options.h"

namespace talus {

inline constexpr double kDefaultSpacing = 30;

inline constexpr std::string_view kDegreesWithoutCrs =
    "the grid seems to be in degrees but names no coordinate system, so its spacing counts as "
    "metres; use --input-crs EPSG:4326";

/// Unlike ==, this takes two nodata values that are NaN for the same.
inline bool is_same_coding(const Coding& a, const Coding& b) {
  const auto is_nan = [](const Coding& coding) { return std::isnan(coding.nodata.value_or(0)); };
  return a.dtype == b.dtype && a.scale == b.scale && a.offset == b.offset &&
         (a.nodata == b.nodata || (is_nan(a) && is_nan(b)));
}

/// The coding of the same samples, if they count in the other direction.
inline Coding negated(const Coding& coding) {
  return {coding.dtype, -coding.scale, 0 - coding.offset, coding.nodata};
}

/// Whether a raster's last band says, with a 0, which pixels are missing.
enum class Mask : std::uint8_t {
  none,
  alpha,  ///< the file has it as a band
  apart,  ///< the file keeps it elsewhere, so users do not count it
};

struct RasterInfo {
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t bands = 1;
  Coding coding;  ///< gives metres upwards
  std::endian endian = std::endian::little;
  bool is_picture = false;  ///< the bands are colours
  Mask mask = Mask::none;
  Unit unit;  ///< that the source has its heights in, for a target that can name one
  std::optional<Spacing> spacing;
  std::optional<TileId> tile;
  std::optional<Affine> geotransform;
  Crs crs;

  bool is_point = false;  ///< a sample is the height at its centre, and not that of its area
  MetadataItems metadata;

  /// False if a sidecar, a flag or a unit gave the samples another meaning than their file's.
  bool is_as_stored = true;

  /// From this raster's samples to the source's, once it has been cropped or flipped.
  Affine in_source{.y_per_row = 1};
  /// What only the source's own format can store, for its writer to find.
  std::any native;

  /// Makes the raster cover a tile from edge to edge, if the id has a place.
  void cover(TileId id) {
    tile = id;
    geotransform = geotransform_of(id, width, height);
    crs = geotransform ? crs_of(id.kind) : Crs();
    if (geotransform) spacing = spacing_of(*geotransform, crs, width, height);
  }

  /// The metres upwards that a value of 1 stands for in `unit` and `crs`.
  [[nodiscard]] double metres_per_value() const {
    return crs.is_depth ? -unit.metres : unit.metres;
  }

  /// The coding that gives such values.
  [[nodiscard]] Coding coding_in_unit() const {
    return {coding.dtype, coding.scale / metres_per_value(),
            coding.offset / metres_per_value() + 0.0, coding.nodata};
  }

  [[nodiscard]] bool lacks_crs_in_degrees() const {
    return geotransform && !crs.is_known() && !crs.in_degrees &&
           looks_like_degrees(*geotransform, width, height);
  }

  [[nodiscard]] Window whole() const { return {0, width, {0, height}}; }
  [[nodiscard]] std::uint32_t value_bands() const { return mask == Mask::none ? bands : bands - 1; }
  [[nodiscard]] std::uint64_t pixel_bytes() const { return bands * size_of(coding.dtype); }
  [[nodiscard]] std::uint64_t row_bytes() const { return width * pixel_bytes(); }
  [[nodiscard]] std::uint64_t total_bytes() const {
    return saturating_product(row_bytes(), height);
  }
  [[nodiscard]] bool is_scaled() const { return coding.is_scaled(); }
  [[nodiscard]] bool is_in_place() const { return in_source == Affine{.y_per_row = 1}; }
};

/// A view of rows in memory. Flipping and cropping it moves no samples.
class Rows {
 public:
  Rows() = default;
  Rows(Bytes packed, std::size_t row_bytes)
      : first_(packed.data()),
        stride_(static_cast<std::ptrdiff_t>(row_bytes)),
        row_bytes_(row_bytes),
        count_(static_cast<std::uint32_t>(packed.size() / row_bytes)) {}

  [[nodiscard]] std::uint32_t count() const { return count_; }

  Bytes operator[](std::uint32_t row) const { return {first_ + row * stride_, row_bytes_}; }

  /// The rows as one run of bytes, if they are one.
  [[nodiscard]] std::optional<Bytes> packed() const {
    if (count_ > 1 && stride_ != static_cast<std::ptrdiff_t>(row_bytes_)) return std::nullopt;
    return Bytes(first_, row_bytes_ * count_);
  }

  [[nodiscard]] Rows flipped() const {
    Rows rows = *this;
    rows.first_ = (*this)[count_ - 1].data();
    rows.stride_ = -stride_;
    return rows;
  }

  [[nodiscard]] Rows slice(RowRange range) const {
    Rows rows = *this;
    rows.first_ = (*this)[range.first].data();
    rows.count_ = range.count;
    return rows;
  }

  [[nodiscard]] Rows columns(std::size_t skipped_bytes, std::size_t kept_bytes) const {
    Rows rows = *this;
    rows.first_ += skipped_bytes;
    rows.row_bytes_ = kept_bytes;
    return rows;
  }

  [[nodiscard]] Rows window(const Window& window, std::size_t pixel_bytes) const {
    return slice(window.rows).columns(window.left * pixel_bytes, window.width * pixel_bytes);
  }

  void copy_to(MutableBytes out) const {
    for (std::uint32_t row = 0; row < count_; ++row) {
      copy_bytes((*this)[row], out.subspan(row * row_bytes_, row_bytes_));
    }
  }

 private:
  const std::byte* first_ = nullptr;
  std::ptrdiff_t stride_ = 0;
  std::size_t row_bytes_ = 0;
  std::uint32_t count_ = 0;
};

class Raster : Pinned {
 public:
  explicit Raster(RasterInfo info) : info_(std::move(info)) {}
  virtual ~Raster() = default;

  [[nodiscard]] const RasterInfo& info() const { return info_; }

  /// Nothing if any rows cost as little as others, and only all of them together can be checked.
  [[nodiscard]] virtual std::optional<BlockGrid> blocks() const { return std::nullopt; }
  [[nodiscard]] bool is_checked_by_blocks() const { return blocks() && blocks()->is_checked_alone; }

  /// Says that this window will be read, and nothing else, so that a distant file can be fetched
  /// ahead. An empty one says that reads will follow no order.
  virtual void expect(const Window& /*window*/) {}
  /// Adds the tasks that reading this window would have to wait for. Threads may call at once.
  virtual void ask(const Window& /*window*/, Needs& /*needs*/) {}

  /// Any window, in place or copied to `scratch`. Threads may read at the same time.
  virtual Result<Rows> read(const Window& window, Buffer& scratch) = 0;

  /// What it takes besides the scratch, if so many threads read.
  [[nodiscard]] virtual std::uint64_t memory_to_read(std::size_t /*threads*/) const { return 0; }

  /// The bytes of a row at the widest stage between the file and here.
  [[nodiscard]] virtual std::uint64_t widest_row() const { return info_.row_bytes(); }

 private:
  RasterInfo info_;
};

/// Packed samples that someone else keeps in memory.
class MemoryRaster final : public Raster {
 public:
  MemoryRaster(RasterInfo info, Bytes samples) : Raster(std::move(info)), samples_(samples) {}

  [[nodiscard]] std::optional<BlockGrid> blocks() const override { return BlockGrid{}; }

  Result<Rows> read(const Window& window, Buffer& /*scratch*/) override {
    return Rows(samples_, info().row_bytes()).window(window, info().pixel_bytes());
  }

 private:
  Bytes samples_;
};

/// Where one band's samples lie among those of `bands` bands.
struct BandSlot {
  std::size_t band = 0;
  std::size_t bands = 1;
};

/// Copies as many samples as both sides hold.
inline void copy_band(DType dtype, Bytes in, BandSlot from, MutableBytes out, BandSlot to) {
  visit_dtype(dtype, [&]<class T>(T) {
    const std::size_t count = std::min(in.size() / from.bands, out.size() / to.bands) / sizeof(T);
    for (std::size_t i = 0; i < count; ++i) {
      std::memcpy(&out[(i * to.bands + to.band) * sizeof(T)],
                  &in[(i * from.bands + from.band) * sizeof(T)], sizeof(T));
    }
  });
}

class ViewChain {
 public:
  /// `base` must outlive the chain.
  explicit ViewChain(Raster& base) : top_(&base) {}

  [[nodiscard]] Raster& top() const { return *top_; }
  [[nodiscard]] const RasterInfo& info() const { return top_->info(); }

  /// A view takes its source as its first argument.
  template <class View, class... Arguments>
  void add(Arguments&&... arguments) {
    top_ = views_.emplace_back(std::make_unique<View>(*top_, std::forward<Arguments>(arguments)...))
               .get();
  }

 private:
  std::vector<std::unique_ptr<Raster>> views_;
  Raster* top_;
};

}  // namespace talus
