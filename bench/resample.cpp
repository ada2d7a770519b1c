// The resampling kernels beside GDAL's warper, on one core, from memory to memory.

#include "kernels/resample.h"

#include <fmt/format.h>
#include <gdal_priv.h>
#include <gdalwarper.h>

#include "bench/harness.h"

namespace talus::bench {
namespace {

constexpr int kSourceSide = 512;
constexpr int kRim = 24;

/// Results are `scale` samples apart, and each row leans by `lean` samples for each result.
struct Warp {
  Resampling filter;
  double scale;
  double lean;

  [[nodiscard]] int side() const {
    return static_cast<int>((kSourceSide - 2 * kRim) / (scale + lean));
  }
};

std::vector<float> source_heights() {
  std::vector<float> heights(kSourceSide * kSourceSide + kernels::kSlack);
  fill_with_heights(DType::float32, std::as_writable_bytes(std::span(heights)));
  return heights;
}

void with_talus(benchmark::State& state, const Warp& warp, std::string_view target) {
  if (!kernels::cap_target(target)) return state.SkipWithError("no such target");
  const std::vector<float> heights = source_heights();
  const kernels::Plane plane{heights.data(), kSourceSide, kSourceSide, false};
  const std::size_t side = warp.side();
  std::vector<double> positions(side);
  for (std::size_t i = 0; i < side; ++i)
    positions[i] = kRim + (static_cast<double>(i) + 0.5) * warp.scale;
  std::vector<float> out(side * side);
  const auto scale = static_cast<float>(warp.scale);
  while (state.KeepRunning()) {
    if (warp.lean == 0) {
      const kernels::Taps taps(warp.filter, positions, std::vector(side, warp.scale));
      kernels::resample_by_axes(plane, taps, taps, out.data(), side);
    }
    for (std::size_t row = 0; warp.lean != 0 && row < side; ++row) {
      kernels::resample_along(
          plane, warp.filter, {static_cast<float>(positions[0]), scale, 0, scale},
          {static_cast<float>(positions[row]), static_cast<float>(warp.lean), 0, scale},
          std::span(out).subspan(row * side, side));
    }
    benchmark::ClobberMemory();
  }
  state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(out.size()));
}

void with_gdal(benchmark::State& state, const Warp& warp) {
  GDALAllRegister();
  const auto make = [](int side, std::array<double, 6> geotransform) {
    GDALDatasetUniquePtr dataset(GetGDALDriverManager()->GetDriverByName("MEM")->Create(
        "", side, side, 1, GDT_Float32, nullptr));
    dataset->SetGeoTransform(geotransform.data());
    return dataset;
  };
  const auto source = make(kSourceSide, {0, 1, 0, 0, 0, -1});
  const auto result = make(warp.side(), {kRim, warp.scale, 0, -kRim, -warp.lean, -warp.scale});
  CPLErr error = source->GetRasterBand(1)->RasterIO(GF_Write, 0, 0, kSourceSide, kSourceSide,
                                                    source_heights().data(), kSourceSide,
                                                    kSourceSide, GDT_Float32, 0, 0, nullptr);
  constexpr std::array kAlgorithms{GRA_NearestNeighbour, GRA_Bilinear, GRA_Cubic, GRA_Average};
  while (state.KeepRunning() && error == CE_None) {
    error = GDALReprojectImage(source.get(), nullptr, result.get(), nullptr,
                               kAlgorithms.at(static_cast<int>(warp.filter)), 0, 0.125, nullptr,
                               nullptr, nullptr);
  }
  if (error != CE_None) state.SkipWithError("GDAL failed");
  state.SetItemsProcessed(state.iterations() * warp.side() * warp.side());
}

[[maybe_unused]] const bool kResamplingIsRegistered = [] {
  constexpr std::array kNames{"nearest", "bilinear", "cubic", "average"};
  for (int filter = 0; filter < 4; ++filter) {
    for (const auto& [scale, lean] : {std::pair(0.7, 0.0), {0.7, 0.03}, {3.0, 0.0}, {3.0, 0.1}}) {
      const Warp warp{static_cast<Resampling>(filter), scale, lean};
      const std::string name =
          fmt::format("resample_{}_{}_{}/", kNames.at(filter), scale < 1 ? "enlarge" : "shrink",
                      lean == 0 ? "by_axes" : "turned");
      for (const std::string_view target : kernels::available_targets()) {
        benchmark::RegisterBenchmark(fmt::format("{}talus_{}", name, target).c_str(), with_talus,
                                     warp, target);
      }
      benchmark::RegisterBenchmark((name + "gdal").c_str(), with_gdal, warp);
    }
  }
  return true;
}();

}  // namespace
}  // namespace talus::bench
