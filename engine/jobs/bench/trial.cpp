#include "jobs/bench/trial.h"

#include <chrono>

#include "core/names.h"
#include "formats/registry.h"
#include "raster/views.h"
#include "talus/kernels.h"
#include "transform/plan.h"

namespace talus {
namespace {

constexpr std::array kLevels{1, 2, 6, 9};

/// A row as the heights that it means, with NaN for no-data.
void real_values(const LoadedRaster& raster, std::uint32_t row, std::span<double> out) {
  Buffer swapped;
  const Bytes stored = in_native_order(
      raster.info, Rows(raster.samples.bytes(), raster.info.row_bytes())[row], swapped);
  kernels::rescale(raster.info.coding, stored, {.dtype = DType::float64},
                   std::as_writable_bytes(out));
}

void compare(const LoadedRaster& original, const LoadedRaster& copy, Trial& trial) {
  std::vector<double> before(std::size_t{original.info.width} * original.info.bands);
  std::vector<double> after(before.size());
  for (std::uint32_t row = 0; row < original.info.height; ++row) {
    real_values(original, row, before);
    real_values(copy, row, after);
    for (std::size_t i = 0; i < before.size(); ++i) {
      trial.keeps_nodata &= std::isnan(before[i]) == std::isnan(after[i]);
      trial.worst_error = std::fmax(trial.worst_error, std::abs(before[i] - after[i]));
    }
  }
}

Status timed(double& seconds, Allowance& memory, const std::function<Status()>& work) {
  const auto began = std::chrono::steady_clock::now();
  Status status = memory.lend(work);
  seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  return status;
}

}  // namespace

std::vector<Trial> all_trials(std::uint32_t repeats) {
  const std::vector<double> zeros(repeats);
  std::vector<Trial> trials;
  for (const Format& format : all_formats()) {
    if (format.raster_target == nullptr || format.open == nullptr) continue;
    for (const std::string_view dtype : kDTypeNames) {
      WriteOptions options{.format = std::string(format.name),
                           .dtype = from_name<DType>(kDTypeNames, dtype)};
      const auto target = check_raster_options(options, format.raster_target, "");
      if (!target) continue;
      const auto add = [&] {
        trials.push_back({.options = options, .encode = zeros, .decode = zeros, .verify = zeros});
      };
      if (target->compresses) {
        for (const int level : kLevels) {
          options.level = level;
          // On wider types the highest level crawls at 1 MB/s, and would take most of the time.
          if (level < kLevels.back() || size_of(target->dtype) <= 2) add();
        }
        options.level.reset();
        options.compression = Compression::none;
      }
      add();
    }
  }
  return trials;
}

Status add_to_trial(const LoadedRaster& original, Allowance& memory, Trial& trial) {
  MemoryRaster raster(original.info, original.samples.bytes());
  EncodedFile file;
  for (std::size_t repeat = 0; trial.holds_the_data && repeat < trial.encode.size(); ++repeat) {
    Findings findings;
    Status encoded = timed(trial.encode[repeat], memory, [&] {
      return encode_in_memory(raster, trial.options, memory, findings, file);
    });
    if (!encoded && encoded.error().code == Code::limit_exceeded) return encoded;
    trial.holds_the_data = encoded.has_value();
    if (!encoded) return {};
    LoadedRaster copy;
    const auto decode = [&](Document& document) -> Status {
      copy = TRY(load_raster(document, memory));
      return {};
    };
    TRY(timed(trial.decode[repeat], memory, [&] { return with_document(file, memory, decode); }));
    TRY(timed(trial.verify[repeat], memory,
              [&] { return with_document(file, memory, &Document::verify); }));
    if (repeat > 0) continue;
    trial.bytes += file.bytes.size() + file.sidecar.size();
    compare(original, copy, trial);
  }
  return {};
}

}  // namespace talus
