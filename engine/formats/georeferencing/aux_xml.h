// NAME.aux.xml, where GDAL and ArcGIS keep what a file's own format cannot hold.
#pragma once

#include "core/source.h"
#include "geo/affine.h"

namespace talus {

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
};

Result<AuxXml> parse_aux_xml(const Source& source);

}  // namespace talus
