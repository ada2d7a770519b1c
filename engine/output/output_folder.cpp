#include "output/output_folder.h"

#include <unistd.h>

#include "core/path.h"
#include "core/text.h"
#include "dataset/dataset.h"
#include "dataset/disk_file.h"
#include "formats/registry.h"
#include "store/disk.h"

namespace talus {

void SummaryNotes::add_notes(Summary& summary) const {
  const auto note = [&](SummaryNote kind, std::uint64_t least, std::string_view text) {
    const std::uint64_t count = counts_.at(static_cast<std::size_t>(kind));
    if (count >= least)
      summary.notes.push_back(fmt::format("{} {}", count_of(count, "file"), text));
  };
  note(SummaryNote::unknown_tile, 1,
       "had no tile id and got XYZ 0/0/0; use --tile-id, or z/x/y paths");
  note(SummaryNote::normalized_alone, 2,
       "were each normalized alone, so seams may show between neighbours; use --normalize corpus");
  note(SummaryNote::voids_at_bottom, 1,
       "had voids, which lie at the bottom of the range and are nodata in any header; use --fill "
       "to give them a height");
  note(SummaryNote::padded_to_cells, 1,
       "had to be padded to whole cells of 2 x 3 pixels, by repeating the last column or row");
  note(SummaryNote::larger_than_monitors, 1,
       "got a picture larger than the 328 x 243 pixels of the largest usual monitor; shrink it "
       "first");
  note(SummaryNote::unplayable_dialect, 1,
       "got a dialect that Juroku's player cannot play; use --dialect blit");
  note(SummaryNote::unplayable_type, 1,
       "got pictures or sound alone, which Juroku's player cannot play; convert a folder of frames "
       "together with a WAV file, and use --dialect blit");
  note(SummaryNote::unplayable_end, 1,
       "kept an end marker, at which Juroku's player stops with an error; a conversion to "
       "--dialect spec and back drops it");
}

namespace {

/// CSV and sidecars have no reader, so all that can be told of them is that they end with a line.
Result<bool> verifies(const std::string& path, Allowance& memory, const Context& context) {
  const Address address{path};
  DiskFile file(address, context);
  Record record;
  const Action action{verification().perform, [](const Format&) { return Status(); }};
  const Status status = file.opened().and_then(
      [&] { return memory.lend([&] { return examine(file, {}, action, memory, record); }); });
  if (status) return record.findings.empty();
  const Reaction reaction = status.error().reaction;
  if (reaction == Reaction::fail) return false;
  if (reaction != Reaction::skip) return Failure(status.error());
  const Format* format = format_for_output(path);
  if (file.bytes().size() == 0 || (format != nullptr && format->open != nullptr)) return false;
  Buffer room;
  return as_text(TRY(file.bytes().view(file.bytes().size() - 1, 1, room))) == "\n";
}

/// A copy that outlasts the conversion which named the files.
OutputPaths with_own_names(OutputPaths paths) {
  std::vector<std::string> names(paths.count);
  for (std::size_t index = 0; index < paths.count; ++index) names[index] = paths.name(index);
  paths.name = [names = std::move(names)](std::size_t index) { return names[index]; };
  return paths;
}

}  // namespace

OutputFolder::~OutputFolder() {
  if (!area_ || !ledger_) return;
  std::ignore = area_->wait();
  ledger_->flush();
}

Status OutputFolder::open() {
  if (!is_one_file_) TRY(store_.survey(folder_));
  if (!options_.dry_run) area_ = TRY(OutputArea::open(run_, folder_));
  ledger_.emplace(run_, folder_, area_.get());
  if (const auto left =
          area_ && area_->is_final() && resumes() ? area_->remove_leftovers(!is_one_file_) : 0;
      left > 0) {
    run_.summary().notes.push_back(fmt::format(
        "{} (.talus-*.tmp) stayed, since the run that made them may be alive on another machine",
        count_of(left, "temporary file")));
  }
  return {};
}

Result<std::optional<FileStamp>> OutputFolder::stamp_behind(const std::string& path) const {
  const auto stamp = TRY(look_at(path));
  return stamp && stamp->is_link() ? stamp_of(path) : stamp;
}

Status OutputFolder::may_replace(const std::string& path) const {
  const auto stamp = TRY(look_at(path));
  if (!stamp) return {};
  if (stamp->is_folder()) return fail(Code::output_exists, "{} exists, and is a folder", path);
  if (is_input_(stamp->id)) {
    return fail(Code::output_collision, "the output {} is one of the inputs; use another -o", path);
  }
  if (area_ && area_->is_newer_than_run(*stamp)) {
    return fail(Code::output_collision, "{} was written during this run, for another input", path);
  }
  if (options_.existing == ExistingOutput::fail) {
    return fail(Code::output_exists, "{} exists; use --overwrite or --resume", path);
  }
  return {};
}

/// a.hdr speaks for a.r16 and a.r32 alike. Returns the files that would be misread under the new
/// headers and are the input's own earlier outputs, and fails for any other.
Result<std::vector<std::string>> OutputFolder::sharers_of_headers(const OutputOrder& order) {
  const OutputPaths& paths = order.paths;
  std::vector<std::string> outdated;
  for (std::size_t index = 0; paths.has_headers && index < paths.count; index += 2) {
    const std::string samples = paths.path(index);
    const std::string header = paths.path(index + 1);
    std::vector<std::string_view> extensions{".r16", ".r32", ".raw"};
    if (TRY(look_at(header))) {
      extensions.insert(extensions.end(), {"", ".R16", ".R32", ".RAW", ".bil", ".bip", ".bsq",
                                           ".flt", ".dat", ".img", ".bin", ".dem"});
    }
    for (const std::string_view extension : extensions) {
      const std::string path = std::string(before_last_dot(header)) += extension;
      const auto stamp = equals_any_case(path, samples) ? std::nullopt : TRY(stamp_behind(path));
      if (!stamp || !stamp->is_file()) continue;
      if (options_.existing == ExistingOutput::fail || is_input_(stamp->id) ||
          !ledger_->is_owned_by(order.origin.owner, {path, *stamp})) {
        return fail(Code::output_collision,
                    "{} would be the header of {} too; move that file, or use another -o", header,
                    path);
      }
      outdated.push_back(path);
    }
  }
  return outdated;
}

Result<bool> OutputFolder::is_right(const OutputOrder& order, const std::string& path) {
  const auto stamp = TRY(look_at(path));
  if (!stamp) return false;
  const auto standing = ledger_->standing_of(order.origin, {path, *stamp});
  if (standing == Ledger::Standing::proven) return true;
  const bool is_from_1_0 = !is_one_file_ && order.input_modified &&
                           ledger_->is_younger_than(*stamp) &&
                           stamp->modified >= *order.input_modified &&
                           !ledger_->is_owned_by(order.origin.owner, {path, *stamp});
  if (standing == Ledger::Standing::unknown && !is_from_1_0) return false;
  if (!TRY(verifies(path, *order.memory, run_))) return false;
  if (!is_from_1_0 && area_) {
    TRY(ledger_->begin());
    ledger_->record(order.origin, std::array{StampedPath{path, *stamp}});
  }
  return true;
}

Result<bool> OutputFolder::is_finished(const OutputOrder& order) {
  const OutputPaths& paths = order.paths;
  if (paths.owns_folder) {
    const auto folder = TRY(stamp_behind(paths.folder));
    if (!folder) return false;
    if (!folder->is_folder())
      return fail(Code::output_exists, "{} exists, and is no folder", paths.folder);
  }
  if (paths.count == 1 && !order.may_exist && store_.is_local()) return false;
  bool finished = resumes();
  for (std::size_t index = 0; finished && index < paths.count; ++index) {
    finished = TRY(is_right(order, paths.path(index)));
  }
  if (finished) {
    settle(order);
    return true;
  }
  for (std::size_t index = 0; index < paths.count; ++index) TRY(may_replace(paths.path(index)));
  TRY(sharers_of_headers(order));
  return false;
}

Status OutputFolder::record(const OutputOrder& order,
                            const std::function<Result<FileStamp>(std::size_t)>& stamp) {
  constexpr std::size_t kFilesAtOnce = 1024;
  const std::size_t count = order.paths.count;
  std::vector<StampedPath> files;
  for (std::size_t index = 0; index < count; ++index) {
    const FileStamp found = TRY(stamp(index));
    files.push_back({order.paths.path(index), found});
    if (files.size() < kFilesAtOnce && index + 1 < count) continue;
    if (is_recorded(order)) ledger_->record(order.origin, files);
    files.clear();
  }
  return {};
}

/// --overwrite clears only a folder that is all one output. --resume ends as a fresh run would.
void OutputFolder::settle(const OutputOrder& order) {
  const OutputPaths& paths = order.paths;
  if (options_.existing == ExistingOutput::fail ||
      !(resumes() || paths.owns_folder || order.is_one_of_many))
    return;
  if (!order.is_one_of_many)
    ledger_->supersede(order.origin.owner,
                       resumes() ? std::nullopt : std::optional<std::string_view>(paths.folder));
  for (std::size_t index = 0; index < paths.count; ++index) ledger_->keep(paths.path(index));
}

/// Tiles from an earlier, larger split would pass for part of this one.
void OutputFolder::count_strangers(const OutputOrder& order) {
  const std::string first = order.paths.name(0);
  const std::string_view extension = std::string_view(first).substr(before_last_dot(first).size());
  for (const std::string& path :
       store_.paths_in(order.paths.folder).value_or(std::vector<std::string>())) {
    const auto stamp =
        path.ends_with(extension) ? stamp_behind(path).value_or(std::nullopt) : std::nullopt;
    if (stamp && stamp->modified < area_->began() &&
        !ledger_->is_owned_by(order.origin.owner, {path, *stamp}))
      ++strangers_;
  }
}

Delivery OutputFolder::send_on(std::uint64_t bytes, Errand errand) {
  return area_->send_on(bytes, [this, errand = std::move(errand)] {
    Status done = errand();
    if (!done && done.error().reaction == Reaction::stop_run) run_.stop(done.error());
    return done;
  });
}

Result<bool> OutputFolder::deliver(const OutputOrder& order,
                                   const std::function<Status(StagedOutputs&)>& write,
                                   Delivery* later) {
  const bool goes_on =
      later != nullptr && !area_->is_final() && !is_one_file_ && !order.paths.owns_folder;
  const auto staged = std::make_shared<StagedOutputs>(
      *area_, goes_on ? with_own_names(order.paths) : order.paths, run_);
  TRY(write(*staged));
  if (!goes_on) return commit(order, *staged);
  *later = send_on(staged->bytes(), [this, staged, origin = order.origin,
                                     is_one_of_many = order.is_one_of_many] {
    return commit({.paths = staged->paths(), .origin = origin, .is_one_of_many = is_one_of_many},
                  *staged)
        .map([](bool) {});
  });
  return true;
}

Status OutputFolder::keep_for_later(const std::string& path, Bytes bytes) {
  TRY(ledger_->begin());
  if (area_->is_final()) {
    TRY(make_folders(std::string(folder_of(path))));
    const Fd file = open_for_writing(path, Writing::afresh);
    return file && write_all(file.get(), bytes) ? Status() : system_failure("write", path);
  }
  const std::shared_ptr<Draft> draft = TRY(create_file(run_, path, {.context = &run_}));
  TRY(draft->sink().append(bytes));
  send_on(bytes.size(),
          [draft] { return draft->commit(Draft::Existing::replace).map([](bool) {}); });
  return {};
}

Result<bool> OutputFolder::commit(const OutputOrder& order, StagedOutputs& staged) {
  const OutputPaths& paths = order.paths;
  if (is_recorded(order)) TRY(ledger_->begin());
  for (std::size_t index = 0; resumes() && !area_->is_final() && index < paths.count; ++index)
    store_.remove_leftovers_of(paths.path(index), TRY(staged.stamp(index)).size);
  // No record was kept of a file that the user named, so its bytes must tell.
  const bool is_new = !(is_one_file_ && resumes() && TRY(staged.equal_what_is_there()));
  Committed committed = Committed::one_by_one;
  if (is_new) {
    // This proves that all are there, and keeps them known if the run dies between two of them.
    if (area_->is_final() && (paths.count > 1 || paths.owns_folder))
      TRY(record(order, std::bind_front(&StagedOutputs::stamp, &staged)));
    for (const std::string& path : TRY(sharers_of_headers(order))) TRY(remove_file(run_, path));
    committed = TRY(staged.commit(std::bind_front(&OutputFolder::may_replace, this)));
    ledger_->count_replaced(staged.replaced());
  }
  if (committed == Committed::one_by_one) {
    TRY(record(order, std::bind_front(&StagedOutputs::final_stamp, &staged)));
    if (paths.owns_folder && is_new) count_strangers(order);
  }
  settle(order);
  return is_new;
}

Status OutputFolder::remove_outdated() {
  if (const auto removed = TRY(ledger_->remove_superseded(is_input_)); removed > 0) {
    run_.summary().notes.push_back(fmt::format(
        "removed {} that an earlier run made and this one does not", count_of(removed, "output")));
  }
  return {};
}

Status OutputFolder::close() {
  auto& notes = run_.summary().notes;
  if (!area_) {
    notes.emplace_back(kDryRunNote);
    return {};
  }
  std::ignore = area_->wait();  // each failure has been told to whoever ordered the output
  TRY(remove_outdated());
  if (strangers_ > 0) {
    notes.push_back(fmt::format(
        "{} that Talus has no record of stayed among the new ones; they may be from an earlier run",
        count_of(strangers_, "file")));
  }
  ledger_->flush();
  if (run_.inputs().selection.shard.value_or(Shard{}).count == 1 || area_->is_final())
    ledger_->tidy();
  if (!ledger_->trouble())
    notes.push_back(ledger_->trouble().error().message +
                    "; a later --resume will redo some outputs");
  if (!options_.sync) return {};
  TRY(area_->sync());
  ledger_->seal();
  return {};
}

}  // namespace talus
