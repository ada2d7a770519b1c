// Reads a file in every way that the library offers, and prints one line of JSON for each.
//
//   talus-probe PATH [COPY]     COPY gets a GeoTIFF, by way of decode_file and encode

#include <talus/kernels.h>
#include <talus/talus.h>

#include <cmath>
#include <cstring>
#include <fstream>
#include <iostream>
#include <limits>

namespace {

std::vector<double> metres_of(const talus::Grid& grid) {
  std::vector<double> stored(std::size_t{grid.width} * grid.height);
  talus::kernels::convert(grid.coding.dtype, grid.samples, talus::DType::float64,
                          std::as_writable_bytes(std::span(stored)));
  for (double& value : stored)
    value = value == grid.coding.nodata ? NAN : value * grid.coding.scale + grid.coding.offset;
  return stored;
}

void print(std::string_view way, const talus::FileReport& report,
           const std::optional<talus::Grid>& grid = {}) {
  std::cout << R"({"way":")" << way << R"(","record":)" << report.json << R"(,"metres":[)";
  for (const char* comma = "";
       const double value : grid ? metres_of(*grid) : std::vector<double>()) {
    std::cout << std::exchange(comma, ",");
    std::isnan(value) ? std::cout << "NaN" : std::cout << value;
  }
  std::cout << "]}\n";
}

void print(std::string_view way, const talus::Dataset& dataset) {
  const std::optional<talus::Grid>& grid = dataset.info().grid;
  const talus::Decoded all =
      grid ? dataset.read({0, 0, grid->width, grid->height}) : dataset.info();
  print(way, all.report, all.grid);
  print(std::string(way) + " check", dataset.check());
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  const std::string path = argv[1];
  std::cout.precision(std::numeric_limits<double>::max_digits10);
  print("verify_file", talus::verify_file(path));
  const talus::Decoded decoded = talus::decode_file(path);
  print("decode_file", decoded.report, decoded.grid);
  print("dataset", talus::Dataset(path));
  if (path.find("!/") == std::string::npos) print("mosaic", talus::Dataset({path}, {}, {}));
  if (argc > 2 && decoded.grid) {
    const std::vector<std::byte> bytes = talus::encode(*decoded.grid, {.format = "tiff"}).bytes;
    std::ofstream(argv[2]).write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes));
  }
}
