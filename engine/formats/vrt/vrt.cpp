#include "formats/vrt/vrt.h"

#include "core/text.h"
#include "formats/georeferencing/xml_metadata.h"
#include "formats/vrt/vocabulary.h"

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

Size size_in(const XmlElement& element) {
  return {parse_number<std::uint32_t>(trim(element.attribute("rasterXSize"))).value_or(0),
          parse_number<std::uint32_t>(trim(element.attribute("rasterYSize"))).value_or(0)};
}

/// Of the element and of its children. What lies deeper is data, or has been looked at.
void note_unknown_names(const XmlElement& element, std::set<std::string>& doubts,
                        bool is_child = false) {
  constexpr std::size_t kMostDoubts = 8;
  const auto note = [&](std::string_view name) {
    if (std::ranges::count(kVocabulary, name) == 0 && name != "xmlns" &&
        doubts.size() < kMostDoubts)
      doubts.insert(fmt::format("Talus does not know {}, and reads the VRT without it",
                                printable(name.substr(0, 60))));
  };
  note(element.name);
  for (const auto& [name, value] : element.attributes) note(name);
  for (const XmlElement& child : is_child ? std::span<const XmlElement>() : element.children)
    note_unknown_names(child, doubts, /*is_child=*/true);
}

/// Whether the VRT says that its x is not the system's east, or points the other way.
bool turns_axes(const XmlElement& system) {
  std::string mapping(system.attribute("dataAxisToSRSAxisMapping"));
  std::erase(mapping, ' ');
  const std::string text = to_lower(trim(system.text));
  const std::string axis = text.substr(std::min(text.find("axis["), text.size()));
  const std::string_view first = std::string_view(axis).substr(0, axis.find(']'));
  const bool is_north_first =
      first.find("north") != std::string_view::npos && first.find("east") == std::string_view::npos;
  return mapping.find('-') != std::string::npos ||
         (mapping.starts_with("1,2") && (text == "epsg:4326" || first.starts_with("axis[\"lat") ||
                                         (is_north_first && first.ends_with(",north")))) ||
         (mapping.starts_with("2,1") && first.ends_with(",east"));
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
                   parse_number<int>(trim(file.attribute("relativeToVRT"))).value_or(0) != 0,
                   band.empty() ? 1 : parse_number<std::uint32_t>(band).value_or(0),
                   size_in(element["SourceProperties"])};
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
    if (parent.name == "VRTRasterBand" && ends_with_any_case(element.name, "Source")) {
      note_unknown_names(element, doubts);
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
    note_unknown_names(element, doubts);
    if (equals_any_case(trim(element["ColorInterp"].text), "Alpha") && !bands.empty())
      return take_alpha(sources).map([] { return true; });
    if (std::ranges::count(sources, 0, &Placement::band) > 0)
      return not_followed("a mask for its samples");
    const std::string_view type = element.attribute("dataType");
    const auto* spelling = std::ranges::find_if(
        kTypeNames, std::bind_front(equals_any_case, type.empty() ? "Byte" : type));
    const auto dtype = from_name<DType>(kTypeNames, spelling != kTypeNames.end() ? *spelling : "");
    if (!dtype) return not_followed(fmt::format("samples of {}", type));
    if (bands.size() == UINT16_MAX) return fail(Code::limit_exceeded, "the VRT has too many bands");
    bands.push_back({{*dtype, TRY(finite_in(element["Scale"], 1)),
                      TRY(finite_in(element["Offset"], 0)), TRY(number_in(element["NoDataValue"]))},
                     std::string(trim(element["UnitType"].text)),
                     std::move(sources)});
    if (const std::string hides = to_lower(trim(element["HideNoDataValue"].text));
        !hides.empty() && std::ranges::count(words_of("0 no false off"), hides) == 0) {
      if (const auto hidden = std::exchange(bands.back().coding.nodata, std::nullopt))
        doubts.insert(fmt::format(
            "where the VRT has no source, Talus sees a void and not its hidden nodata value, {}",
            *hidden));
    }
    read_xml_metadata(element, static_cast<std::uint32_t>(bands.size()), metadata);
    return true;
  }

  std::vector<Band> bands;
  MetadataItems metadata;
  std::set<std::string> doubts;

 private:
  /// An alpha that is a source's mask, or only marks where a source lies, adds nothing.
  Status take_alpha(const std::deque<Placement>& sources) {
    for (std::size_t index = 0; index < sources.size(); ++index) {
      const Placement& alpha = sources[index];
      if (alpha.band == 0 || (alpha.mapping.scale == 0 && alpha.mapping.offset > 0)) continue;
      for (Band& band : bands) {
        if (band.sources.size() != sources.size() || alpha.mapping.offset != 0)
          return not_followed("an alpha band that is computed, or from other files");
        Placement& source = band.sources[index];
        if (std::tie(source.name, source.from, source.to) !=
            std::tie(alpha.name, alpha.from, alpha.to))
          return not_followed("an alpha band from other files");
        source.alpha_band = alpha.band;
      }
    }
    return {};
  }
  std::uint64_t room_;
  std::deque<Placement> sources_;
};

}  // namespace

Result<Document> parse(const Source& source, std::uint64_t most_bytes) {
  Reader reader(most_bytes);
  const XmlElement root = TRY(parse_xml(source, 16 * kMiB,
                                        {.take_element = std::bind_front(&Reader::take, &reader),
                                         .is_utf8 = true,
                                         .spellings = kVocabulary}));
  if (root.name != "VRTDataset")
    return fail(Code::invalid_magic, R"(expected "VRTDataset", found "{}")",
                printable(root.name.substr(0, 60)));
  if (const std::string_view kind = root.attribute("subClass"); !kind.empty())
    return not_followed(kind);
  Document document{size_in(root), TRY(geotransform_in(root["GeoTransform"])),
                    std::string(trim(root["SRS"].text)), std::move(reader.bands),
                    std::move(reader.metadata)};
  read_xml_metadata(root, 0, document.metadata);
  std::erase_if(document.metadata, [&](const MetadataItem& item) {
    if (item.name == kVerticalItem) document.vertical = item.value;
    // Its sources say whether their samples are points.
    return item.name == kVerticalItem || item.name == "AREA_OR_POINT";
  });
  document.doubts = std::move(reader.doubts);
  note_unknown_names(root, document.doubts);
  if (turns_axes(root["SRS"]))
    document.doubts.insert(
        "Talus takes the VRT's x for east and its y for north, whatever dataAxisToSRSAxisMapping "
        "says");
  if (const std::string_view epoch = root["SRS"].attribute("coordinateEpoch"); !epoch.empty())
    document.metadata.push_back(
        MetadataItem::opaque(0, std::string(MetadataItem::kEpoch), std::string(epoch)));
  if (document.size.width == 0 || document.size.height == 0 || document.bands.empty())
    return fail(Code::missing_required_field, "the VRT has no size or no band");
  return document;
}

}  // namespace talus::vrt
