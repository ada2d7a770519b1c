#include "formats/gdal/netcdf_axes.h"

#include <cmath>
#include <span>

#include "core/text.h"

namespace talus::gdal {
namespace {

using Owned = std::unique_ptr<void, void (*)(Handle)>;

struct Axis {
  char direction = '?';  ///< 'x', 'y', or neither
  bool is_in_degrees = false;
  double first = 0;
  double step = 0;  ///< 0 if it has no coordinates
  double unevenness = 0;
};

bool is_among(std::string_view words, const std::string& word) {
  return std::ranges::count(words_of(words), word) > 0;
}

std::string attribute_of(const Library& library, Handle array, const char* name) {
  const Owned attribute(library.GDALMDArrayGetAttribute(array, name), library.GDALAttributeRelease);
  const char* text = attribute ? library.GDALAttributeReadAsString(attribute.get()) : nullptr;
  return to_lower(trim(text != nullptr ? text : ""));
}

void read_coordinates(const Library& library, Handle array, std::size_t count, double unit,
                      Axis& axis) {
  constexpr std::size_t kMostCoordinates = 1 << 22;
  if (count < 2 || count > kMostCoordinates || library.GDALMDArrayGetDimensionCount(array) != 1)
    return;
  std::vector<double> values(count);
  const Owned doubles(library.GDALExtendedDataTypeCreate(kFloat64),
                      library.GDALExtendedDataTypeRelease);
  const std::uint64_t start = 0;
  if (library.GDALMDArrayRead(array, &start, &count, nullptr, nullptr, doubles.get(), values.data(),
                              nullptr, 0) == 0)
    return;
  const double step = (values.back() - values.front()) / static_cast<double>(count - 1);
  if (!std::isnormal(step)) return;
  for (std::size_t index = 0; index < count; ++index) {
    // Coordinates are often stored as float32.
    const double error = std::abs(values[index] - values[0] - static_cast<double>(index) * step) -
                         0x1p-23 * std::abs(values[index]);
    axis.unevenness =
        std::max(axis.unevenness, std::isnan(error) ? HUGE_VAL : error / std::abs(step));
  }
  int is_stated = 0;
  const double stated_scale = library.GDALMDArrayGetScale(array, &is_stated);
  const double scale = is_stated != 0 ? stated_scale : 1;
  const double offset = library.GDALMDArrayGetOffset(array, &is_stated);
  axis.first = (values[0] * scale + (is_stated != 0 ? offset : 0)) * unit;
  axis.step = step * scale * unit;
}

Axis read_axis(const Library& library, Handle dimension) {
  Axis axis;
  const auto point = [&](bool is_x, bool is_y) {
    axis.direction = is_x ? 'x' : is_y ? 'y' : axis.direction;
  };
  // Each clue overrules those before it.
  const std::string name = to_lower(library.GDALDimensionGetName(dimension));
  point(is_among("x lon long longitude easting", name), is_among("y lat latitude northing", name));
  const Owned array(library.GDALDimensionGetIndexingVariable(dimension),
                    library.GDALMDArrayRelease);
  if (!array) return axis;
  const std::string letter = attribute_of(library, array.get(), "axis");
  point(letter == "x", letter == "y");
  const std::string standard = attribute_of(library, array.get(), "standard_name");
  point(is_among("longitude grid_longitude projection_x_coordinate", standard),
        is_among("latitude grid_latitude projection_y_coordinate", standard));
  const std::string unit = to_lower(trim(library.GDALMDArrayGetUnit(array.get())));
  const bool is_east =
      is_among("degrees_east degree_east degree_e degrees_e degreee degreese", unit);
  const bool is_north =
      is_among("degrees_north degree_north degree_n degrees_n degreen degreesn", unit);
  point(is_east, is_north);
  axis.is_in_degrees = is_east || is_north;
  read_coordinates(library, array.get(), library.GDALDimensionGetSize(dimension),
                   is_among("km kilometer kilometers kilometre kilometres", unit) ? 1000 : 1, axis);
  return axis;
}

}  // namespace

std::optional<NetcdfAxes> read_netcdf_axes(const Library& library, const std::string& path,
                                           const char* variable) {
  const std::array<const char*, 2> drivers{"netCDF", nullptr};
  const Owned file(library.GDALOpenEx(path.c_str(), kOpenArrays, drivers.data(), nullptr, nullptr),
                   library.GDALClose);
  const Owned root(file ? library.GDALDatasetGetRootGroup(file.get()) : nullptr,
                   library.GDALGroupRelease);
  const Owned array(root && variable != nullptr
                        ? library.GDALGroupResolveMDArray(root.get(), variable, "/", nullptr)
                        : nullptr,
                    library.GDALMDArrayRelease);
  if (!array) return std::nullopt;
  std::size_t count = 0;
  Handle* first = library.GDALMDArrayGetDimensions(array.get(), &count);
  std::vector<Axis> both;
  for (const Handle dimension : std::span(first, count).last(std::min<std::size_t>(count, 2)))
    both.push_back(read_axis(library, dimension));
  library.GDALReleaseDimensions(first, count);
  if (both.size() < 2) return NetcdfAxes{};

  NetcdfAxes axes{.is_transposed = both[0].direction != both[1].direction &&
                                   (both[0].direction == 'x' || both[1].direction == 'y')};
  const Axis& x = both[axes.is_transposed ? 0 : 1];
  const Axis& y = both[axes.is_transposed ? 1 : 0];
  axes.is_in_degrees = x.is_in_degrees && y.is_in_degrees;
  axes.unevenness = std::max(x.unevenness, y.unevenness);
  if (const Affine centres{x.first, x.step, 0, y.first, 0, y.step}; centres.is_valid())
    axes.geotransform = centres.from(-0.5, -0.5);
  return axes;
}

}  // namespace talus::gdal
