#include "core/byte_reader.h"
#include "core/text.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/packed_raster.h"
#include "formats/raw/header.h"
#include "formats/raw/writer.h"
#include "formats/signatures.h"
#include "raster/odd_samples.h"
#include "raster/raster.h"

namespace talus::raw {
namespace {

/// Bands that are stored apart, or rows with gaps between them.
class StridedRaster final : public Raster {
 public:
  StridedRaster(const Source& source, const Layout& layout)
      : Raster(layout.raster), source_(source), layout_(layout) {}

  [[nodiscard]] std::optional<BlockGrid> blocks() const override {
    return plain_blocks(info().width);
  }

  Result<Rows> read(const Window& window, Buffer& scratch) override {
    const RowRange rows = window.rows;
    const std::uint64_t row_bytes = window.width * info().pixel_bytes();
    const std::size_t planes = info().row_bytes() / layout_.run_bytes();
    const MutableBytes out = scratch.reset(rows.count * row_bytes);
    Buffer line;
    for (std::uint64_t plane = 0; plane < planes; ++plane) {
      for (std::uint64_t row = rows.first; row < rows.end(); ++row) {
        const std::uint64_t at = layout_.offset + row * layout_.row_stride +
                                 plane * layout_.band_stride +
                                 window.left * info().pixel_bytes() / planes;
        copy_band(info().coding.dtype, TRY(source_.view(at, row_bytes / planes, line)), {},
                  out.subspan((row - rows.first) * row_bytes), {plane, planes});
      }
    }
    return Rows(out, row_bytes);
  }

 private:
  const Source& source_;
  const Layout& layout_;
};

class RawDocument final : public RasterDocument {
 public:
  RawDocument(const Input& input, Layout layout)
      : RasterDocument(input, {.aux_wins_nodata = layout.header == HeaderKind::envi}),
        layout_(std::move(layout)),
        packed_(layout_.raster, input.source, layout_.offset, RowOrder::north_first),
        strided_(input.source, layout_) {}

  Result<Fields> describe() override {
    Fields own{{"envi_header", layout_.header == HeaderKind::envi},
               {"header_offset", layout_.offset}};
    if (layout_.header == HeaderKind::esri) own.push_back({"esri_header", true});
    return describe_with(std::move(own));
  }

 private:
  Result<StoredRaster> stored() override {
    const bool is_packed = layout_.band_stride == 0 && layout_.row_stride == layout_.run_bytes();
    Raster* samples = is_packed ? static_cast<Raster*>(&packed_) : &strided_;
    if (const auto is_signed = layout_.wide_and_signed) {
      const auto& asked = input().options.input_nodata;
      samples = &wide_.emplace(*samples, *is_signed, asked ? asked : layout_.raster.coding.nodata);
    }
    StoredRaster stored(*samples);
    stored.bands = layout_.bands;
    if (layout_.crs) stored.set_crs(layout_.crs());
    return stored;
  }

  Status check_samples() override {
    TRY(packed_.read_rest());
    const std::uint64_t read = layout_.offset + layout_.raster.total_bytes();
    return StreamReader(input().source, read).skip(layout_.end() - read, "the samples");
  }

  Layout layout_;
  PackedRaster packed_;
  StridedRaster strided_;
  std::optional<WideIntegerView> wide_;
};

/// Samples in rows of unknown length: they can be read through, but not converted.
class ShapelessDocument final : public Document {
 public:
  ShapelessDocument(const Input& input, Failure lack) : input_(input), lack_(std::move(lack)) {}

  Result<Fields> describe() override {
    TRY(verify());
    return Fields{{"width", {}}, {"height", {}}, {"envi_header", false}};
  }

  Result<Raster*> raster() override {
    told_ = true;
    return lack_;
  }

 private:
  Status check() override {
    if (!told_) input_.findings.warn(lack_);
    TRY(Payload(input_.source, 0, input_.source.size(), Payload::Checksum::none).finish());
    return {};
  }

