#include "commands/bench/ranking.h"

#include "core/names.h"

namespace talus {
namespace {

constexpr std::array kCompressionNames{"none", "deflate", "zstd", "lerc"};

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
    flags += fmt::format(" --compression {}",
                         kCompressionNames.at(static_cast<std::size_t>(*options.compression)));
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

}  // namespace talus
