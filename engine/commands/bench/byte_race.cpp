#include "commands/bench/byte_race.h"

#include "commands/bench/filters.h"
#include "commands/bench/score.h"
#include "output/rounding.h"
#include "raster/views.h"
#include "store/machine.h"
#include "store/program.h"
#include "talus/kernels.h"

namespace talus {
namespace {

/// The samples in the machine's byte order. Floats become whole steps, if the bound allows that.
LoadedRaster prepared(const LoadedRaster& raster, double max_error) {
  LoadedRaster block{raster.info, Buffer(raster.samples.size())};
  Buffer swapped;
  copy_bytes(in_native_order(raster.info, raster.samples.bytes(), swapped), block.samples.bytes());
  block.info.endian = std::endian::native;
  if (max_error == 0 || !is_float(block.info.coding.dtype)) return block;
  LoadedRaster counted{block.info};
  counted.info.coding = {DType::int32, step_within(max_error), 0, INT32_MIN};
  const kernels::RescaleCounts counts =
      kernels::rescale(block.info.coding, block.samples.bytes(), counted.info.coding,
                       counted.samples.reset(counted.info.total_bytes()));
  return std::move(counts.out_of_range + counts.moved_off_marker == 0 ? counted : block);
}

struct Lap {
  std::uint64_t bytes = 0;  ///< 0 if the block has not come back
  double encode = 0;
  double decode = 0;
};

/// The time of one call. Quick work is repeated, as the codecs' own benchmarks do.
template <class Work>
double seconds_for(const Work& work) {
  constexpr double kLongEnough = 0.001;
  const double began = processor_seconds();
  for (int calls = 1;; ++calls) {
    work();
    if (const double spent = processor_seconds() - began; spent >= kLongEnough)
      return spent / calls;
  }
}

void run_laps(const ByteCodec& codec, const Filter& filter, const LoadedRaster& block,
              std::span<Lap> laps) {
  const std::size_t size = block.samples.size();
  const Buffer given(size);
  const Buffer filtered(size);
  const Buffer spare(size);
  const Buffer packed(2 * size + 4 * kKiB);
  const Buffer back(size);
  // No page is fresh while the clock runs.
  for (const Buffer* room : {&filtered, &spare, &packed})
    std::ranges::fill(room->bytes(), std::byte{});
  const bool filters = filter.apply != nullptr;
  for (Lap& lap : laps) {
    copy_bytes(block.samples.bytes(), given.bytes());
    std::size_t length = 0;
    lap.encode = seconds_for([&] {
      if (filters) filter.apply(block.info, given.bytes(), spare.bytes(), filtered.bytes());
      length = codec.encode((filters ? filtered : given).bytes().data(), size,
                            packed.bytes().data(), packed.size(), codec.level);
    });
    if (length == 0 || length > packed.size()) return;
    // Nothing that a decoder leaves alone can pass for its work.
    std::ranges::transform(block.samples.bytes(), back.bytes().begin(), std::bit_not());
    for (const Buffer* seen : {&given, &filtered})
      std::ranges::transform(seen->bytes(), seen->bytes().begin(), std::bit_not());
    std::size_t made = 0;
    lap.decode = seconds_for([&] {
      made = codec.decode(packed.bytes().data(), length, (filters ? filtered : back).bytes().data(),
                          size);
      if (filters) filter.undo(block.info, filtered.bytes(), spare.bytes(), back.bytes());
    });
    if (made != size || as_text(back.bytes()) != as_text(block.samples.bytes())) return;
    lap.bytes = length;
  }
}

class ByteRace {
 public:
  ByteRace(Run& run, std::span<const ByteCodec> codecs, const BenchOptions& options)
      : run_(run), codecs_(codecs), options_(options) {}

