#include "output/warper.h"

#include <set>

#include "dataset/check.h"
#include "formats/registry.h"
#include "output/output_format.h"

namespace talus {
namespace {

struct Rasters {
  std::vector<Address> addresses;  ///< in the order of their paths
  std::set<FileId> files;
};

/// Publishes the records of all other files, as far as they are this shard's.
Result<Rasters> find_rasters(Run& run, const WriteOptions& options) {
  Rasters found;
  std::mutex mutex;
  const auto note = [&](const OpenDataset& dataset) -> Status {
    TRY(dataset.heights(options.band));
    dataset.record.output = "later";
    const std::lock_guard lock(mutex);
    found.addresses.push_back(dataset.file.address());
    found.files.insert({dataset.file.on_disk()->stamp().id, dataset.file.address().id});
    return {};
  };
  Action action = on_rasters(note, run.pyramids_unless(options.band));
  action.wants_header_only = true;
  TRY(scan_inputs(run, action, run.inputs().walk(),
                  [](const Record& record) { return record.failed() || record.output.empty(); }));
  std::ranges::sort(found.addresses, {}, &Address::path);
  return found;
}

/// The notes on each grid would be too many.
Status warp_one(Run& run, const MosaicJob& job) {
  Summary& summary = run.summary();
  const std::size_t notes = summary.notes.size();
  const std::size_t details = summary.details.size();
  Status status = write_mosaic(run, job);
  summary.notes.resize(notes);
  summary.details.resize(details);
  return status;
}

}  // namespace

Status warp_each(Run& run, const MosaicJob& job) {
  const OutputFormat format = TRY(OutputFormat::choose(job, run.inputs()));
  TRY(check_mosaic_job(job));
  if (format.file.empty()) run.inputs().own.add_folder(format.folder);
  TRY(run.inputs().check());
  const Rasters rasters = TRY(find_rasters(run, job.write));
  std::set<std::string> stems;
  for (const Address& address : rasters.addresses) {
    MosaicJob one = job;
    one.only = {&address, [&](FileId file) { return rasters.files.contains(file); }};
    const std::string stem = join_path(format.folder, without_extension(address.relative));
    if (format.file.empty()) {
      one.output = folder_of(stem);
      one.stem = file_name(stem);
    }
    Record record{.path = address.path};
    const Status status = stems.insert(stem).second
                              ? warp_one(run, one)
                              : fail(Code::output_collision,
                                     "another input has the same output; rename or --exclude one");
    if (!status && settle(run, status, /*named=*/true, record)) run.publish({&record, 1});
    TRY(run.check());
  }
  if (job.dry_run) run.summary().notes.emplace_back("this was a dry run: nothing was written");
  run.note_idle_options();
  return {};
}

}  // namespace talus
