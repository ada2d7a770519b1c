#include "formats/vrt/vrt.h"

#include "core/text.h"
#include "formats/georeferencing/xml_metadata.h"

namespace talus::vrt {
namespace {

Failure not_followed(std::string_view what) {
  return fail(Code::not_representable,
              "Talus does not follow a VRT with {}; make a GeoTIFF of it with gdal_translate",
              printable(what.substr(0, 60)));
}

Result<std::optional<double>> number_in(const XmlElement& element) {
  if (element.name.empty()) return std::nullopt;
  const auto number = parse_number<double>(trim(element.text));
  if (!number)
    return fail(Code::invalid_field_value, R"({} cannot be "{}")", element.name,
                printable(element.text.substr(0, 60)));
  return number;
}

Result<double> finite_in(const XmlElement& element, double otherwise) {
  const double number = TRY(number_in(element)).value_or(otherwise);
  return std::isfinite(number) ? Result<double>(number)
                               : fail(Code::invalid_field_value, "{} is not finite", element.name);
}

Result<std::optional<Area>> area_in(const XmlElement& element) {
  if (element.name.empty()) return std::nullopt;
  const auto number = [&](std::string_view name) {
    return parse_number<double>(trim(element.attribute(name))).value_or(NAN);
  };
  const Area area{number("xOff"), number("yOff"), number("xSize"), number("ySize")};
  const auto is_size = [](double size) { return size > 1e-9 && size < 1e12; };
  if (std::abs(area.left) + std::abs(area.top) < 1e12 && is_size(area.width) &&
      is_size(area.height))
    return area;
  return fail(Code::invalid_field_value, "a {} is no rectangle", element.name);
}

Size size_in(const XmlElement& element, std::string_view width, std::string_view height) {
  return {parse_number<std::uint32_t>(element.attribute(width)).value_or(0),
          parse_number<std::uint32_t>(element.attribute(height)).value_or(0)};
}

Result<Placement> source_in(const XmlElement& element) {
  if (element.name != "SimpleSource" && element.name != "ComplexSource" &&
      element.name != "AveragedSource")
    return not_followed(element.name);
  for (const char* name : {"LUT", "Exponent", "ColorTableComponent", "OpenOptions", "VRTDataset"}) {
    if (!element[name].name.empty()) return not_followed(name);
  }
  const XmlElement& file = element["SourceFilename"];
  const std::string_view band = trim(element["SourceBand"].text);
  Placement source{std::string(trim(file.text)),
                   file.attribute("relativeToVRT") == "1" || file.attribute("relativetoVRT") == "1",
                   band.empty() ? 1 : parse_number<std::uint32_t>(band).value_or(0),
                   size_in(element["SourceProperties"], "RasterXSize", "RasterYSize")};
  source.from = TRY(area_in(element["SrcRect"]));
  source.to = TRY(area_in(element["DstRect"]));
  if (source.name.empty())
    return fail(Code::missing_required_field, "a source has no SourceFilename");
  if (source.from.has_value() != source.to.has_value())
    return not_followed("only one of SrcRect and DstRect");
  if (element.name == "ComplexSource")
    source.mapping = {TRY(number_in(element["NODATA"])), TRY(finite_in(element["ScaleRatio"], 1)),
                      TRY(finite_in(element["ScaleOffset"], 0))};
  return source;
}

Result<std::optional<Affine>> geotransform_in(const XmlElement& element) {
  if (element.name.empty()) return std::nullopt;
  if (const auto geotransform = parse_geotransform(element.text)) return geotransform;
  return fail(Code::invalid_field_value, "the GeoTransform places no grid");
}

/// Takes each source and band as it ends, so that the tree of a large index is never held.
class Reader {
 public:
  explicit Reader(std::uint64_t most_bytes) : room_(most_bytes) {}

  Result<bool> take(const XmlElement& parent, const XmlElement& element) {
    if (parent.name == "VRTRasterBand" && element.name.ends_with("Source")) {
      const std::uint64_t bytes =
          sizeof(Placement) + sources_.emplace_back(TRY(source_in(element))).name.size();
      if (bytes > room_)
        return fail(Code::limit_exceeded, "the VRT lists too many sources for --memory");
      room_ -= bytes;
      return true;
    }
    if (element.name != "VRTRasterBand") return false;
    std::deque<Placement> sources = std::exchange(sources_, {});
    if (const std::string_view kind = element.attribute("subClass");
        !kind.empty() && kind != "VRTSourcedRasterBand")
      return not_followed(kind);
    if (parent.name == "MaskBand") {
      // The sources' own masks count anyway.
      const bool is_of_sources =
          std::ranges::all_of(sources, [](const Placement& source) { return source.band == 0; });
      return is_of_sources ? Result<bool>(true) : not_followed("a mask from another band");
    }
    if (trim(element["ColorInterp"].text) == "Alpha" && !bands.empty()) return true;
    if (std::ranges::count(sources, 0, &Placement::band) > 0)
      return not_followed("a mask for its samples");
    const std::string_view type = element.attribute("dataType");
    const auto dtype = from_name<DType>(kTypeNames, type.empty() ? "Byte" : type);
    if (!dtype) return not_followed(fmt::format("samples of {}", type));
    if (bands.size() == UINT16_MAX) return fail(Code::limit_exceeded, "the VRT has too many bands");
    bands.push_back({{*dtype, TRY(finite_in(element["Scale"], 1)),
                      TRY(finite_in(element["Offset"], 0)), TRY(number_in(element["NoDataValue"]))},
                     std::string(trim(element["UnitType"].text)),
                     std::move(sources)});
    read_xml_metadata(element, static_cast<std::uint32_t>(bands.size()), metadata);
    return true;
  }

  std::vector<Band> bands;
  MetadataItems metadata;

 private:
  std::uint64_t room_;
  std::deque<Placement> sources_;
};

}  // namespace

Result<Document> parse(const Source& source, std::uint64_t most_bytes) {
  Reader reader(most_bytes);
  const XmlElement root =
      TRY(parse_xml(source, 16 * kMiB,
                    {.take_element = std::bind_front(&Reader::take, &reader), .is_utf8 = true}));
  if (root.name != "VRTDataset")
    return fail(Code::invalid_magic, R"(expected "VRTDataset", found "{}")",
                printable(root.name.substr(0, 60)));
  if (const std::string_view kind = root.attribute("subClass"); !kind.empty())
    return not_followed(kind);
  Document document{size_in(root, "rasterXSize", "rasterYSize"),
                    TRY(geotransform_in(root["GeoTransform"])), std::string(trim(root["SRS"].text)),
                    std::move(reader.bands), std::move(reader.metadata)};
  read_xml_metadata(root, 0, document.metadata);
  // Its sources say whether their samples are points.
  std::erase_if(document.metadata,
                [](const MetadataItem& item) { return item.name == "AREA_OR_POINT"; });
  if (document.size.width == 0 || document.size.height == 0 || document.bands.empty())
    return fail(Code::missing_required_field, "the VRT has no size or no band");
  return document;
}

}  // namespace talus::vrt
