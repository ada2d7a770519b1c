#include "commands/bench/trial.h"

#include <chrono>

#include "codecs/codec.h"
#include "core/text.h"
#include "formats/registry.h"
#include "output/plan.h"
#include "raster/views.h"
#include "talus/kernels.h"

namespace talus {
namespace {

Fields speed_of(const std::vector<double>& seconds, std::uint64_t bytes) {
  const auto rate = [&](double time) {
    const double exact = static_cast<double>(bytes) / std::max(time, 1e-9) / 1e6;
    const double steps = exact < 1 ? std::pow(10, 1 - std::floor(std::log10(exact))) : 10;
    return std::round(exact * steps) / steps;
  };
  const auto [fastest, slowest] = std::ranges::minmax(seconds);
  return {{"median", rate(median(seconds))}, {"min", rate(slowest)}, {"max", rate(fastest)}};
}

std::string flags_of(const WriteOptions& options) {
  std::string flags = "--to " + options.format;
  if (options.dtype) flags += fmt::format(" --dtype {}", name_of(*options.dtype));
  if (options.level) flags += fmt::format(" --level {}", *options.level);
  if (options.compression)
    flags += fmt::format(" --compression {}", codec_for(options.compression).name);
  if (options.precision) flags += fmt::format(" --precision {}", *options.precision);
  return flags;
}

}  // namespace

Fields describe_choice(const Trial& trial, std::uint64_t sample_bytes, std::uint64_t corpus_bytes) {
  const double ratio = static_cast<double>(sample_bytes) / static_cast<double>(trial.bytes);
  return {{"flags", flags_of(trial.options)},
          {"ratio", ratio},
          {"projected_bytes", std::llround(static_cast<double>(corpus_bytes) / ratio)},
          {"encode_mb_s", speed_of(trial.encode, sample_bytes)},
          {"decode_mb_s", speed_of(trial.decode, sample_bytes)},
          {"max_error", trial.worst_error}};
}

List rank_trials(std::vector<Trial> trials, std::uint64_t sample_bytes) {
  std::erase_if(trials, [](const Trial& trial) { return !trial.holds_the_data; });
  std::ranges::sort(
      trials, {}, [](const Trial& trial) { return std::pair(trial.bytes, median(trial.decode)); });
  // In this order, a trial is unbeaten if it decodes faster than all before it.
  double fastest = std::numeric_limits<double>::infinity();
  double fastest_exact = fastest;
  const auto improves = [](double& record, double seconds) {
    return seconds < std::exchange(record, std::min(record, seconds));
  };
  List results;
  for (const Trial& trial : trials) {
    const bool is_exact = trial.worst_error == 0 && trial.keeps_nodata;
    results.emplace_back(
        Fields{{"flags", flags_of(trial.options)},
               {"format", trial.options.format},
               {"dtype", name_of(trial.options.dtype.value_or(DType::float32))},
               {"level", trial.options.level},
               {"bytes", trial.bytes},
               {"encode_mb_s", speed_of(trial.encode, sample_bytes)},
               {"decode_mb_s", speed_of(trial.decode, sample_bytes)},
               {"verify_mb_s", speed_of(trial.verify, sample_bytes)},
               {"max_error", trial.worst_error},
               {"keeps_nodata", trial.keeps_nodata},
               {"best", improves(fastest, median(trial.decode))},
               {"best_exact", is_exact && improves(fastest_exact, median(trial.decode))}});
  }
  return results;
}

namespace {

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

void add_compressions(WriteOptions options, DType dtype, std::vector<WriteOptions>& all) {
  all.push_back(options);  // Talus's own encoder
  for (const Codec& codec : all_codecs()) {
    const bool is_usual = &codec == &codec_for(std::nullopt);
    if (!is_usual && !(codec.is_only_in_tiff && abilities_of(options.format).takes_any_codec))
      continue;
    options.compression = is_usual ? std::nullopt : codec.option;
    options.level.reset();
    if (codec.usual_levels.empty()) all.push_back(options);
    for (const int level : codec.usual_levels) {
      options.level = level;
      // On wider types deflate's highest crawls at 1 MB/s, and would take most of the time.
      if (!is_usual || level < codec.usual_levels.back() || size_of(dtype) <= 2)
        all.push_back(options);
    }
  }
}

}  // namespace

void real_values(const LoadedRaster& raster, std::uint32_t row, std::span<double> out) {
  Buffer swapped;
  const Bytes stored = in_native_order(
      raster.info, Rows(raster.samples.bytes(), raster.info.row_bytes())[row], swapped);
  kernels::rescale(raster.info.coding, stored, {.dtype = DType::float64},
                   std::as_writable_bytes(out));
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

Trial untried(WriteOptions options, std::uint32_t repeats) {
  const std::vector<double> zeros(repeats);
  return {.options = std::move(options), .encode = zeros, .decode = zeros, .verify = zeros};
}

std::vector<Trial> all_trials(std::uint32_t repeats, double max_error) {
  std::vector<WriteOptions> all;
  for (const Format& format : all_formats()) {
    if (format.raster_encoder == nullptr || format.open == nullptr ||
        format.abilities.repeats_heights_as_colours)
      continue;
    for (const std::string_view dtype : kDTypeNames) {
      WriteOptions options{.format = std::string(format.name),
                           .dtype = from_name<DType>(kDTypeNames, dtype)};
      const auto target = check_raster_options(options, format.raster_encoder, "");
      if (!target) continue;
      if (target->compresses) add_compressions(options, target->dtype, all);
      if (target->compresses && max_error > 0 &&
          (target->dtype == DType::float32 || (target->dtype == DType::int16 && max_error >= 1))) {
        WriteOptions rounded = options;
        // The multiples of a power of two are exact, and end in bits of zero.
        rounded.precision = std::exp2(std::floor(std::log2(2 * max_error)));
        add_compressions(rounded, target->dtype, all);
      }
      if (target->compresses) options.compression = Compression::none;
      if (check_raster_options(options, format.raster_encoder, "")) all.push_back(options);
    }
  }
  std::vector<Trial> trials(all.size());
  std::ranges::transform(all, trials.begin(),
                         [&](const WriteOptions& options) { return untried(options, repeats); });
  return trials;
}

Status add_to_trial(const LoadedRaster& original, Allowance& memory, Trial& trial) {
  MemoryRaster raster(original.info, original.samples.bytes());
  EncodedFile file;
  const ReadOptions read{.input_encoding = abilities_of(trial.options.format).has_only_colours
                                               ? PngEncoding::terrain_rgb
                                               : PngEncoding::grey};
  for (std::size_t repeat = 0; trial.holds_the_data && repeat < trial.encode.size(); ++repeat) {
    Findings findings;
    Status encoded = timed(trial.encode[repeat], memory, [&] {
      return encode_in_memory(raster, trial.options, memory, findings, file);
    });
    if (!encoded && encoded.error().code == Code::limit_exceeded) return encoded;
    trial.holds_the_data = encoded.has_value();
    if (!encoded) return {};
    LoadedRaster copy;
    const auto decode = [&](const OpenDataset& dataset) -> Status {
      copy = TRY(load_raster(dataset));
      return {};
    };
    TRY(timed(trial.decode[repeat], memory,
              [&] { return with_dataset(file, memory, decode, read); }));
    TRY(timed(trial.verify[repeat], memory,
              [&] { return with_dataset(file, memory, &OpenDataset::check); }));
    if (repeat > 0) continue;
    trial.bytes += file.bytes.size() + file.sidecar.size();
    compare(original, copy, trial);
  }
  return {};
}

}  // namespace talus
