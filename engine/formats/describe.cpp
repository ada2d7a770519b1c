#include "formats/describe.h"

#include <algorithm>
#include <iterator>

#include "core/names.h"

namespace talus {

Fields describe_raster(const RasterInfo& info, Fields own) {
  Fields fields{{"width", info.width},
                {"height", info.height},
                {"bands", info.bands},
                {"dtype", name_of(info.coding.dtype)},
                {"endian", name_of(info.endian)},
                {"scale", info.coding.scale},
                {"offset", info.coding.offset},
                {"nodata", info.coding.nodata},
                {"spacing", info.spacing}};
  if (const auto& place = info.georeference) {
    const Affine& t = place->transform;
    fields.push_back({"epsg", place->epsg != 0 ? Value(place->epsg) : Value()});
    fields.push_back({"geotransform", std::array{t.x, t.x_per_column, t.x_per_row, t.y,
                                                 t.y_per_column, t.y_per_row}});
  }
  std::ranges::move(own, std::back_inserter(fields));
  return fields;
}

}  // namespace talus
