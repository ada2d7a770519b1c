// Metadata as GDAL writes it into an .aux.xml or a VRT.
#pragma once

#include "core/xml.h"
#include "raster/metadata.h"

namespace talus {

/// Adds that of the dataset's own element, or of a band's, from 1.
void read_xml_metadata(const XmlElement& holder, std::uint32_t band, MetadataItems& items);

}  // namespace talus
