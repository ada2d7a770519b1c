// Every codec is tried on excerpts of a few rasters. The three that come out best are then tried on
// the whole of those rasters, so what is said of them does not rest on the excerpts.

#include "commands/bench/race.h"

#include <map>
#include <set>

#include "commands/bench/trial.h"
#include "core/flow.h"
#include "core/hash.h"
#include "core/text.h"
#include "dataset/check.h"
#include "dataset/dataset.h"
#include "output/in_memory.h"

namespace talus {
namespace {

constexpr std::array<std::string_view, 3> kChoiceNames{"smallest", "fastest", "balanced"};

using Cost = double (*)(const Trial&);

double size_cost(const Trial& trial) { return static_cast<double>(trial.bytes); }
double read_cost(const Trial& trial) { return median(trial.decode); }
double write_cost(const Trial& trial) { return median(trial.encode); }

/// The seconds to write the files once, and to fetch them at 100 MB/s and decode them ten times.
double life_cost(const Trial& trial) {
  return write_cost(trial) + 10 * (size_cost(trial) / 100e6 + read_cost(trial));
}

const Trial* least(std::span<const Trial> trials, DType own, Cost cost, double slack,
                   Cost among_equals) {
  const double limit = cost(*std::ranges::min_element(trials, {}, cost)) * (1 + slack);
  return &*std::ranges::min_element(trials, {}, [&](const Trial& trial) {
    return std::tuple(cost(trial) > limit, trial.options.dtype != own, among_equals(trial));
  });
}

/// In the order of the names; `trials` must not be empty. Among near equals the corpus's own type
/// wins, since another may fit the sample alone.
std::array<const Trial*, 3> choose(std::span<const Trial> trials, DType own) {
  // Sizes are exact, and times are not.
  return {least(trials, own, size_cost, 0.01, write_cost),
          least(trials, own, read_cost, 0.25, life_cost),
          least(trials, own, life_cost, 0.03, life_cost)};
}

constexpr std::uint32_t kExcerptSide = 256;

/// The pixels with the lowest and the highest value, and one without any. Empty if there is none.
std::array<Bytes, 3> odd_pixels_of(const LoadedRaster& raster) {
  const RasterInfo& info = raster.info;
  std::array<Bytes, 3> odd;
  Range range{HUGE_VAL, -HUGE_VAL};
  std::vector<double> values(std::size_t{info.width} * info.bands);
  for (std::uint32_t row = 0; row < info.height; ++row) {
    real_values(raster, row, values);
    const Rows pixels(Rows(raster.samples.bytes(), info.row_bytes())[row], info.pixel_bytes());
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (values[i] >= range.min && values[i] <= range.max) continue;
      const Bytes pixel = pixels[static_cast<std::uint32_t>(i / info.bands)];
      if (values[i] < range.min) std::tie(range.min, odd[0]) = std::pair(values[i], pixel);
      if (values[i] > range.max) std::tie(range.max, odd[1]) = std::pair(values[i], pixel);
      if (std::isnan(values[i])) odd[2] = pixel;
    }
  }
  return odd;
}

/// Part `index` of `count` that lie along the diagonal, of at most 256 x 256 samples. It is given
/// the whole raster's extremes and a void, so that it fits the same types and ranges.
LoadedRaster excerpt_of(const LoadedRaster& whole, std::uint32_t index, std::uint32_t count) {
  LoadedRaster part{whole.info};
  RasterInfo& info = part.info;
  info.width = std::min(info.width, kExcerptSide);
  info.height = std::min(info.height, kExcerptSide);
  info.tile.reset();
  const auto start = [&](std::uint64_t spare) {
    return static_cast<std::uint32_t>(spare * (index + 1) / (count + 1));
  };
  Rows(whole.samples.bytes(), whole.info.row_bytes())
      .slice({start(whole.info.height - info.height), info.height})
      .columns(start(whole.info.width - info.width) * info.pixel_bytes(), info.row_bytes())
      .copy_to(part.samples.reset(info.total_bytes()));
  MutableBytes room = part.samples.bytes();
  for (const Bytes pixel : odd_pixels_of(whole)) {
    copy_bytes(pixel, room);
    room = room.subspan(pixel.size());
  }
  return part;
}

constexpr std::uint32_t kDefaultFiles = 16;
constexpr std::uint64_t kDefaultSamples = 2'000'000;
constexpr std::uint64_t kExcerptSamples = std::uint64_t{kExcerptSide} * kExcerptSide;
constexpr std::uint32_t kExcerpts = 2;

std::uint64_t samples_in(const RasterInfo& info) {
  return info.total_bytes() / size_of(info.coding.dtype);
}

class Bench {
 public:
  Bench(Run& run, const BenchOptions& options)
      : run_(run), options_(options), trials_(all_trials(options.repeats, options.max_error)) {}

