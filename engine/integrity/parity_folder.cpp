#include "integrity/parity_folder.h"

#include <sys/stat.h>
#include <unistd.h>

#include "core/flow.h"
#include "core/path.h"
#include "store/disk.h"

namespace talus {
namespace {

constexpr std::string_view kParityExtension = ".tpar";

/// Empty for the files of Talus 1.2.
std::string_view owner_of(std::string_view path) {
  std::string_view name = file_name(path);
  if (is_temporary(name)) name.remove_prefix(kTemporaryPrefix.size());
  const auto dash = name.find('-');
  if (dash == std::string_view::npos || name.starts_with("for-")) return {};
  return name.substr(dash + 1, name.find('.') - dash - 1);
}

}  // namespace

Result<std::unique_ptr<Draft>> create_in_parity_folder(const Context& context,
                                                       const std::string& path) {
  // Parity gives away what the files hold, so it is as private as any of them can be.
  TRY(make_private_folder(parent_of(path)));
  return create_file(context, path,
                     {.mode = S_IRUSR | S_IWUSR,
                      .temporary = fmt::format("{}{}{}{}", folder_of(path), kTemporaryPrefix,
                                               file_name(path), kTemporarySuffix)});
}

Status ParityFolder::load(Whose whose) {
  auto paths = paths_in(path_);
  if (!paths) return about(path_, paths.error());
  run_.inputs().own.add_folder(path_);
  const bool is_alone = !may_be_shared(path_);
  std::erase_if(*paths, [&](const std::string& path) {
    const std::string_view owner = owner_of(path);
    if (is_temporary(file_name(path)) && (owner.empty() ? is_alone : owner == owner_))
      leftovers_.push_back(path);
    return !path.ends_with(kParityExtension) ||
           (whose == Whose::own && !owner.empty() && owner != owner_);
  });
  TRY(for_each_index(paths->size(), [&](std::size_t index) {
    load_file(std::move((*paths)[index]), whose);
    return run_.check();
  }));
  take_in_new_files();
  return {};
}

ParityFolder::ParityFile& ParityFolder::add_file(std::string path, std::uint64_t bytes) {
  const std::lock_guard lock(mutex_);
  ParityFile& file = files_.emplace_back();
  file.path = std::move(path);
  file.bytes = bytes;
  return file;
}

void ParityFolder::load_file(std::string path, Whose whose) {
  const auto index = open_damaged_file(run_, path).and_then([&](const auto& source) {
    return read_index(*source);
  });
  // Only its members can tell whose a file without a name is.
  const bool is_own = !owner_of(path).empty() ? owner_of(path) == owner_
                      : index                 ? std::ranges::any_of(index->members, knows_)
                                              : !may_be_shared(path_);
  if (!is_own && (whose == Whose::own || !index)) return;
  const std::uint64_t bytes = stamp_of(path).value_or(FileStamp{}).size;
  ParityFile& file = add_file(std::move(path), bytes);
  if (!index) return warn(file, index.error());
  file.groups_crc = index->groups_crc;
  note_members(file, index->layout, index->members);
  if (index->was_mended && is_own)
    warn(file, fail(Code::header_checksum_mismatch, "its frame has a wrong byte").value());
}

void ParityFolder::warn(ParityFile& file, const Error& error) {
  if (error.reaction == Reaction::abandon) return;
  file.is_stale = true;
  Record record{.path = file.path, .format = "parity", .bytes = file.bytes};
  record.findings.warn(
      fail(error.code,
           "this parity is damaged ({}); a sweep makes it anew from the files that are sound",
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
  std::unique_lock lock(mutex_);
  const std::int64_t name = last_name_ = std::max(last_name_ + 1, nanoseconds_now());
  lock.unlock();
  return create_in_parity_folder(
      run_, join_path(path_, fmt::format("{:016x}-{}{}", name, owner_, kParityExtension)));
}

Status ParityFolder::commit(Draft& written, const parity::Layout& layout,
                            std::span<const parity::Member> members) {
  if (!TRY(written.commit(Draft::Existing::keep)))
    return system_failure("write", written.path(), EEXIST);
  ParityFile& file = add_file(written.path(), written.sink().size());
  file.is_checked = true;
  note_members(file, layout, members);
  return {};
}

void ParityFolder::remove_leftovers() const {
  for (const std::string& path : leftovers_) std::ignore = remove_file(run_, path);
}

}  // namespace talus
