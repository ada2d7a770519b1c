#include "core/names.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/checks.h"
#include "formats/describe.h"
#include "formats/packed_raster.h"
#include "formats/raw/envi.h"
#include "formats/raw/raw.h"
#include "formats/raw/writer.h"
#include "formats/square.h"
#include "raster/strided_copy.h"

namespace talus::raw {
namespace {

/// Bands that are stored apart, line by line or whole.
class PlanarRaster final : public Raster {
 public:
  PlanarRaster(const Source& source, const Layout& layout)
      : Raster(layout.raster),
        source_(source),
        offset_(layout.offset),
        interleave_(layout.interleave) {}

  Result<Rows> read(RowRange rows, Buffer& scratch) override {
    const std::uint64_t row_bytes = info().row_bytes();
    const std::uint64_t line_bytes = row_bytes / info().bands;
    const MutableBytes out = scratch.reset(rows.count * row_bytes);
    Buffer line;
    for (std::uint64_t band = 0; band < info().bands; ++band) {
      for (std::uint64_t row = rows.first; row < rows.end(); ++row) {
        const std::uint64_t index =
            interleave_ == Interleave::bil ? row * info().bands + band : band * info().height + row;
        const Bytes samples = TRY(source_.view(offset_ + index * line_bytes, line_bytes, line));
        copy_band(info().coding.dtype, samples, {}, out.subspan((row - rows.first) * row_bytes),
                  {band, info().bands});
      }
    }
    return Rows(out, row_bytes);
  }

 private:
  const Source& source_;
  std::uint64_t offset_;
  Interleave interleave_;
};

class RawDocument final : public Document {
 public:
  RawDocument(const Source& source, const Layout& layout, bool has_header)
      : layout_(layout),
        has_header_(has_header),
        packed_(layout.raster, source, layout.offset, RowOrder::north_first),
        planar_(source, layout) {}

  Result<Fields> describe() override {
    return describe_raster(layout_.raster,
                           {{"envi_header", has_header_}, {"header_offset", layout_.offset}});
  }

  Result<Raster*> raster() override {
    if (!layout_.obstacle.empty()) {
      return inapplicable(Code::not_representable, "{}", layout_.obstacle);
    }
    return layout_.interleave == Interleave::bip ? static_cast<Raster*>(&packed_) : &planar_;
  }

 private:
  Status check() override { return packed_.read_rest(); }

  Layout layout_;
  bool has_header_;
  PackedRaster packed_;
  PlanarRaster planar_;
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

Result<std::optional<Layout>> layout_from_header(const Input& input) {
  if (input.sidecars == nullptr) return std::nullopt;
  for (const std::string_view stem : {input.name, before_last_dot(input.name)}) {
    const auto header = TRY(input.sidecars->open(stem, ".hdr", input.memory));
    if (!header || header->bytes->size() > kMiB) continue;
    const std::string& candidate = header->name;
    Buffer room;
    const std::string text =
        decode_text_file(as_text(TRY(header->bytes->view(0, header->bytes->size(), room))));
    if (is_envi_header(text)) return TRY(parse_envi_header(text));
    // Going on without it would silently lose the type, the byte order and the scale.
    if (const Status real = refuse_stand_in(*header->bytes, "ENVI"); !real) {
      return fail(real.error().code, "{}: {}", candidate, real.error().message);
    }
    input.findings.warn(
        fail(Code::inconsistent_field, "{} is no ENVI header, and is ignored", candidate));
  }
  return std::nullopt;
}

Result<Layout> layout_from_options(const Input& input) {
  const ReadOptions& options = input.options;
  const DType dtype = options.input_dtype.value_or(
      ends_with_any_case(input.name, ".r32") ? DType::float32 : DType::uint16);
  const auto side = square_side(input.source.size(), dtype);
  if (!options.input_size && !side) {
    return fail(
        Code::missing_required_field,
        "there is no ENVI header, and {} bytes are not a square of {}; use --input-size WxH",
        input.source.size(), name_of(dtype));
  }
  const Size size = options.input_size.value_or(Size{side.value_or(0), side.value_or(0)});
  return Layout{.raster = {.width = size.width,
                           .height = size.height,
                           .coding = {.dtype = dtype},
                           .endian = options.input_endian.value_or(std::endian::little)}};
}

bool has_shared_extension(const Input& input) { return ends_with_any_case(input.name, ".raw"); }

Opened open(const Input& input) {
  const auto described = TRY(layout_from_header(input));
  const Result<Layout> layout = described ? *described : layout_from_options(input);
  if (!layout) {
    const Failure lack(layout.error());
    if (has_shared_extension(input) && input.options.format.empty()) {
      return with_reaction(Reaction::skip, lack);
    }
    return std::make_unique<ShapelessDocument>(input, lack);
  }
  const RasterInfo& info = layout->raster;
  TRY(input.source.require(
      layout->offset, info.total_bytes(),
      fmt::format("a raster of {} x {} {}", info.width, info.height, name_of(info.coding.dtype))));
  note_trailing_bytes(input, layout->offset + info.total_bytes());
  return std::make_unique<RawDocument>(input.source, *layout, described.has_value());
}

}  // namespace

Format format() {
  return {.name = "raw",
          .description = "Raw samples with an ENVI header",
          .extensions = {".r16", ".r32"},
          .shared_extensions = {".raw"},
          .probe =
              [](const Input& input) {
                return has_shared_extension(input) && refuse_stand_in(input.source, "raw");
              },
          .open = open,
          .raster_target = raster_target};
}

}  // namespace talus::raw