  Status compare_codecs() {
    TRY(run_.inputs().check());
    TRY(scan_inputs(run_, on_rasters(std::bind_front(&Bench::enter_draw, this), nullptr),
                    run_.inputs().walk(), &Record::failed));
    draw();
    TRY(for_each_drawn(std::bind_front(&Bench::try_all, this), /*is_reported=*/true));
    if (measured_ == 0) return bad_usage("there is no sound raster to measure");
    Fields choices = TRY(confirm_choices());

    Summary& summary = run_.summary();
    summary.notes.push_back(
        fmt::format("measured {} of {} on one core; MB/s counts decoded samples", measured_,
                    count_of(rasters_, "raster")));
    summary.details.push_back({"sample_bytes", tried_bytes_});
    summary.details.push_back(
        {"corpus",
         Fields{{"rasters", rasters_}, {"bytes", stored_bytes_}, {"sample_bytes", corpus_bytes_}}});
    summary.details.push_back({"choices", std::move(choices)});
    summary.details.push_back({"codecs", rank_trials(std::move(trials_), tried_bytes_)});
    return {};
  }

 private:
  struct Ticket {
    Address address;
    std::string path;
    std::uint64_t samples;
  };

  /// The lowest hashes win, so the sample does not depend on the order of the walk.
  Status enter_draw(const OpenDataset& dataset) {
    const RasterInfo& info = TRY(dataset.document.raster())->info();
    if (info.is_picture) {
      return inapplicable(Code::not_representable,
                          "this is a picture; if it holds heights, use --input-encoding");
    }
    const std::lock_guard lock(mutex_);
    ++rasters_;
    corpus_bytes_ += info.total_bytes();
    stored_bytes_ += dataset.file.bytes().size();
    tickets_.emplace(
        hash_of(as_bytes(dataset.file.address().relative), options_.seed),
        Ticket{dataset.file.on_disk()->address(), dataset.record.path, samples_in(info)});
    if (tickets_.size() > options_.sample.value_or(kDefaultFiles)) {
      tickets_.erase(std::prev(tickets_.end()));
    }
    return {};
  }

  void draw() {
    std::set<std::string> files;
    std::uint64_t samples = 0;
    for (const auto& [hash, ticket] : tickets_) {
      drawn_paths_.insert(ticket.path);
      if (files.insert(ticket.address.path).second) drawn_.push_back(ticket.address);
      samples += ticket.samples;
      if (!options_.sample && samples >= kDefaultSamples) break;
    }
  }

  using Measure = std::function<Status(const LoadedRaster&, Allowance&)>;

  /// On one thread, so that the speeds are those of a core and do not disturb each other.
  Status for_each_drawn(const Measure& measure, bool is_reported) {
    const auto load = [&](const OpenDataset& dataset) -> Status {
      if (!drawn_paths_.contains(dataset.record.path)) return {};
      LoadedRaster raster = TRY(load_raster(dataset));
      raster.info.native.reset();
      // The largest encoding is float64, and its buffer may have grown to twice that.
      TRY(dataset.memory.reserve(saturating_product(samples_in(raster.info), 2 * sizeof(double)),
                                 "holding the encoded file"));
      return measure(raster, dataset.memory);
    };
    return with_threads(1, [&] {
      return scan_inputs(
          run_, on_rasters(load, nullptr), walk_addresses(drawn_),
          [&](const Record& record) { return is_reported && drawn_paths_.contains(record.path); });
    });
  }

  /// A raster counts in all of the trials or in none.
  Status add_to(std::vector<Trial>& trials, const LoadedRaster& raster, Allowance& memory) {
    std::vector<Trial> after = trials;
    for (Trial& trial : after) {
      TRY(run_.check());
      TRY(add_to_trial(raster, memory, trial));
    }
    trials = std::move(after);
    return {};
  }

