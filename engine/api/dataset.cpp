#include <fmt/ranges.h>

#include "api/grid.h"
#include "api/public_face.h"
#include "dataset/check.h"
#include "dataset/file.h"
#include "dataset/read_options.h"
#include "raster/held_view.h"
#include "raster/views.h"
#include "store/url.h"
#include "surface/mosaic.h"

namespace talus {

/// It is the report of its own run, and gathers the findings about the files that it is made of.
class Dataset::State : public Report {
 public:
  State(std::vector<std::string> paths, const ReadOptions& options)
      : run({.inputs = {.paths = std::move(paths)},
             .read = options,
             .context = {.memory = memory_for_a_call(), .report = this}}),
        record{.path = fmt::to_string(fmt::join(run.inputs().paths, " "))} {}

  /// Fills in `info`.
  void start() {
    const Status opened = check_read_options(run.read_options()).and_then([&] {
      return within_system_memory([&] { return open(); });
    });
    info.report = report_of(opened);
    if (info.report.verdict != Verdict::failed) info.grid = grid_of(raster().info());
  }

  /// Without a region, all of it in the coding that it has.
  Decoded read(const std::optional<Region>& region) {
    const std::lock_guard lock(mutex);
    if (!info.grid) return info;
    Decoded decoded;
    decoded.report = report_of(within_system_memory([&] {
      return memory.lend([&]() -> Status {
        ViewChain views(raster());
        if (region) TRY(show_region(*region, views));
        const std::uint64_t both_copies = saturating_product(views.info().total_bytes(), 2);
        const Buffer samples = TRY(
            TRY(RowBlocks::admit(views.top(), memory, "decoding the raster", both_copies)).load());
        TRY(check_reading(/*is_whole=*/!region));
        decoded.grid = grid_of(views.info(), samples.bytes());
        return {};
      });
    }));
    if (decoded.report.verdict == Verdict::failed) decoded.grid.reset();
    return decoded;
  }

  virtual FileReport check() = 0;
  [[nodiscard]] virtual std::uint64_t fingerprint() const = 0;

  Decoded info;

 protected:
  FileReport report_of(const Status& status) {
    Record told = record;
    add_findings(told);
    if (!status && !told.failed()) told.findings.add_error(status.error());
    return file_report(std::move(told));
  }

  Run run;
  Allowance memory{run.memory()};
  Record record;
  std::mutex mutex;

 private:
  virtual Status open() = 0;
  virtual Raster& raster() = 0;
  virtual Status check_reading(bool is_whole) = 0;
  virtual void add_findings(Record& /*told*/) {}

  static Status show_region(const Region& region, ViewChain& views) {
    const Window window{region.left, region.width, {region.top, region.height}};
    if (const RasterInfo& whole = views.info();
        region.width == 0 || region.height == 0 ||
        saturating_sum(region.left, region.width) > whole.width ||
        saturating_sum(region.top, region.height) > whole.height)
      return bad_usage("the region is empty, or does not lie within the {} x {} samples",
                       whole.width, whole.height);
    views.top().expect(window);
    views.add<WindowView>(window);
    views.add<HeldView>(Coding{.dtype = DType::float64, .nodata = NAN}, /*drops_infinities=*/false);
    return {};
  }

  Status add(std::span<const Record> records) final {
    for (const Record& one : records) {
      for (Finding finding : one.findings) {
        finding.message.insert(0, one.path + ": ");
        record.findings.push_back(std::move(finding));
      }
    }
    return {};
  }

  Status finish(const Summary& /*summary*/) final { return {}; }
};

namespace {

class OneFile final : public Dataset::State {
 public:
  /// A picture has no heights, but its samples can be decoded.
  enum class Wanted : std::uint8_t { heights, samples };

  OneFile(const std::string& path, std::optional<Bytes> bytes, const ReadOptions& options,
          Wanted wanted)
      : State({path}, options), given_(path), bytes_(bytes), wanted_(wanted) {}

  /// It opens the file afresh, so that what was read before has no say.
  FileReport check() override {
    Record checked{.path = record.path};
    const auto check_file = [&]() -> Status {
      TRY(check_read_options(run.read_options()));
      Opened opened;
      File& file = *TRY(open_file(opened, checked));
      const auto listener =
          opened.stored ? Listener::of(opened.stored->holder(), std::nullopt) : nullptr;
      if (opened.stored) TRY(opened.stored->holder().opened());
      MemoryBudget budget = run.memory().share(100);
      Allowance own(budget);
      TRY(examine(file, run.read_options(), {&OpenDataset::check}, own, checked));
      return listener ? listener->finish().map(
                            [&](const Digest&) { listener->compare_with_stated(checked); })
                      : Status();
    };
    if (const Status status = check_file(); !status) checked.findings.add_error(status.error());
    return file_report(std::move(checked));
  }

  [[nodiscard]] std::uint64_t fingerprint() const override {
    return dataset_ ? dataset_->fingerprint() : 0;
  }

 private:
  struct Opened {
    Address address;
    std::optional<HeldFile> held;
    std::unique_ptr<ReopenedFile> stored;
  };

