#include "jobs/bench/bench.h"

#include <map>
#include <set>

#include "core/hash.h"
#include "core/parallel.h"
#include "core/text.h"
#include "jobs/bench/ranking.h"
#include "jobs/visit.h"

namespace talus {
namespace {

constexpr std::uint32_t kDefaultFiles = 16;
constexpr std::uint64_t kDefaultSamples = 2'000'000;

Status admit_rasters(const Format& format) {
  return format.holds_rasters
             ? Status()
             : inapplicable(Code::not_representable, "{} holds no raster", format.name);
}

class Bench {
 public:
  Bench(Run& run, const BenchOptions& options)
      : run_(run), options_(options), trials_(all_trials(options.repeats)) {}

  Status compare_codecs() {
    TRY(run_.inputs().check());
    TRY(scan_inputs(run_, {std::bind_front(&Bench::enter_draw, this), admit_rasters},
                    run_.inputs().walk(), &Record::failed));
    const auto is_drawn = [this](const Record& record) {
      return drawn_paths_.contains(record.path);
    };
    const std::shared_ptr<Cursor> drawn = walk_addresses(draw());
    // On one thread, so that the speeds are those of a core and do not disturb each other.
    TRY(on_one_thread([&] {
      return scan_inputs(run_, {std::bind_front(&Bench::measure, this), admit_rasters}, drawn,
                         is_drawn);
    }));
    if (measured_ == 0) return bad_usage("there is no sound raster to measure");

    Summary& summary = run_.summary();
    summary.notes.push_back(
        fmt::format("measured {} of {} on one core, {} each; MB/s counts their {} of samples",
                    measured_, count_of(rasters_, "raster"), count_of(options_.repeats, "time"),
                    format_size(sample_bytes_)));
    summary.details.push_back({"sample_bytes", sample_bytes_});
    summary.details.push_back({"codecs", rank_trials(std::move(trials_), sample_bytes_)});
    return {};
  }

 private:
  struct Ticket {
    Address address;
    std::string path;
    std::uint64_t samples;
  };

  /// The lowest hashes win, so the sample does not depend on the order of the walk.
  Status enter_draw(const Reading& reading) {
    const RasterInfo& info = TRY(reading.document.raster())->info();
    if (info.is_picture) {
      return inapplicable(Code::not_representable,
                          "this is a picture; if it holds heights, use --input-encoding");
    }
    const std::lock_guard lock(mutex_);
    ++rasters_;
    tickets_.emplace(hash_of(as_bytes(reading.file.address().relative), options_.seed),
                     Ticket{reading.file.on_disk()->address(), reading.record.path,
                            info.total_bytes() / size_of(info.coding.dtype)});
    if (tickets_.size() > options_.sample.value_or(kDefaultFiles)) {
      tickets_.erase(std::prev(tickets_.end()));
    }
    return {};
  }

  std::vector<Address> draw() {
    std::vector<Address> addresses;
    std::set<std::string> files;
    std::uint64_t samples = 0;
    for (const auto& [hash, ticket] : tickets_) {
      drawn_paths_.insert(ticket.path);
      if (files.insert(ticket.address.path).second) addresses.push_back(ticket.address);
      samples += ticket.samples;
      if (!options_.sample && samples >= kDefaultSamples) break;
    }
    return addresses;
  }

  Status measure(const Reading& reading) {
    if (!drawn_paths_.contains(reading.record.path)) return {};
    LoadedRaster raster = TRY(load_raster(reading.document, reading.memory));
    raster.info.native.reset();
    // The largest encoding is float64, and its buffer may have grown to twice that.
    TRY(reading.memory.reserve(
        saturating_product(raster.info.total_bytes() / size_of(raster.info.coding.dtype),
                           2 * sizeof(double)),
        "holding the encoded file"));
    std::vector<Trial> trials = trials_;  // a file counts in all of them or in none
    for (Trial& trial : trials) {
      TRY(run_.check());
      TRY(add_to_trial(raster, reading.memory, trial));
    }
    trials_ = std::move(trials);
    sample_bytes_ += raster.info.total_bytes();
    ++measured_;
    return {};
  }

  Run& run_;
  const BenchOptions& options_;
  std::mutex mutex_;
  std::multimap<std::uint64_t, Ticket> tickets_;
  std::set<std::string> drawn_paths_;
  std::vector<Trial> trials_;
  std::uint64_t rasters_ = 0;
  std::uint64_t measured_ = 0;
  std::uint64_t sample_bytes_ = 0;
};

}  // namespace

Status bench(Run& run, const BenchOptions& options) { return Bench(run, options).compare_codecs(); }

}  // namespace talus
