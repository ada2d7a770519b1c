#include "formats/raw/esri.h"

#include "core/names.h"
#include "core/text.h"
#include "formats/georeferencing/esri_keys.h"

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

}  // namespace

bool is_esri_header(std::string_view text) {
  const EsriKeys keys = keys_in(text);
  return keys.has("ncols") || keys.has("nrows");
}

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

}  // namespace talus::raw
