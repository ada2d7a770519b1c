#include "output/ledger.h"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <set>

#include "core/byte_reader.h"
#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "store/disk.h"
#include "store/store.h"
#include "talus/kernels.h"

namespace talus {
namespace {

Status read_facts(const Source& log, const std::function<void(const Fact&)>& visit) {
  for (StreamReader stream(log); stream.remaining() > 0;) {
    ByteReader in = TRY(stream.take(6, "a fact"));
    const auto crc = in.u32le();
    in = TRY(stream.take(in.u16le(), "a fact"));
    if (kernels::crc32(in.rest()) != crc) break;
    Fact fact{.owner = in.u64le(), .identity = in.u64le(), .proof = in.u64le()};
    if (in.overran()) break;
    fact.name = as_text(in.rest());
    visit(fact);
  }
  return {};
}

}  // namespace

void append_fact(ByteWriter& out, const Fact& fact) {
  ByteWriter body;
  body.u64le(fact.owner).u64le(fact.identity).u64le(fact.proof).text(fact.name);
  out.u32le(kernels::crc32(body.written())).u16le(body.size()).bytes(body.written());
}

bool for_each_fact(const std::string& path, const std::function<void(const Fact&)>& visit,
                   const Context& context) {
  const auto log = open_file(context, path);
  if (!log) return !is_absent(log);
  std::ignore = read_facts(**log, visit);
  return true;
}

namespace {

constexpr std::string_view kSince = "since-";
constexpr std::string_view kSynced = "synced";

std::vector<std::string> entries_of(Store& store, const std::string& folder) {
  return store.paths_in(folder).value_or(std::vector<std::string>());
}

std::string this_boot() { return fmt::format("{:x}", hash_of(as_bytes(Runner::self().boot))); }

std::string log_name(std::string_view run, std::string_view boot, std::size_t number = 0) {
  return fmt::format("{}.{}.{}.log", run, boot, number);
}

std::string_view run_of_log(std::string_view path) { return split(file_name(path), '.')[0]; }
std::string_view boot_of_log(std::string_view path) { return split(file_name(path), '.')[1]; }
bool is_trusted(std::string_view log) {
  return boot_of_log(log) == kSynced || boot_of_log(log) == this_boot();
}

Fact fact_about(const Origin& origin, std::string_view name, const FileStamp& stamp) {
  const bool is_object = stamp.version != 0;
  const std::uint64_t identity =
      hash_of(as_bytes(name),
              hash_of_all(origin.owner, stamp.size,
                          is_object ? static_cast<std::int64_t>(stamp.version) : stamp.modified));
  return {name, origin.owner, identity,
          hash_of_all(identity, origin.recipe, is_object ? 0 : stamp.status_changed)};
}

std::uint64_t key_of_folder(std::uint64_t owner, std::string_view folder) {
  return hash_of(as_bytes(confined_path(folder)), owner);
}

}  // namespace

Ledger::Ledger(const Context& context, std::string folder, OutputArea* area)
    : context_(context),
      store_(context.store_of(folder)),
      folder_(std::move(folder)),
      home_(join_path(folder_, kLedgerName)),
      area_(area) {
  if (!store_.is_local()) {
    since_ = std::numeric_limits<std::int64_t>::min();
    return;
  }
  if (area_ != nullptr) since_ = area_->began();
  for (const auto& path : entries_of(store_, home_)) {
    has_past_ = true;
    // The time is in the name, where damage to the files cannot reach it.
    if (const std::string_view name = file_name(path); name.starts_with(kSince)) {
      since_ = std::min(since_, parse_number<std::int64_t>(name.substr(kSince.size())).value_or(0));
    }
  }
}

/// A bucket is asked only if that matters.
bool Ledger::has_past() {
  if (!store_.is_local()) std::call_once(looked_, [this] { has_past_ = !other_logs().empty(); });
  return has_past_;
}

std::string Ledger::store(std::string_view name) const { return join_path(home_, name); }

std::string_view Ledger::name_of(std::string_view path) const {
  path.remove_prefix(folder_.size());
  return path.substr(path.starts_with('/') ? 1 : 0);
}

std::vector<std::string> Ledger::other_logs() const {
  std::vector<std::string> logs;
  for (const auto& path : entries_of(store_, home_)) {
    const auto parts = split(file_name(path), '.');
    if (parts.size() == 4 && parts[3] == "log" && (area_ == nullptr || parts[0] != area_->run())) {
      logs.push_back(path);
    }
  }
  return logs;
}

const Ledger::Hashes& Ledger::known() {
  std::call_once(loaded_, [this] {
    // A shard that is just ending may rename a log between the listing and the reading.
    bool is_whole = !has_past();
    for (int attempt = 0; !is_whole && attempt < 3; ++attempt) {
      known_ = {};
      is_whole = true;
      for (const std::string& log : other_logs()) {
        is_whole &= for_each_fact(
            log,
            [&, trusted = is_trusted(log)](const Fact& fact) {
              known_.add(fact.identity);
              known_.add(trusted ? fact.proof : ~fact.proof);
            },
            reading());
      }
    }
    known_.sort();
  });
  return known_;
}

Ledger::Standing Ledger::standing_of(const Origin& origin, const StampedPath& file) {
  const std::uint64_t proof = fact_about(origin, name_of(file.path), file.stamp).proof;
  return known().has(proof)    ? Standing::proven
         : known().has(~proof) ? Standing::unsynced
                               : Standing::unknown;
}

bool Ledger::is_owned_by(std::uint64_t owner, const StampedPath& file) {
  return known().has(fact_about({owner}, name_of(file.path), file.stamp).identity);
}

Status Ledger::begin() {
  const std::lock_guard lock(mutex_);
  if (log_ || !store_.is_local()) return {};
  const auto create = [&](const std::string& name) {
    return open_for_writing(store(name), Writing::appending);
  };
  TRY(make_folders(home_));
  const std::string since = fmt::format("{}{}", kSince, since_);
  if (!stamp_of(store(since)) && !create(since)) return system_failure("write in", home_);
  log_ = create(log_name(area_->run(), this_boot()));
  return log_ ? Status() : system_failure("write in", home_);
}

void Ledger::append(Bytes facts) {
  if (!store_.is_local()) {
    const std::lock_guard lock(mutex_);
    unsent_ += as_text(facts);
    return;
  }
  if (write_all(log_.get(), facts)) return;
  const Failure failure = system_failure("write in", home_);
  const std::lock_guard lock(mutex_);
  trouble_ = failure;
}

void Ledger::record(const Origin& origin, std::span<const StampedPath> files) {
  ByteWriter facts;
  for (const auto& [path, stamp] : files)
    append_fact(facts, fact_about(origin, name_of(path), stamp));
  append(facts.written());
  if (store_.is_local()) return;
  if (const std::unique_lock lock(sending_, std::try_to_lock);
      lock && Context::Clock::now() >= due_)
    send_log();
}

void Ledger::flush() {
  const std::lock_guard lock(sending_);
  send_log();
}

/// A kill costs the work since the last log: a tenth of the run so far, and at most half a minute.
void Ledger::send_log() {
  using std::chrono::milliseconds;
  if (const std::lock_guard lock(mutex_); !unsent_.empty()) {
    newest_log_ += std::exchange(unsent_, {});
  } else {
    return;
  }
  const Status sent = [&]() -> Status {
    const auto log = TRY(create_file(context_, store(log_name(area_->run(), kSynced, full_logs_))));
    TRY(log->sink().append(as_bytes(newest_log_)));
    return log->commit(Draft::Existing::replace).map([](bool) {});
  }();
  if (sent && newest_log_.size() >= kBlockSize) {
    newest_log_.clear();
    ++full_logs_;
  }
  const auto now = Context::Clock::now();
  due_ = now + std::clamp<Context::Clock::duration>((now - began_) / 10, milliseconds(250),
                                                    milliseconds(30'000));
  const std::lock_guard lock(mutex_);
  trouble_ = sent;
}

Status Ledger::record_blank(const Origin& origin) {
  TRY(begin());
  ByteWriter fact;
  append_fact(fact, {.owner = origin.owner, .identity = hash_of_all(origin)});
  append(fact.written());
  return {};
}

bool Ledger::is_known_blank(const Origin& origin) { return known().has(hash_of_all(origin)); }

void Ledger::supersede(std::uint64_t owner, std::optional<std::string_view> folder) {
  if (!has_past()) return;
  const std::lock_guard lock(mutex_);
  superseded_.add(folder ? key_of_folder(owner, name_of(*folder)) : owner);
}

void Ledger::keep(std::string_view path) {
  if (!has_past()) return;
  const std::lock_guard lock(mutex_);
  kept_.add(hash_of(as_bytes(name_of(path))));
}

/// Nothing unless the file is still the one that the fact is about.
std::optional<StampedPath> Ledger::file_of(const Fact& fact) const {
  std::string path = join_path(folder_, confined_path(fact.name));
  const auto stamp = store_.look_at(path).value_or(std::nullopt);
  if (!stamp || !stamp->is_file() ||
      fact_about({fact.owner}, fact.name, *stamp).identity != fact.identity) {
    return std::nullopt;
  }
  return StampedPath{std::move(path), *stamp};
}

Result<std::uint64_t> Ledger::remove_superseded(const std::function<bool(FileId)>& must_stay) {
  superseded_.sort();
  kept_.sort();
  std::uint64_t removed = 0;
  Status status;
  std::set<std::uint64_t> removing;  // two logs may know of one object
  std::vector<Delivery> removals;
  const auto remove_if_stale = [&](const Fact& fact) {
    if (kept_.has(hash_of(as_bytes(fact.name))) ||
        !(superseded_.has(fact.owner) ||
          superseded_.has(key_of_folder(fact.owner, folder_of(fact.name))))) {
      return;
    }
    const auto file = file_of(fact);
    if (!file || must_stay(file->stamp.id)) return;
    if (!store_.is_local() && !removing.insert(hash_of(as_bytes(fact.name))).second) return;
    ++removed;
    if (!store_.is_local()) {
      removals.push_back(
          area_->send_on(0, [this, path = file->path] { return store_.remove(path); }));
      return;
    }
    if (Status gone = store_.remove(file->path); !gone) status = std::move(gone);
    std::filesystem::path above = confined_path(fact.name);
    while (!(above = above.parent_path()).empty() &&
           remove_empty_folder(join_path(folder_, above.native())))
      continue;
  };
  if (!superseded_.empty()) {
    for (const std::string& log : other_logs()) for_each_fact(log, remove_if_stale, reading());
  }
  for (const Delivery& removal : removals) status = status ? removal.get() : status;
  superseded_ = {};
  TRY(status);
  replaced_ += removed;
  return removed;
}

void Ledger::tidy() {
  constexpr std::uint64_t kUsualFactSize = 50;
  constexpr std::size_t kMostLogs = 64;
  if (store_.is_local() ? !has_past_ || !log_
                        : (newest_log_.empty() && full_logs_ == 0) || !has_past())
    return;
  const std::vector<std::string> logs = other_logs();
  std::uint64_t bytes = 0;
  for (const std::string& log : logs)
    bytes += store_.look_at(log).value_or(std::nullopt).value_or(FileStamp{}).size;
  if (logs.size() < kMostLogs + (store_.is_local() ? 0 : bytes / kBlockSize) &&
      4 * replaced_ * kUsualFactSize < bytes)
    return;
  if (!store_.is_local()) {
    // Nothing tells whether another run is over. One that is not writes its log again.
    std::vector<std::string> taken;
    std::ranges::copy_if(logs, std::back_inserter(taken), [&](const std::string& log) {
      return take_over(log, /*is_trusted=*/true);
    });
    flush();
    for (const std::string& log : taken) {
      if (trouble_) area_->send_on(0, [this, log] { return store_.remove(log); });
    }
    return;
  }
  std::size_t number = 0;
  for (const std::string& log : logs) {
    // Of several shards that end together, only one can rename it.
    const std::string taken = store(log_name(area_->run(), boot_of_log(log), ++number));
    if (OutputArea::life_of(run_of_log(log), folder_) == Life::over && rename_file(log, taken) &&
        take_over(taken, is_trusted(log)) && trouble_)
      std::ignore = store_.remove(taken);
  }
}

/// Copies the facts that still hold into this run's log. False if it could not read them.
bool Ledger::take_over(const std::string& log, bool is_trusted) {
  const auto file = open_file(reading(), log);
  if (!file) return false;
  ByteWriter facts;
  const Status read = read_facts(**file, [&](const Fact& fact) {
    if (file_of(fact))
      append_fact(facts,
                  {fact.name, fact.owner, fact.identity, is_trusted ? fact.proof : ~fact.proof});
    if (facts.size() >= kBlockSize) append(std::exchange(facts, {}).written());
  });
  append(facts.written());
  return read || read.error().code == Code::truncated;
}

void Ledger::seal() {
  if (!log_) return;
  rename_file(store(log_name(area_->run(), this_boot())), store(log_name(area_->run(), kSynced)));
}

}  // namespace talus
