#include "formats/raw/header.h"

#include "core/path.h"
#include "core/text.h"
#include "formats/foreign.h"
#include "formats/georeferencing/esri_keys.h"
#include "formats/georeferencing/sidecar_files.h"
#include "formats/raw/envi.h"
#include "formats/registry.h"

namespace talus::raw {
namespace {

EsriKeys keys_in(std::string_view text) {
  EsriKeys keys;
  for (const std::string_view line : lines_of(text)) {
    if (const auto words = words_of(line); words.size() >= 2) keys.add(words[0], words[1]);
  }
  return keys;
}

/// Many headers state no type. These are GDAL's guesses.
Result<DType> sample_type(const EsriKeys& keys, const Input& input, const RasterInfo& raster) {
  const std::string_view kind = keys.word("pixeltype");
  const std::uint64_t samples = saturating_product(raster.width, raster.height, raster.bands);
  const bool is_float =
      kind.starts_with('f') ||
      (kind.empty() &&
       (ends_with_any_case(input.name, ".flt") ||
        (!keys.has("nbits") &&
         (keys.has("cellsize") || input.source.size() == saturating_product(samples, 4)))));
  const bool is_signed =
      kind.starts_with('s') || (kind.empty() && raster.coding.nodata.value_or(0) < 0);
  const std::uint32_t bits =
      TRY(keys.count("nbits", 1,
                     is_float                                                ? 32
                     : input.source.size() == saturating_product(samples, 2) ? 16
                                                                             : 8));
  if (bits == 8) return is_signed ? DType::int8 : DType::uint8;
  if (bits == 16 && !kind.starts_with('f')) return is_signed ? DType::int16 : DType::uint16;
  if (bits == 32) return is_float ? DType::float32 : is_signed ? DType::int32 : DType::uint32;
  if (bits == 64 && is_float) return DType::float64;
  return inapplicable(Code::not_representable, "Talus does not read ESRI samples of {} bits", bits);
}

Status read_strides(const EsriKeys& keys, Layout& layout) {
  const auto interleave = keys.has("layout")
                              ? from_name<Interleave>(kInterleaveNames, keys.word("layout"))
                              : Interleave::bil;
  if (!interleave) return keys.invalid("layout");
  layout.offset = TRY(keys.count("skipbytes", 0, 0));
  layout.pack(*interleave);
  // Writers fill these in carelessly, so they count only where they add a gap.
  const std::uint64_t line =
      std::max<std::uint64_t>(layout.run_bytes(), TRY(keys.count("bandrowbytes", 0, 0)));
  if (interleave == Interleave::bsq) {
    if (layout.band_stride != 0)
      layout.band_stride =
          saturating_sum(layout.band_stride, TRY(keys.count("bandgapbytes", 0, 0)));
    return {};
  }
  if (layout.band_stride != 0) layout.band_stride = line;
  layout.row_stride =
      std::max<std::uint64_t>({layout.row_stride, layout.band_stride * layout.raster.bands,
                               TRY(keys.count("totalrowbytes", 0, 0))});
  return {};
}

bool is_esri_header(std::string_view text) {
  const EsriKeys keys = keys_in(text);
  return keys.has("ncols") || keys.has("nrows");
}

/// The name and the size of `input` decide what the header leaves open.
Result<Layout> parse_esri_header(std::string_view text, const Input& input) {
  const EsriKeys keys = keys_in(text);
  Layout layout{.header = HeaderKind::esri};
  RasterInfo& raster = layout.raster;
  raster.width = TRY(keys.count("ncols", 1));
  raster.height = TRY(keys.count("nrows", 1));
  raster.bands = TRY(keys.count("nbands", 1, 1));
  if (raster.bands > std::numeric_limits<std::uint16_t>::max()) return keys.invalid("nbands");
  raster.coding.nodata = TRY(keys.nodata());
  raster.coding.dtype = TRY(sample_type(keys, input, raster));
  const std::string_view order = keys.word("byteorder");
  if (order.find_first_of("ilm") != 0 && !order.empty()) return keys.invalid("byteorder");
  raster.endian = order.empty() || order.starts_with('m') ? std::endian::big : std::endian::little;
  raster.geotransform = TRY(keys.geotransform(raster.height));
  TRY(read_strides(keys, layout));
  return layout;
}

constexpr std::array<std::string_view, 12> kUsualExtensions{".r16", ".r32", ".raw", ".dat",
                                                            ".img", ".bil", ".bip", ".bsq",
                                                            ".flt", ".bin", ".dem", ".envi"};

bool has_usual_name(std::string_view name) {
  return name.find('.') == std::string_view::npos ||
         std::ranges::any_of(kUsualExtensions, std::bind_front(ends_with_any_case, name));
}

/// Whether another file of the same stem has just the size that the header asks for.
bool belongs_to_sibling(const Input& input, const Layout& layout) {
  return std::ranges::any_of(kUsualExtensions, [&](std::string_view extension) {
    return input.memory.lend([&] {
      const auto sibling =
          open_sidecar(input, before_last_dot(input.name), extension).value_or(std::nullopt);
      return sibling && sibling->bytes->size() == layout.end();
    });
  });
}

bool looks_like_text(const Source& source) {
  const std::string text = decode_text_file(
      as_text(source.head().first(std::min<std::size_t>(source.head().size(), 512))));
  return std::ranges::none_of(text, [](unsigned char c) { return c < '\t'; });
}

}  // namespace

Result<std::optional<Layout>> layout_from_header(const Input& input) {
  for (const std::string_view stem : {input.name, before_last_dot(input.name)}) {
    const auto header = TRY(open_sidecar(input, stem, ".hdr"));
    if (!header || header->bytes->size() > kMiB) continue;
    const std::string text = TRY(text_of(*header));
    if (!is_envi_header(text) && !is_esri_header(text)) {
      input.findings.warn(
          fail(Code::inconsistent_field, "{} is no ENVI header, and is ignored", header->name));
      continue;
    }
    Layout layout =
        TRY(is_envi_header(text) ? parse_envi_header(text) : parse_esri_header(text, input));
    if (stem == input.name || layout.end() == input.source.size() ||
        !belongs_to_sibling(input, layout))
      return layout;
    input.findings.warn(
        fail(Code::inconsistent_field, "{} describes another file, and is ignored", header->name));
  }
  return std::nullopt;
}

bool is_described_by_header(const Input& input) {
  if (input.sidecars == nullptr) return false;
  const bool has_own = input.sidecars->has(input.name, ".hdr");
  if (!has_own && !input.sidecars->has(before_last_dot(input.name), ".hdr")) return false;
  if (promised_format(input.name) != nullptr || is_sidecar_name(input.name)) return false;

  Findings ignored;
  const auto layout = input.memory.lend([&] {
    return layout_from_header(
        {input.source, input.name, input.options, input.memory, ignored, input.sidecars});
  });
  if (layout && !*layout) return false;
  if (has_own || has_usual_name(input.name)) return true;
  // Notes and previews share the stem too. What is neither, but has the wrong size, is damaged.
  return layout && ((*layout)->end() == input.source.size() ||
                    !(looks_like_text(input.source) || describe_foreign(input.source, input.name)));
}

}  // namespace talus::raw
