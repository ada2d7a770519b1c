// Converts a folder to GeoTIFF, and prints the highest point of each result.

#include <talus/kernels.h>
#include <talus/talus.h>

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: to_geotiff FOLDER OUT\n";
    return 2;
  }
  std::vector<std::string> outputs;
  const talus::BatchSummary summary =
      talus::run_batch({.paths = {argv[1]}, .output = argv[2], .write = {.format = "tiff"}},
                       [&](const talus::FileReport& file) {
                         for (const talus::Finding& finding : file.findings) {
                           std::cerr << file.path << ": " << talus::name_of(finding.code) << '\n';
                         }
                         if (!file.output.empty()) outputs.push_back(file.output);
                       });
  if (!summary.error.empty()) std::cerr << summary.error << '\n';

  for (const std::string& path : outputs) {
    if (const auto grid = talus::decode_file(path).grid) {
      std::cout << path << ": " << talus::kernels::min_max(grid->coding, grid->samples).max
                << " m\n";
    }
  }
  return summary.passed() ? 0 : 1;
}
