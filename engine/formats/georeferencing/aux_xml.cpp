#include "formats/georeferencing/aux_xml.h"

#include "core/text.h"
#include "core/xml.h"

namespace talus {
namespace {

Failure invalid_element(const XmlElement& element) {
  return fail(Code::invalid_field_value, R"({} cannot be "{}")", element.name,
              printable(trim(element.text).substr(0, 80)));
}

Result<std::optional<double>> finite_number(const XmlElement& element) {
  if (element.name.empty()) return std::nullopt;
  const auto number = parse_decimal(trim(element.text));
  if (!number || !std::isfinite(*number)) return invalid_element(element);
  return number;
}

/// GDAL prints 15 digits, and adds the bytes where those are too few.
Result<std::optional<double>> nodata_in(const XmlElement& element) {
  if (element.name.empty()) return std::nullopt;
  const std::string_view hex = element.attribute("le_hex_equiv");
  if (std::uint64_t bytes = 0;
      hex.size() == 16 && std::from_chars(hex.begin(), hex.end(), bytes, 16).ptr == hex.end()) {
    return std::bit_cast<double>(__builtin_bswap64(bytes));
  }
  const auto number = parse_decimal(trim(element.text));
  if (!number) return invalid_element(element);
  return number;
}

Result<std::optional<Affine>> geotransform_in(const XmlElement& element) {
  if (trim(element.text).empty()) return std::nullopt;
  const auto geotransform = parse_geotransform(element.text);
  if (!geotransform) return invalid_element(element);
  // This is how GDAL spells "none".
  return geotransform == Affine{.y_per_row = 1} ? std::nullopt : geotransform;
}

}  // namespace

Result<AuxXml> parse_aux_xml(const Source& source) {
  const XmlElement root = TRY(parse_xml(source, 64 * kMiB));
  if (root.name != "PAMDataset") {
    return fail(Code::invalid_magic, R"(expected "PAMDataset", found "{}")", printable(root.name));
  }
  AuxXml aux{TRY(geotransform_in(root["GeoTransform"])), std::string(trim(root["SRS"].text))};
  if (aux.crs.empty()) aux.crs = trim(root.find("GeodataXform")["SpatialReference"]["WKT"].text);
  for (const XmlElement& band : root.children) {
    const auto number = parse_number<std::size_t>(band.attribute("band")).value_or(0);
    if (band.name != "PAMRasterBand" || number == 0) continue;
    aux.bands.push_back({number - 1, TRY(nodata_in(band["NoDataValue"])),
                         TRY(finite_number(band["Scale"])), TRY(finite_number(band["Offset"])),
                         band["UnitType"].text});
  }
  return aux;
}

}  // namespace talus