  Status run_on(Sample& sample, std::string_view input, std::span<const Filter> filters) {
    std::vector<Entrant> entrants;
    for (const ByteCodec& codec : codecs_) {
      for (const Filter& filter : filters) {
        if (filter.name != "float" || std::ranges::any_of(sample.census().dtypes, is_float))
          entrants.push_back({&codec, &filter, Score(options_.repeats)});
      }
    }
    Score rounding(1);
    TRY(sample.for_each([&](const Excerpt& excerpt, Allowance& memory) -> Status {
      TRY(memory.reserve(saturating_product(8, excerpt.raster.samples.size()),
                         "racing the codecs"));
      const LoadedRaster block = prepared(excerpt.raster, options_.max_error);
      for (Entrant& entrant : entrants) TRY(add(excerpt, block, entrant));
      if (options_.max_error > 0) rounding.add_error(excerpt.raster, block);
      plain_bytes_ += excerpt.raster.samples.size();
      return {};
    }));
    for (Entrant& entrant : entrants) entrant.score.error = rounding.error;
    heats_.emplace_back(input, std::move(entrants));
    return {};
  }

  [[nodiscard]] Result<Fields> results() const {
    if (plain_bytes_ == 0) return bad_usage("there is no sound file to measure");
    List all;
    for (const auto& [input, entrants] : heats_) {
      std::vector<std::pair<const Score*, Fields>> table;
      for (const auto& [codec, filter, score] : entrants) {
        if (failed_.contains(codec) || score.bytes == 0) continue;
        Fields fields{{"codec", codec->name},
                      {"filter", filter->name},
                      {"input", input},
                      {"in_a_format", filter->is_in_a_format},
                      {"level", codec->level}};
        std::ranges::move(score.describe_projection(), std::back_inserter(fields));
        table.emplace_back(&score, std::move(fields));
      }
      std::ranges::move(ranked(std::move(table)), std::back_inserter(all));
    }
    return Fields{{"sample_bytes", plain_bytes_}, {"codecs", std::move(all)}};
  }

 private:
  struct Entrant {
    const ByteCodec* codec;
    const Filter* filter;
    Score score;
  };

  Status add(const Excerpt& excerpt, const LoadedRaster& block, Entrant& entrant) {
    TRY(run_.check());
    const ByteCodec& codec = *entrant.codec;
    if (failed_.contains(&codec)) return {};
    std::vector<Lap> laps(options_.repeats);
    const auto work = [&] { run_laps(codec, *entrant.filter, block, laps); };
    std::string fault;
    if (codec.library.empty()) {
      work();
    } else {
      fault = TRY(fault_in_child(run_, work, std::as_writable_bytes(std::span(laps))));
    }
    if (fault.empty() && laps.back().bytes == 0) fault = "does not give back what it was given";
    if (!fault.empty()) {
      failed_.insert(&codec);
      Record record{.path = codec.library.empty() ? codec.name : codec.library};
      record.findings.add_error(
          fail(Code::decompression_failed, "the codec {} {}, and is left out", codec.name, fault)
              .value());
      run_.publish({&record, 1});
      return {};
    }
    entrant.score.add_size(excerpt, laps[0].bytes, static_cast<double>(laps[0].bytes));
    for (std::size_t lap = 0; lap < laps.size(); ++lap) {
      entrant.score.encode[lap] += laps[lap].encode;
      entrant.score.decode[lap] += laps[lap].decode;
    }
    return {};
  }

  Run& run_;
  std::span<const ByteCodec> codecs_;
  const BenchOptions& options_;
  std::vector<std::pair<std::string_view, std::vector<Entrant>>> heats_;
  std::set<const ByteCodec*> failed_;
  std::uint64_t plain_bytes_ = 0;
};

}  // namespace

Result<Fields> race_byte_codecs(Run& run, std::span<const ByteCodec> codecs, Sample& rasters,
                                Sample& others, const BenchOptions& options) {
  ByteRace race(run, codecs, options);
  TRY(race.run_on(rasters, "samples", all_filters()));
  TRY(race.run_on(others, "files", all_filters().first(1)));
  return race.results();
}

}  // namespace talus
