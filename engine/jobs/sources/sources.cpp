#include "jobs/sources/sources.h"

#include "core/text.h"
#include "jobs/unpack.h"
#include "jobs/visit.h"

namespace talus {

Sources::Sources(Run& run, const SourceRules& rules, SourceIndex index)
    : run_(run),
      rules_(rules),
      index_(std::move(index)),
      memory_(run.memory().limit(), kShareForDecoding),
      is_read_(index_.entries.size()) {
  for (const SourceEntry& entry : index_.entries) files_.push_back(entry.address.id);
  std::ranges::sort(files_);
}

BlockCache::Settings Sources::cache_settings(const Coding& coding) {
  // Scratch lies in the page cache while there is room, so holding more here would gain little.
  constexpr std::uint64_t kEnoughForThread = 32 * kMiB;
  return {.coding = coding,
          .bands = index_.grids.bands,
          .memory = std::min(MemoryBudget(run_.memory().limit(), kShareForCache).capacity(),
                             kEnoughForThread * std::max<std::size_t>(thread_count(), 2)),
          .read = std::bind_front(&Sources::read, this)};
}

Status Sources::read(std::size_t input, const UseRaster& use) {
  const SourceEntry& entry = index_.entries[input];
  const auto perform = [&](const Reading& reading) -> Status {
    const ViewChain views = TRY(heights_of(reading.document, rules_.band));
    const RasterInfo& info = views.info();
    if (reading.file.on_disk()->stamp().modified != entry.modified ||
        info.width != entry.grid.width || info.height != entry.grid.height ||
        info.bands != entry.bands || !is_same_coding(info.coding, entry.coding) ||
        (!index_.is_placed_by_names && info.geotransform != entry.grid.geotransform)) {
      return changed_while_read();
    }
    TRY(reading.document.export_to({}));  // says what the raster leaves out
    if (!info.unit.is_known) {
      reading.record.findings.warn(
          fail(Code::not_representable,
               R"(the unit "{}" is unknown, and counts as metres; use --input-unit)",
               printable(info.unit.name)));
    }
    TRY(use(views.top(), reading.memory));
    TRY(reading.document.verify());
    return reading.file.on_disk()->has_changed() ? changed_while_read() : Status();
  };
  Record record{.path = entry.address.path};
  Status status = with_memory(memory_, [&](Allowance& memory) -> Status {
    return examine(TRY(ReopenedFile::open(entry.address, run_.cancellation()))->file(),
                   run_.read_options(), on_rasters(perform), memory, record);
  });
  if (!settle(run_, status, /*named=*/true, record)) return status;
  const std::lock_guard lock(mutex_);
  is_read_[input] = true;
  heeded_ |= record.findings.heeded;
  if (!status) has_failed_ = true;
  if (!record.findings.empty()) findings_[input] = std::move(record.findings);
  return status;
}

Status Sources::verify_rest() {
  const std::vector<bool> was_read = is_read_;
  return for_each_index(was_read.size(), [&](std::size_t input) {
    if (!was_read[input]) std::ignore = read(input, [](Raster&, Allowance&) { return Status(); });
    return run_.check();
  });
}

void Sources::publish(const std::string& output, std::string_view reason) {
  run_.summary().heeded |= heeded_;
  for (std::size_t input = 0; input < index_.entries.size(); ++input) {
    const SourceEntry& entry = index_.entries[input];
    Record record{.path = entry.address.path,
                  .format = std::string(entry.format->name),
                  .bytes = entry.bytes};
    if (const auto found = findings_.find(input); found != findings_.end())
      record.findings = std::move(found->second);
    if (is_read_[input]) {
      record.output = output;
    } else {
      record.skip_reason = reason;
    }
    run_.publish({&record, 1});
  }
}

}  // namespace talus
