// Every way is tried on a few typical blocks. Those that come out best are then tried on all blocks
// that were drawn, and what is said of them rests on that.

#include "commands/bench/advice.h"

#include "codecs/codec.h"
#include "commands/bench/trial.h"

namespace talus {
namespace {

constexpr std::array<std::string_view, 3> kChoiceNames{"smallest", "fastest", "balanced"};

/// For each byte of samples.
struct Costs {
  double size;
  double write;
  double read;
  /// The seconds to write the files once, and to fetch them at 100 MB/s and decode them ten times.
  double life;
};

Costs costs_of(const Trial& trial, bool is_projected) {
  const Score& score = trial.score;
  double plain = 0;
  for (const Outcome& outcome : score.outcomes)
    plain += outcome.plain_bytes / (is_projected ? outcome.chance : 1);
  const auto timed_bytes = static_cast<double>(score.plain_bytes);
  const double size =
      (is_projected ? project(score.outcomes).bytes : static_cast<double>(score.bytes)) / plain;
  const double write = median(score.encode) / timed_bytes;
  const double read = median(score.decode) / timed_bytes;
  return {size, write, read, write + 10 * (size / 100e6 + read)};
}

/// In the order of the names; `trials` must not be empty. Sizes are exact, and times are not. Only
/// the smallest may need a special reader.
std::array<const Trial*, 3> choose(std::span<const Trial> trials, bool is_projected) {
  const auto least = [&](double Costs::*cost, double slack, double Costs::*among_equals) {
    const auto rank = [&](const Trial& trial, double Costs::*by) {
      const bool is_special = !codec_for(trial.options.compression).caveat.empty();
      return std::pair(is_special && cost != &Costs::size, costs_of(trial, is_projected).*by);
    };
    auto limit = rank(*std::ranges::min_element(
                          trials, {}, [&](const Trial& trial) { return rank(trial, cost); }),
                      cost);
    limit.second *= 1 + slack;
    return &*std::ranges::min_element(trials, {}, [&](const Trial& trial) {
      return std::pair(rank(trial, cost) > limit, rank(trial, among_equals));
    });
  };
  return {least(&Costs::size, 0.01, &Costs::write), least(&Costs::read, 0.25, &Costs::life),
          least(&Costs::life, 0.03, &Costs::life)};
}

/// An excerpt counts in all of the trials or in none.
Sample::Use adding_to(std::vector<Trial>& trials, const Run& run) {
  return [&](const Excerpt& excerpt, Allowance& memory) -> Status {
    std::vector<Trial> after = trials;
    for (Trial& trial : after) {
      TRY(run.check());
      TRY(trial.add(excerpt, memory));
    }
    trials = std::move(after);
    return {};
  };
}

bool has_failed(const Trial& trial) { return !trial.holds_the_data || trial.score.bytes == 0; }

/// One that fails on the larger sample makes way for the next best.
Result<std::vector<Trial>> confirm(std::vector<Trial> candidates, Run& run, Sample& rasters) {
  std::vector<Trial> confirmed;
  const auto is_among = [](const std::vector<Trial>& trials, const Trial& trial) {
    return std::ranges::count(trials, trial.options, &Trial::options) > 0;
  };
  while (!candidates.empty()) {
    std::vector<Trial> next;
    for (const Trial* pick : choose(candidates, /*is_projected=*/false)) {
      if (!is_among(confirmed, *pick) && !is_among(next, *pick))
        next.emplace_back(pick->options, 1);
    }
    if (next.empty()) break;
    TRY(rasters.for_each(adding_to(next, run)));
    std::ranges::remove_copy_if(next, std::back_inserter(confirmed), has_failed);
    std::erase_if(candidates, [&](const Trial& trial) {
      return is_among(next, trial) && !is_among(confirmed, trial);
    });
  }
  return confirmed;
}

Fields describe_choice(const Trial& trial, const Sample::Census& census) {
  Fields fields{
      {"flags", trial.flags()},
      {"ratio", static_cast<double>(census.plain_bytes) / project(trial.score.outcomes).bytes}};
  std::ranges::move(trial.score.describe_projection(), std::back_inserter(fields));
  std::ranges::move(trial.score.describe(), std::back_inserter(fields));
  if (const std::string_view caveat = codec_for(trial.options.compression).caveat; !caveat.empty())
    fields.push_back({"caveat", caveat});
  return fields;
}

}  // namespace

Result<Fields> advise(Run& run, Sample& rasters, const BenchOptions& options) {
  std::vector<Trial> trials;
  for (const auto& some : {safe_options(rasters.census(), options.max_error), other_options()}) {
    for (const WriteOptions& way : some) trials.emplace_back(way, options.repeats);
  }
  TRY(rasters.for_typical(adding_to(trials, run)));
  std::erase_if(trials, has_failed);
  if (trials.empty()) return bad_usage("there is no sound raster to measure");

  std::vector<Trial> candidates;
  std::vector<std::pair<const Score*, Fields>> table;
  for (const Trial& trial : trials) {
    if (trial.options.max_error) candidates.push_back(trial);
    table.emplace_back(&trial.score, trial.describe());
  }
  const std::vector<Trial> confirmed = TRY(confirm(std::move(candidates), run, rasters));
  Fields choices;
  for (std::size_t index = 0; !confirmed.empty() && index < kChoiceNames.size(); ++index) {
    choices.push_back(
        {std::string(kChoiceNames.at(index)),
         describe_choice(*choose(confirmed, /*is_projected=*/true).at(index), rasters.census())});
  }
  return Fields{{"sample_bytes", trials.front().score.plain_bytes},
                {"choices", std::move(choices)},
                {"codecs", ranked(std::move(table))}};
}

}  // namespace talus
