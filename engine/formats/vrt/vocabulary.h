// The elements and attributes of GDAL's schema that Talus heeds, refuses by name, or knows to make
// no difference to the ground. GDAL takes them in any case.
#pragma once

#include <array>
#include <string_view>

namespace talus::vrt {

inline constexpr auto kVocabulary = std::to_array<std::string_view>(
    {// Of the dataset
     "VRTDataset", "subClass", "rasterXSize", "rasterYSize", "SRS", "dataAxisToSRSAxisMapping",
     "coordinateEpoch", "GeoTransform", "GCPList", "Projection", "BlockXSize", "BlockYSize",
     "Metadata", "MDI", "key", "domain", "format", "MaskBand", "OverviewList", "resampling",
     "noNamespaceSchemaLocation", "xsi",
     // Of a band
     "VRTRasterBand", "dataType", "band", "Description", "UnitType", "Offset", "Scale",
     "CategoryNames", "ColorTable", "GDALRasterAttributeTable", "tableType", "NoDataValue",
     "HideNoDataValue", "ColorInterp", "Overview", "Histograms",
     // Of a source
     "SimpleSource", "ComplexSource", "AveragedSource", "name", "SourceFilename", "relativeToVRT",
     "shared", "OpenOptions", "SourceBand", "SourceProperties", "SrcRect", "DstRect", "xOff",
     "yOff", "xSize", "ySize", "ScaleOffset", "ScaleRatio", "ColorTableComponent", "Exponent",
     "NODATA", "UseMaskBand", "LUT"});

}  // namespace talus::vrt
