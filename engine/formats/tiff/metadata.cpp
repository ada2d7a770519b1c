#include "formats/tiff/metadata.h"

#include <cmath>

#include "core/text.h"

namespace talus::tiff {
namespace {

constexpr std::array<std::uint32_t, 9> kTextTags{
    TIFFTAG_DOCUMENTNAME, TIFFTAG_IMAGEDESCRIPTION, TIFFTAG_MAKE,
    TIFFTAG_MODEL,        TIFFTAG_SOFTWARE,         TIFFTAG_DATETIME,
    TIFFTAG_ARTIST,       TIFFTAG_HOSTCOMPUTER,     TIFFTAG_COPYRIGHT};

std::string_view between(std::string_view text, std::string_view opening, char closing) {
  const auto start = text.find(opening);
  if (start == std::string_view::npos) return {};
  text.remove_prefix(start + opening.size());
  return text.substr(0, text.find(closing));
}

/// GDAL's XML is a flat list of <Item name="SCALE" sample="0" role="scale">0.1</Item>.
std::vector<std::string_view> items_of(std::string_view xml) {
  constexpr std::string_view kEnd = "</Item>";
  std::vector<std::string_view> items;
  for (auto start = xml.find("<Item"); start != std::string_view::npos;
       start = xml.find("<Item", start)) {
    const auto end = xml.find(kEnd, start);
    if (end == std::string_view::npos) break;
    items.push_back(xml.substr(start, end + kEnd.size() - start));
    start = end;
  }
  return items;
}

/// Keeps what `old_xml` says of the whole file. What it says of bands no longer holds.
std::string gdal_xml_for(const RasterInfo& info, std::string_view old_xml) {
  std::string items;
  for (const std::string_view item : items_of(old_xml)) {
    if (between(item, "sample=\"", '"').empty()) items += fmt::format("  {}\n", item);
  }
  for (std::uint32_t band = 0; info.is_scaled() && band < info.bands; ++band) {
    items += fmt::format(
        "  <Item name=\"OFFSET\" sample=\"{0}\" role=\"offset\">{1}</Item>\n"
        "  <Item name=\"SCALE\" sample=\"{0}\" role=\"scale\">{2}</Item>\n",
        band, info.coding.offset, info.coding.scale);
  }
  return items.empty() ? items : fmt::format("<GDALMetadata>\n{}</GDALMetadata>\n", items);
}

void read_colours(const File& file, Metadata& metadata) {
  metadata.photometric = file.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  if (metadata.photometric == PHOTOMETRIC_YCBCR &&
      file.field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG) {
    metadata.photometric = PHOTOMETRIC_RGB;  // as it is decoded
  }
  std::uint16_t extras = 0;
  const std::uint16_t* kinds = nullptr;
  if (TIFFGetField(file.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds) == 1) {
    std::copy_n(kinds, extras, std::back_inserter(metadata.extra_samples));
  }
  const auto bits = file.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
  const std::uint16_t* red = nullptr;
  const std::uint16_t* green = nullptr;
  const std::uint16_t* blue = nullptr;
  if (bits <= 16 && TIFFGetField(file.get(), TIFFTAG_COLORMAP, &red, &green, &blue) == 1) {
    const auto table = [&](const std::uint16_t* first) {
      return std::vector(first, std::next(first, 1 << bits));
    };
    metadata.colour_map = {table(red), table(green), table(blue)};
  }
}

}  // namespace

Metadata Metadata::read(const File& file) {
  Metadata metadata{
      .geo = GeoTags::read(file),
      .resolution_unit = file.field<std::uint16_t>(TIFFTAG_RESOLUTIONUNIT),
      .endian = TIFFIsBigEndian(file.get()) != 0 ? std::endian::big : std::endian::little,
      .bands = file.field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL),
      .coding = {.nodata = parse_number<double>(trim(file.text(TIFFTAG_GDAL_NODATA)))},
      .gdal_xml = file.text(TIFFTAG_GDAL_METADATA)};
  for (const std::uint32_t tag : kTextTags) metadata.texts[tag] = file.text(tag);
  if (const std::array dots{file.field<float>(TIFFTAG_XRESOLUTION),
                            file.field<float>(TIFFTAG_YRESOLUTION)};
      dots[0] > 0 && dots[1] > 0) {
    metadata.resolution = dots;
  }
  read_colours(file, metadata);
  return metadata;
}

Metadata Metadata::describing(const RasterInfo& info) {
  const auto* own = std::any_cast<Metadata>(&info.native);
  Metadata metadata = own != nullptr ? *own : Metadata();
  const bool has_own_place = own != nullptr && (own->geo.georeference() || !info.georeference);
  metadata.geo = has_own_place ? own->geo.moved_to(info) : GeoTags::describing(info);
  metadata.coding.nodata = info.coding.nodata;
  const Coding& was = metadata.coding;
  const Coding& now = info.coding;
  if (own == nullptr || own->bands != info.bands ||
      std::tie(was.dtype, was.scale, was.offset) != std::tie(now.dtype, now.scale, now.offset)) {
    const bool is_rgb = info.is_picture && info.bands >= 3;
    metadata.gdal_xml = gdal_xml_for(info, metadata.gdal_xml);
    metadata.photometric = is_rgb ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK;
    metadata.extra_samples.assign(info.bands - (is_rgb ? 3 : 1), info.is_picture
                                                                     ? EXTRASAMPLE_UNASSALPHA
                                                                     : EXTRASAMPLE_UNSPECIFIED);
    metadata.colour_map = {};
  }
  return metadata;
}

void Metadata::write(File& file) const {
  TIFF* tiff = file.get();
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, photometric);
  if (photometric == PHOTOMETRIC_YCBCR) TIFFSetField(tiff, TIFFTAG_YCBCRSUBSAMPLING, 1, 1);
  if (!extra_samples.empty()) {
    TIFFSetField(tiff, TIFFTAG_EXTRASAMPLES, static_cast<int>(extra_samples.size()),
                 extra_samples.data());
  }
  if (const auto& [red, green, blue] = colour_map; !red.empty()) {
    TIFFSetField(tiff, TIFFTAG_COLORMAP, red.data(), green.data(), blue.data());
  }
  if (resolution) {
    TIFFSetField(tiff, TIFFTAG_XRESOLUTION, (*resolution)[0]);
    TIFFSetField(tiff, TIFFTAG_YRESOLUTION, (*resolution)[1]);
    TIFFSetField(tiff, TIFFTAG_RESOLUTIONUNIT, resolution_unit);
  }
  for (const auto& [tag, text] : texts) file.set_text(tag, text);
  geo.write(file);
  file.set_text(TIFFTAG_GDAL_METADATA, gdal_xml);
  if (coding.nodata) file.set_text(TIFFTAG_GDAL_NODATA, fmt::format("{}", *coding.nodata));
}

std::vector<Coding> Metadata::band_codings(DType dtype) const {
  std::vector<Coding> codings(bands, {.dtype = dtype, .nodata = coding.nodata});
  for (const std::string_view item : items_of(gdal_xml)) {
    const auto band = parse_number<std::size_t>(between(item, "sample=\"", '"'));
    const auto value = parse_number<double>(trim(between(item, ">", '<')));
    if (!band || *band >= bands || !value || !std::isfinite(*value)) continue;
    const std::string_view role = between(item, "role=\"", '"');
    if (role == "scale") codings[*band].scale = *value;
    if (role == "offset") codings[*band].offset = *value;
  }
  return codings;
}

}  // namespace talus::tiff