  Result<File*> open_file(Opened& opened, Record& its) const {
    opened.address = bytes_ ? Address{.path = given_, .named = true} : TRY(address_of(run, given_));
    if (!bytes_) opened.stored = TRY(ReopenedFile::open(opened.address, run));
    File& file = bytes_ ? opened.held.emplace(opened.address, *bytes_) : opened.stored->file();
    its.bytes = file.bytes().size();
    return &file;
  }

  Status open() override {
    File& file = *TRY(open_file(file_, record));
    const OpenDataset& dataset = dataset_.emplace(
        TRY(OpenDataset::open(file, run.read_options(),
                              on_rasters({}, bytes_ ? nullptr : &run.pyramids()), memory, record)));
    views_ = TRY(wanted_ == Wanted::heights ? dataset.heights(std::nullopt) : dataset.samples());
    raster_ = &views_->top();
    if (wanted_ == Wanted::samples) return {};
    record.details.push_back({"header", TRY(dataset.document.describe())});
    return dataset.warn_of_omissions(raster_->info());
  }

  Raster& raster() override { return *raster_; }

  Status check_reading(bool is_whole) override {
    if (!dataset_) return {};
    return is_whole ? dataset_->check() : dataset_->check_what_was_read(*raster_);
  }

  std::string given_;
  std::optional<Bytes> bytes_;
  Wanted wanted_;
  Opened file_;
  std::optional<OpenDataset> dataset_;
  std::optional<ViewChain> views_;
  Raster* raster_ = nullptr;
};

class ManyFiles final : public Dataset::State {
 public:
  ManyFiles(const std::vector<std::string>& paths, const ReadOptions& options,
            const SurfaceOptions& surface, const GridOptions& grid)
      : State(paths, options),
        given_(paths),
        rules_{.surface = surface, .takes_tile_names = true},
        request_{grid} {}

  FileReport check() override {
    ManyFiles fresh(given_, run.read_options(), {}, {});
    return fresh.report_of(verify(fresh.run));
  }

  [[nodiscard]] std::uint64_t fingerprint() const override {
    return raster_ ? mosaic_->fingerprint() : 0;
  }

 private:
  Status open() override {
    if (request_.grid.engine)
      return bad_usage("a dataset is read as heights, so --for does not apply");
    TRY(check_grid(request_));
    rules_.datum = TRY(DatumRequest::of(rules_.surface.vertical, request_.grid.crs));
    inputs_ = std::make_unique<SurfaceInputs>(run, rules_, TRY(index_inputs(run, rules_)));
    mosaic_ = std::make_unique<Mosaic>(run, request_, *inputs_);
    TRY(mosaic_->plan());
    if (inputs_->is_spoilt()) return fail(Code::io_error, "an input failed");
    // The caller has asked to go on without them.
    for (Finding& finding : record.findings) finding.severity = Severity::warning;
    raster_ = mosaic_->raster(scratch_);
    return {};
  }

  Raster& raster() override { return *raster_; }
  Status check_reading(bool /*is_whole*/) override { return {}; }  // each input has been

  void add_findings(Record& told) override {
    if (inputs_) std::ranges::copy(inputs_->findings_so_far(), std::back_inserter(told.findings));
  }

  std::vector<std::string> given_;
  InputRules rules_;
  MosaicRequest request_;
  ScratchFile scratch_{nullptr};
  std::unique_ptr<SurfaceInputs> inputs_;
  std::unique_ptr<Mosaic> mosaic_;
  std::unique_ptr<Raster> raster_;
};

std::shared_ptr<Dataset::State> state_for(const std::string& path, std::optional<Bytes> bytes,
                                          const ReadOptions& options,
                                          OneFile::Wanted wanted = OneFile::Wanted::samples) {
  if (!bytes && vrt::is_index(without_secrets(path)))
    return std::make_shared<ManyFiles>(std::vector{path}, options, SurfaceOptions(), GridOptions());
  return std::make_shared<OneFile>(path, bytes, options, wanted);
}

Decoded decode(const std::shared_ptr<Dataset::State>& state) {
  state->start();
  return state->read(std::nullopt);
}

}  // namespace

Dataset::Dataset(const std::string& path, const ReadOptions& options)
    : state_(state_for(path, std::nullopt, options, OneFile::Wanted::heights)) {
  state_->start();
}

Dataset::Dataset(const std::vector<std::string>& paths, const ReadOptions& options,
                 const SurfaceOptions& surface, const GridOptions& grid)
    : state_(std::make_shared<ManyFiles>(paths, options, surface, grid)) {
  state_->start();
}

const Decoded& Dataset::info() const { return state_->info; }
Decoded Dataset::read(const Region& region) const { return state_->read(region); }
FileReport Dataset::check() const { return state_->check(); }
std::uint64_t Dataset::fingerprint() const { return state_->info.grid ? state_->fingerprint() : 0; }

FileReport verify_file(const std::filesystem::path& path, const ReadOptions& options) {
  return state_for(path, std::nullopt, options)->check();
}

FileReport verify_bytes(std::span<const std::byte> bytes, std::string_view name,
                        const ReadOptions& options) {
  return state_for(std::string(name), bytes, options)->check();
}

Decoded decode_file(const std::filesystem::path& path, const ReadOptions& options) {
  return decode(state_for(path, std::nullopt, options));
}

Decoded decode_bytes(std::span<const std::byte> bytes, std::string_view name,
                     const ReadOptions& options) {
  return decode(state_for(std::string(name), bytes, options));
}

}  // namespace talus
