#include "formats/georeferencing/xml_metadata.h"

#include "core/hash.h"
#include "core/text.h"

namespace talus {
namespace {

std::uint64_t hash_of_element(const XmlElement& element) {
  std::uint64_t hash = hash_of_all(element.name, trim(element.text));
  for (const auto& [name, value] : element.attributes) hash = hash_of_all(hash, name, value);
  for (const XmlElement& child : element.children) hash = hash_on(hash, hash_of_element(child));
  return hash;
}

}  // namespace

void read_xml_metadata(const XmlElement& holder, std::uint32_t band, MetadataItems& items) {
  const std::map<std::string_view, std::string> tables{
      {"CategoryNames", "the class names"},
      {"GDALRasterAttributeTable", "the attribute table"},
      {"ColorTable", "the colour table"},
      {"GCPList", "the control points"}};
  for (const XmlElement& element : holder.children) {
    const auto add_opaque = [&](const std::string& name) {
      items.push_back(MetadataItem::opaque(band, name, std::to_string(hash_of_element(element))));
    };
    if (element.name == "Description" && band != 0)
      items.push_back(MetadataItem::band_name(band, element.text));
    if (tables.contains(element.name)) add_opaque(tables.at(element.name));
    // These domains are about how one file is stored.
    const std::string domain(element.attribute("domain"));
    if (element.name != "Metadata" || domain == "IMAGE_STRUCTURE" || domain == "ENVI" ||
        domain == "xml:ESRI")
      continue;
    if (!element.attribute("format").empty()) add_opaque("the document " + domain);
    for (const XmlElement& item : element.children) {
      if (item.name == "MDI")
        items.push_back({band, std::string(item.attribute("key")), item.text, "", domain});
    }
  }
}

}  // namespace talus
