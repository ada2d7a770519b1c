#include "formats/describe.h"

#include <algorithm>
#include <iterator>

#include "core/text.h"

namespace talus {

Fields describe_raster(const RasterInfo& info, Fields own) {
  const Coding coding = info.coding_in_unit();
  Fields fields{{"width", info.width},
                {"height", info.height},
                {"bands", info.mask == Mask::apart ? info.value_bands() : info.bands},
                {"dtype", name_of(coding.dtype)},
                {"endian", name_of(info.endian)},
                {"scale", coding.scale},
                {"offset", coding.offset},
                {"nodata", coding.nodata},
                {"spacing", info.spacing ? Value(info.spacing->y) : Value()}};
  if (info.spacing) fields.push_back({"spacing_x", info.spacing->x});
  if (!info.unit.name.empty()) fields.push_back({"unit", info.unit.name});
  if (info.mask != Mask::none)
    fields.push_back({"mask", info.mask == Mask::alpha ? "alpha" : "apart"});
  if (info.geotransform) {
    fields.push_back({"epsg", info.crs.epsg != 0 ? Value(info.crs.epsg) : Value()});
    if (!info.crs.wkt.empty()) fields.push_back({"wkt", info.crs.wkt});
    if (info.crs.vertical_epsg != 0) fields.push_back({"vertical_epsg", info.crs.vertical_epsg});
    fields.push_back({"geotransform", std::bit_cast<std::array<double, 6>>(*info.geotransform)});
  }
  std::ranges::move(own, std::back_inserter(fields));
  return fields;
}

}  // namespace talus
