#include "integrity/parity_folder.h"

#include <sys/stat.h>
#include <unistd.h>

#include "core/flow.h"
#include "core/path.h"
#include "store/disk.h"

namespace talus {
namespace {

constexpr std::string_view kParityExtension = ".tpar";

}  // namespace

Status ParityFolder::load() {
  auto paths = paths_in(path_);
  if (!paths) return about(path_, paths.error());
  run_.inputs().own.add_folder(path_);
  for (std::string& path : *paths) {
    if (is_temporary(file_name(path))) leftovers_.push_back(path);
    if (path.ends_with(kParityExtension)) files_.emplace_back().path = std::move(path);
  }
  TRY(for_each_index(files_.size(), [&](std::size_t index) {
    load_index(files_[index]);
    return run_.check();
  }));
  take_in_new_files();
  return {};
}

void ParityFolder::load_index(ParityFile& file) {
  const auto index = open_damaged_file(run_, file.path).and_then([&](const auto& source) {
    file.bytes = source->size();
    return parity::read_index(*source);
  });
  if (index) {
    file.groups_crc = index->groups_crc;
    return note_members(file, index->layout, index->members);
  }
  file.is_readable = index.error().code != Code::io_error;
  warn(file, index.error());
}

void ParityFolder::warn(ParityFile& file, const Error& error) {
  if (error.reaction == Reaction::abandon) return;
  file.is_stale = true;
  Record record{.path = file.path, .format = "parity", .bytes = file.bytes};
  record.findings.warn(
      fail(error.code,
           "this parity is damaged, and a sweep makes it anew from the files that are sound: {}",
           error.message));
  run_.publish({&record, 1});
}

void ParityFolder::note_members(ParityFile& file, const parity::Layout& layout,
                                std::span<const parity::Member> members) {
  file.weight = weight_of(layout.data_bytes, members.size());
  file.layout = layout;
  const std::lock_guard lock(mutex_);
  for (const parity::Member& member : members) new_holdings_.push_back({member.key, &file});
}

void ParityFolder::take_in_new_files() {
  if (new_holdings_.empty()) return;
  if (holdings_.empty()) holdings_.swap(new_holdings_);
  holdings_.insert(holdings_.end(), new_holdings_.begin(), new_holdings_.end());
  new_holdings_ = std::vector<Holding>();
  std::ranges::sort(holdings_, [](const Holding& a, const Holding& b) {
    return a.key != b.key ? a.key < b.key : a.file->path < b.file->path;
  });
}

std::span<const ParityFolder::Holding> ParityFolder::holders_of(std::uint64_t key) const {
  const auto first = std::ranges::lower_bound(holdings_, key, {}, &Holding::key);
  return {first,
          std::find_if(first, holdings_.end(), [&](const Holding& one) { return one.key != key; })};
}

bool ParityFolder::protects(std::uint64_t key) const {
  return std::ranges::any_of(holders_of(key),
                             [](const Holding& one) { return !one.file->is_stale; });
}

void ParityFolder::check_holders_of(std::uint64_t key) {
  for (const Holding& holding : holders_of(key)) {
    ParityFile& file = *holding.file;
    if (file.is_checked.load(std::memory_order_relaxed) || file.is_checked.exchange(true)) continue;
    const Status status = open_damaged_file(run_, file.path).and_then([&](const auto& source) {
      return parity::check_groups(*source, {file.layout, file.groups_crc});
    });
    if (!status) warn(file, status.error());
  }
}

Result<std::unique_ptr<Draft>> ParityFolder::create() {
  // Parity gives away what the files hold, so it is as private as any of them can be.
  TRY(make_private_folder(path_));
  std::unique_lock lock(mutex_);
  const std::int64_t name = last_name_ = std::max(last_name_ + 1, nanoseconds_now());
  lock.unlock();
  return create_file(run_, join_path(path_, fmt::format("{:016x}{}", name, kParityExtension)),
                     {.mode = S_IRUSR | S_IWUSR});
}

Status ParityFolder::commit(Draft& written, const parity::Layout& layout,
                            std::span<const parity::Member> members) {
  if (!TRY(written.commit(Draft::Existing::keep)))
    return system_failure("write", written.path(), EEXIST);
  std::unique_lock lock(mutex_);
  ParityFile& file = files_.emplace_back();
  lock.unlock();
  file.path = written.path();
  file.bytes = written.sink().size();
  file.is_checked = true;
  note_members(file, layout, members);
  return {};
}

void ParityFolder::remove_leftovers() const {
  for (const std::string& path : leftovers_) std::ignore = remove_file(run_, path);
}

}  // namespace talus