  const Input& input_;
  Failure lack_;
  bool told_ = false;
};

bool has_esri_extension(const Input& input) {
  return std::ranges::any_of(std::array{".bil", ".bip", ".bsq", ".flt"},
                             std::bind_front(ends_with_any_case, input.name));
}

bool has_shared_extension(const Input& input) {
  return ends_with_any_case(input.name, ".raw") || has_esri_extension(input);
}

Result<Size> size_without_header(const Input& input, DType dtype) {
  const std::uint64_t bytes = input.source.size();
  const bool is_type_a_guess = !input.options.input_dtype && dtype == DType::uint16;
  if (const auto size = input.options.input_size) {
    for (const DType wider : {DType::float32, DType::float64}) {
      if (!is_type_a_guess ||
          saturating_product(size->width, size->height, size_of(wider)) != bytes)
        continue;
      return fail(
          Code::missing_required_field,
          "the file has {} bytes for each of {} x {} samples; use --input-dtype, such as {}",
          size_of(wider), size->width, size->height, name_of(wider));
    }
    return *size;
  }
  if (has_esri_extension(input)) {
    return fail(Code::missing_required_field,
                "there is no .hdr beside it; use --input-size WxH with --input-dtype");
  }
  if (const auto side = square_side(bytes, dtype)) return Size{*side, *side};
  if (const auto side = square_side(bytes, DType::float32); side && is_type_a_guess) {
    return fail(Code::missing_required_field,
                "there is no ENVI header, and {} bytes are no square of uint16, but one of {} x {} "
                "float32; use --input-dtype float32",
                bytes, *side, *side);
  }
  return fail(
      Code::missing_required_field,
      "there is no ENVI header, and {} bytes are not a square of {}; use --input-size WxH{}", bytes,
      name_of(dtype),
      is_type_a_guess && bytes % 4 == 0 ? ", and --input-dtype if the samples are of another type"
                                        : "");
}

Result<Layout> layout_from_options(const Input& input) {
  const ReadOptions& options = input.options;
  const bool is_float =
      ends_with_any_case(input.name, ".r32") || ends_with_any_case(input.name, ".flt");
  const DType dtype = options.input_dtype.value_or(is_float ? DType::float32 : DType::uint16);
  for (const Flag flag : {Flag::input_size, Flag::input_dtype, Flag::input_endian})
    input.findings.heed(flag);
  const Size size = TRY(size_without_header(input, dtype));
  Layout layout{.raster = {.width = size.width,
                           .height = size.height,
                           .coding = {.dtype = dtype},
                           .endian = options.input_endian.value_or(std::endian::little)}};
  layout.pack(Interleave::bip);
  return layout;
}

Opened open(const Input& input) {
  const auto described = TRY(layout_from_header(input));
  Result<Layout> layout = described ? *described : layout_from_options(input);
  if (!layout) {
    const Failure lack(layout.error());
    if (has_shared_extension(input) && input.options.format.empty() && !input.options.input_size) {
      return with_reaction(Reaction::skip, lack);
    }
    return std::make_unique<ShapelessDocument>(input, lack);
  }
  const RasterInfo& info = layout->raster;
  TRY(input.source.require(
      layout->offset, layout->end() - layout->offset,
      fmt::format("a raster of {} x {} {}", info.width, info.height, name_of(info.coding.dtype))));
  note_trailing_bytes(input,
                      std::max(layout->end(), layout->offset + layout->row_stride * info.height));
  return std::make_unique<RawDocument>(input, std::move(*layout));
}

}  // namespace

Format format() {
  return {.name = "raw",
          .description = "Raw samples with an ENVI or ESRI header",
          .extensions = {".r16", ".r32"},
          .shared_extensions = {".raw"},
          .probe =
              [](const Input& input) {
                return (has_shared_extension(input) && refuse_stand_in(input.source, "raw")) ||
                       is_described_by_header(input);
              },
          .open = open,
          .raster_encoder = raster_encoder,
          .abilities = {.holds_any_scale = true, .has_header_file = true}};
}

}  // namespace talus::raw