  Status try_all(const LoadedRaster& raster, Allowance& memory) {
    const RasterInfo& info = raster.info;
    const bool is_whole =
        options_.sample || std::uint64_t{info.width} * info.height <= kExcerptSamples;
    const std::uint32_t parts = is_whole || drawn_paths_.size() > 1 ? 1 : kExcerpts;
    for (std::uint32_t index = 0;
         index < parts && (options_.sample || tried_samples_ < kExcerpts * kExcerptSamples);
         ++index) {
      const LoadedRaster excerpt = is_whole ? LoadedRaster() : excerpt_of(raster, index, parts);
      const LoadedRaster& part = is_whole ? raster : excerpt;
      TRY(add_to(trials_, part, memory));
      tried_bytes_ += part.info.total_bytes();
      tried_samples_ += samples_in(part.info);
    }
    // Scaled integers become float32 in any conversion, and its rounding is no loss.
    own_type_ = RasterRequest{info, {}}.dtype();
    constexpr double kRoundingAt16Km = 1.0 / 2048;
    if (own_type_ != info.coding.dtype) free_error_ = kRoundingAt16Km;
    ++measured_;
    return {};
  }

  [[nodiscard]] bool is_acceptable(const Trial& trial) const {
    return trial.holds_the_data && trial.keeps_nodata &&
           trial.worst_error <= std::max(options_.max_error, free_error_);
  }

  /// A choice that fails on the whole rasters makes way for the next best.
  Result<Fields> confirm_choices() {
    std::vector<Trial> candidates;
    std::ranges::copy_if(trials_, std::back_inserter(candidates),
                         std::bind_front(&Bench::is_acceptable, this));
    while (!candidates.empty()) {
      std::vector<WriteOptions> picks;
      std::vector<Trial> chosen;  // once each, though a codec may be picked twice
      for (const Trial* trial : choose(candidates, own_type_)) {
        picks.push_back(trial->options);
        if (std::ranges::count(picks, picks.back()) == 1)
          chosen.push_back(untried(picks.back(), 1));
      }
      std::uint64_t bytes = 0;
      TRY(for_each_drawn(
          [&](const LoadedRaster& raster, Allowance& memory) {
            return add_to(chosen, raster, memory).map([&] { bytes += raster.info.total_bytes(); });
          },
          /*is_reported=*/false));
      if (bytes == 0) break;
      Fields choices;
      for (const WriteOptions& pick : picks) {
        const Trial& trial = *std::ranges::find(chosen, pick, &Trial::options);
        if (is_acceptable(trial)) {
          choices.push_back({std::string(kChoiceNames.at(choices.size())),
                             describe_choice(trial, bytes, corpus_bytes_)});
          continue;
        }
        // How they are compressed makes no difference to what the samples lose.
        std::erase_if(candidates, [&pick](const Trial& other) {
          return other.options.format == pick.format && other.options.dtype == pick.dtype &&
                 other.options.precision == pick.precision;
        });
      }
      if (choices.size() == picks.size()) return choices;
    }
    return Fields();
  }

  Run& run_;
  const BenchOptions& options_;
  std::mutex mutex_;
  std::multimap<std::uint64_t, Ticket> tickets_;
  std::vector<Address> drawn_;
  std::set<std::string> drawn_paths_;
  std::vector<Trial> trials_;
  std::uint64_t rasters_ = 0;
  std::uint64_t measured_ = 0;
  std::uint64_t stored_bytes_ = 0;
  std::uint64_t corpus_bytes_ = 0;  // decoded, as are the tried ones
  std::uint64_t tried_bytes_ = 0;
  std::uint64_t tried_samples_ = 0;
  DType own_type_ = DType::float32;
  double free_error_ = 0;
};

}  // namespace

Status bench(Run& run, const BenchOptions& options) {
  if (options.max_error != 0 && !(options.max_error >= 1e-6 && options.max_error <= 1e6))
    return bad_usage("--max-error must be 0, or between 1e-6 and 1e6");
  return Bench(run, options).compare_codecs();
}

}  // namespace talus
