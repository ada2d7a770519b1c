#include "formats/georeferencing/sidecar_files.h"

#include "core/path.h"
#include "core/source.h"
#include "core/text.h"
#include "core/xml.h"
#include "formats/georeferencing/prj.h"
#include "formats/georeferencing/xml_metadata.h"
#include "formats/signatures.h"
#include "geo/affine.h"

namespace talus {
namespace {

struct AuxXml {
  struct Band {
    std::size_t index = 0;  ///< from 0
    std::optional<double> nodata;
    std::optional<double> scale;
    std::optional<double> offset;
    std::string unit;
  };

  std::optional<Affine> geotransform;
  std::string crs;
  std::vector<Band> bands;
  MetadataItems metadata;
};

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

Result<AuxXml> parse_aux_xml(const Source& source) {
  // GDAL writes UTF-8, unless it was given something else.
  Result<XmlElement> parsed = parse_xml(source, 64 * kMiB, {.is_utf8 = true});
  const XmlElement root = parsed ? std::move(*parsed) : TRY(parse_xml(source, 64 * kMiB));
  if (root.name != "PAMDataset") {
    return fail(Code::invalid_magic, R"(expected "PAMDataset", found "{}")", printable(root.name));
  }
  AuxXml aux{TRY(geotransform_in(root["GeoTransform"])), std::string(trim(root["SRS"].text))};
  if (aux.crs.empty()) aux.crs = trim(root.find("GeodataXform")["SpatialReference"]["WKT"].text);
  read_xml_metadata(root, 0, aux.metadata);
  for (const XmlElement& band : root.children) {
    const auto number = parse_number<std::size_t>(band.attribute("band")).value_or(0);
    if (band.name != "PAMRasterBand" || number == 0) continue;
    read_xml_metadata(band, static_cast<std::uint32_t>(number), aux.metadata);
    aux.bands.push_back({number - 1, TRY(nodata_in(band["NoDataValue"])),
                         TRY(finite_number(band["Scale"])), TRY(finite_number(band["Offset"])),
                         band["UnitType"].text});
  }
  return aux;
}

Result<std::optional<AuxXml>> read_aux_xml(const Input& input) {
  if (input.sidecars == nullptr) return std::nullopt;
  const auto sidecar = TRY(open_sidecar(input, std::string(input.name) + ".aux", ".xml"));
  if (!sidecar) return std::nullopt;
  auto aux = refuse_stand_in(*sidecar->bytes, "XML", Expecting::xml).and_then([&] {
    return parse_aux_xml(*sidecar->bytes);
  });
  if (!aux) return about(sidecar->name, aux.error());
  return std::move(*aux);
}

/// Six numbers: the steps along a row and down a column, then the centre of the first sample.
Result<Affine> parse_world_file(std::string_view text) {
  std::vector<double> n;
  for (const std::string_view word : words_of(text)) n.push_back(parse_decimal(word).value_or(NAN));
  if (n.size() >= 6) {
    const Affine geotransform = Affine{n[4], n[0], n[2], n[5], n[1], n[3]}.from(-0.5, -0.5);
    if (geotransform.is_valid()) return geotransform;
  }
  return fail(Code::invalid_field_value, "a world file needs six numbers that place a grid");
}

/// That of a.tif is a.tfw, a.tifw or a.wld.
Result<std::optional<Affine>> read_world_file(const Input& input) {
  const std::string_view stem = before_last_dot(input.name);
  const std::string extension(input.name.substr(stem.size()));
  if (extension.size() < 3) return std::nullopt;
  for (const std::string& candidate : {std::string{'.', extension[1], extension.back(), 'w'},
                                       extension + 'w', std::string(".wld")}) {
    const auto sidecar = TRY(open_sidecar(input, stem, candidate));
    if (!sidecar) continue;
    const auto geotransform = parse_world_file(TRY(text_of(*sidecar)));
    if (!geotransform) return about(sidecar->name, geotransform.error());
    return *geotransform;
  }
  return std::nullopt;
}

Status apply_aux_xml(const AuxXml& aux, const SidecarRules& rules, StoredRaster& stored) {
  RasterInfo& info = stored.info;
  if (aux.geotransform && (rules.aux_wins_geotransform || !info.geotransform))
    info.geotransform = aux.geotransform;
  if (!aux.crs.empty() && (rules.aux_wins_geotransform || !info.crs.is_known())) {
    stored.set_crs(resolve_crs(aux.crs));
  }
  for (const MetadataItem& item : aux.metadata) {
    if (item.name == "AREA_OR_POINT") {
      info.is_point = equals_any_case(item.value, "Point");
    } else if (item.band <= info.bands) {
      set_item(info.metadata, item);
    }
  }
  for (const AuxXml::Band& said : aux.bands) {
    if (said.index >= stored.bands.size()) continue;
    if (!rules.aux_describes_samples && (said.nodata || said.scale || said.offset)) {
      return fail(Code::not_representable,
                  "its .aux.xml gives nodata or a scale, which this format cannot take; use "
                  "gdal_translate, or remove them");
    }
    Coding& band = stored.bands[said.index];
    if (said.nodata && (rules.aux_wins_nodata || !band.nodata)) band.nodata = said.nodata;
    if ((said.scale || said.offset) && (rules.aux_wins_scale || !band.is_scaled())) {
      band.scale = said.scale.value_or(1);
      band.offset = said.offset.value_or(0);
    }
    if (said.index == 0 && info.unit.name.empty()) info.unit = Unit::named(said.unit);
  }
  return {};
}

}  // namespace

bool is_sidecar_name(std::string_view name) {
  constexpr std::array kEndings{".hdr", ".prj", ".aux.xml", ".aux", ".ovr", ".msk",
                                ".rrd", ".tfw", ".tifw",    ".pgw", ".blw", ".wld",
                                ".stx", ".sta", ".clr",     ".enp"};
  return std::ranges::any_of(kEndings, std::bind_front(ends_with_any_case, name));
}

Result<std::optional<Sidecar>> open_sidecar(const Input& input, std::string_view stem,
                                            std::string_view extension) {
  if (input.sidecars == nullptr) return std::nullopt;
  return input.sidecars->open(stem, extension, input.memory);
}

Result<std::string> text_of(const Sidecar& sidecar) {
  const Source& source = *sidecar.bytes;
  const auto text = [&]() -> Result<std::string> {
    TRY(refuse_stand_in(source, "text"));
    if (source.size() > kMiB) return fail(Code::limit_exceeded, "a sidecar may have 1 MiB");
    Buffer room;
    return decode_text_file(as_text(TRY(source.view(0, source.size(), room))));
  }();
  return text ? text : about(sidecar.name, text.error());
}

Status apply_sidecars(const Input& input, const SidecarRules& rules, StoredRaster& stored) {
  RasterInfo& info = stored.info;
  if (const auto aux = TRY(read_aux_xml(input))) TRY(apply_aux_xml(*aux, rules, stored));
  if (!rules.reads_world_file) return {};
  if (!info.geotransform) info.geotransform = TRY(read_world_file(input));
  if (!info.geotransform || info.crs.is_known()) return {};
  if (const auto sidecar = TRY(open_sidecar(input, before_last_dot(input.name), ".prj"))) {
    const auto text = text_of(*sidecar);
    if (!text && input.options.input_crs.empty()) return Failure(text.error());
    if (!text) return {};
    const Prj prj = parse_prj(*text);
    stored.set_crs(prj.crs ? prj.crs : about(sidecar->name, prj.crs.error()));
    if (info.unit.name.empty()) info.unit = prj.unit;
  }
  return {};
}

Status warn_of_damaged_sidecars(const Input& input, const SidecarRules& rules) {
  if (input.source.is_distant()) return {};
  const auto warn = [&](const auto& outcome) -> Status {
    if (outcome) return {};
    if (outcome.error().reaction != Reaction::fail) return Failure(outcome.error());
    input.findings.warn(Failure(outcome.error()));
    return {};
  };
  TRY(warn(read_aux_xml(input)));
  return rules.reads_world_file ? warn(read_world_file(input)) : Status();
}

}  // namespace talus
