// Rasters that show another raster in part, or upside down, without holding any of it.
#pragma once

#include "raster/raster.h"

namespace talus {

/// Passes on to its source whatever a subclass does not change.
class RasterView : public Raster {
 public:
  RasterView(RasterInfo info, Raster& source) : Raster(std::move(info)), source_(source) {}

  [[nodiscard]] std::optional<BlockGrid> blocks() const override { return source_.blocks(); }
  void expect(const Window& window) final { source_.expect(in_source(window)); }
  void ask(const Window& window, Needs& needs) final { source_.ask(in_source(window), needs); }
  [[nodiscard]] std::uint64_t memory_to_read(std::size_t threads) const final {
    return source_.memory_to_read(threads);
  }
  [[nodiscard]] std::uint64_t widest_row() const final {
    return std::max(info().row_bytes(), source_.widest_row());
  }

 protected:
  [[nodiscard]] const RasterInfo& source_info() const { return source_.info(); }
  Result<Rows> read_source(const Window& window, Buffer& scratch) {
    return source_.read(in_source(window), scratch);
  }

 private:
  [[nodiscard]] virtual Window in_source(const Window& window) const { return window; }

  Raster& source_;
};

/// The same samples with another meaning or geotransform.
class RelabelledView final : public RasterView {
 public:
  RelabelledView(Raster& source, RasterInfo info) : RasterView(std::move(info), source) {}
  Result<Rows> read(const Window& window, Buffer& scratch) override {
    return read_source(window, scratch);
  }
};

/// A view that makes each of its rows from the same row of its source.
class RowwiseView : public RasterView {
 public:
  RowwiseView(Raster& source, RasterInfo info) : RasterView(std::move(info), source) {}
  Result<Rows> read(const Window& window, Buffer& scratch) final;

 private:
  /// `out` is aligned for its samples.
  virtual Status convert_row(Bytes in, MutableBytes out) const = 0;
};

/// The samples in the machine's byte order: in place, or swapped into `room`.
Bytes in_native_order(const RasterInfo& info, Bytes samples, Buffer& room);

/// For a raster that needs a --band, and for one that lacks the band that was asked for.
Failure picture_for_heights(const RasterInfo& info);
Failure no_such_band(std::uint32_t band, std::uint32_t bands);

class BandView final : public RowwiseView {
 public:
  /// `band` counts from 0.
  BandView(Raster& source, std::uint32_t band);

 private:
  Status convert_row(Bytes in, MutableBytes out) const override;

  std::uint32_t band_;
};

class FlippedView final : public RasterView {
 public:
  explicit FlippedView(Raster& source);
  [[nodiscard]] std::optional<BlockGrid> blocks() const override;
  Result<Rows> read(const Window& window, Buffer& scratch) override {
    return TRY(read_source(window, scratch)).flipped();
  }

 private:
  [[nodiscard]] Window in_source(const Window& window) const override {
    return window.with_rows(window.rows.mirrored(info().height));
  }
};

/// What a window of the raster that `info` describes is like.
RasterInfo crop(RasterInfo info, const Window& window);

class WindowView final : public RasterView {
 public:
  WindowView(Raster& source, const Window& window)
      : RasterView(crop(source.info(), window), source), window_(window) {}
  [[nodiscard]] std::optional<BlockGrid> blocks() const override;
  Result<Rows> read(const Window& window, Buffer& scratch) override {
    return read_source(window, scratch);
  }

 private:
  [[nodiscard]] Window in_source(const Window& window) const override {
    return Window::of(window.rect().moved(window_.left, window_.rows.first));
  }

  Window window_;
};

}  // namespace talus
