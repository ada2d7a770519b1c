#include "integrity/baseline.h"

#include "core/byte_reader.h"
#include "core/byte_writer.h"
#include "integrity/parity_format.h"
#include "integrity/schema.h"
#include "store/posix.h"

namespace talus {
namespace {

/// SQLite has no checksums, and a bit that flipped in a row would be blamed on the file.
std::int64_t seal_of(const Digest& key, const FileState& state) {
  const std::array<std::uint64_t, 7> words{key[0],
                                           key[1],
                                           state.size,
                                           static_cast<std::uint64_t>(state.modified),
                                           state.digest[0],
                                           state.digest[1],
                                           state.rotten ? 1U : 0U};
  const std::uint64_t seal = hash_of(std::as_bytes(std::span(words)));
  if (!state.crc && !state.is_hollow && !state.damage && !state.bad && state.doubt == Doubt::none)
    return static_cast<std::int64_t>(seal);
  const Digest damage = state.damage.value_or(Digest{});
  const std::array<std::uint64_t, 4> more{state.crc.value_or(0), state.is_hollow ? 1U : 0U,
                                          damage[0], damage[1]};
  const std::uint64_t second = hash_of(std::as_bytes(std::span(more)), seal);
  if (!state.bad && state.doubt == Doubt::none) return static_cast<std::int64_t>(second);
  const BadContent bad = state.bad.value_or(BadContent{});
  const std::array<std::uint64_t, 4> last{static_cast<std::uint64_t>(state.doubt), bad.digest[0],
                                          bad.digest[1], static_cast<std::uint64_t>(bad.modified)};
  return static_cast<std::int64_t>(hash_of(std::as_bytes(std::span(last)), second));
}

ByteWriter blob_of(const std::optional<Digest>& digest) {
  ByteWriter out;
  if (digest) out.number((*digest)[0], std::endian::big).number((*digest)[1], std::endian::big);
  return out;
}

Digest digest_in(std::string_view blob) {
  ByteReader in(as_bytes(blob));
  return {in.number<std::uint64_t>(std::endian::big), in.number<std::uint64_t>(std::endian::big)};
}

}  // namespace

Result<std::string> Baseline::empty_image() {
  const auto database = TRY(Database::open("", {"a new baseline"}));
  TRY(database->execute(fmt::format("PRAGMA application_id = {}; {} {} {}", kApplicationId,
                                    kSchema1, kToSchema2, kToSchema3)
                            .c_str()));
  return database->image();
}

Result<std::unique_ptr<Baseline>> Baseline::open(const std::string& path, Bytes image) {
  auto baseline = std::make_unique<Baseline>();
  baseline->path_ = path;
  baseline->now_ = nanoseconds_now();
  TRY(baseline->load(image));
  return baseline;
}

Status Baseline::load(Bytes image) {
  database_ = TRY(Database::open(image.empty() ? path_ : "", {"the baseline " + path_}));
  if (!image.empty()) TRY(database_->take_image(image));
  TRY(database_->execute(
      "PRAGMA busy_timeout = 5000; PRAGMA locking_mode = EXCLUSIVE; PRAGMA cache_size = -16384; "
      "PRAGMA cell_size_check = ON; BEGIN EXCLUSIVE"));
  const auto version = TRY(database_->integer("PRAGMA user_version"));
  if (TRY(database_->integer("PRAGMA application_id")) != kApplicationId || version < 1) {
    return database_->damaged("it is not a Talus baseline");
  }
  if (version > kSchemaVersion) {
    return fail(Code::unsupported_version,
                "the baseline {} has schema {}, and this Talus reads up to {}; use a newer Talus",
                path_, version, kSchemaVersion);
  }
  if (version == 1) TRY(database_->execute(kToSchema2));
  if (version <= 2) TRY(database_->execute(kToSchema3));
  Statement store = TRY(database_->prepare("SELECT root, files, swept_ns FROM store"));
  if (!TRY(store.next())) return database_->damaged("its store table is empty");
  root_ = store.text(0);
  count_ = store.integer(1);
  swept_ = store.integer(2);
  TRY(read_entries());
  put_ = TRY(database_->prepare(
      "INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"));
  add_retiming_ = TRY(database_->prepare("INSERT INTO retimings VALUES (?, ?, ?)"));
  remove_ = TRY(database_->prepare("DELETE FROM files WHERE path = ?"));
  return check_small_tables();
}

/// Damage that showed only in the middle of a run could not be mended by one.
Status Baseline::check_small_tables() {
  TRY(share());
  TRY(mount_points());
  TRY(database_->prepare("SELECT before_ns, after_ns, noted_ns FROM retimings"));
  const Parity setting = TRY(parity());
  if (setting.version > parity::kVersion) {
    return fail(Code::unsupported_version,
                "the parity has version {}, and this Talus reads up to {}; use a newer Talus",
                setting.version, parity::kVersion);
  }
  if (!TRY(parity_owner()).name.empty() && setting.rate == 0)
    return database_->damaged("its share of parity is gone");
  return {};
}

Status Baseline::check_structure() {
  Statement verdict = TRY(database_->prepare("PRAGMA quick_check(1)"));
  if (TRY(verdict.next()) && verdict.text(0) == "ok") return {};
  return database_->damaged("its pages do not fit together");
}

Result<bool> Baseline::has_table(std::string_view name) {
  return TRY(database_->prepare("SELECT 1 FROM sqlite_master WHERE name = ?")).with(name).next();
}

Status Baseline::read_entries() {
  constexpr std::int64_t kMostRowsInPage = 128;
  entries_.reserve(std::clamp<std::int64_t>(
      count_, 0, TRY(database_->integer("PRAGMA page_count")) * kMostRowsInPage));
  Statement rows = TRY(database_->prepare(
      "SELECT path, size, mtime_ns, xxh3_128, rotten, checked_ns, seal, "
      "crc32, hollow, damage_xxh3_128, sound_ns, doubt, bad_xxh3_128, bad_mtime_ns FROM files"));
  while (TRY(rows.next())) {
    const std::int64_t crc = rows.integer(7);
    const std::string_view damage = rows.text(9);
    FileState state{static_cast<std::uint64_t>(rows.integer(1)),
                    rows.integer(2),
                    digest_in(rows.text(3)),
                    crc < 0 ? std::nullopt : std::optional(static_cast<std::uint32_t>(crc)),
                    rows.integer(8) != 0,
                    rows.integer(4) != 0,
                    damage.empty() ? std::nullopt : std::optional(digest_in(damage))};
    state.doubt = static_cast<Doubt>(rows.integer(11));
    if (!rows.text(12).empty()) state.bad = {digest_in(rows.text(12)), rows.integer(13)};
    if (state.has_alarm()) state.last_sound = rows.integer(10);
    const Digest key = EntryTable::key_of(rows.text(0));
    if (seal_of(key, state) != rows.integer(6))
      return database_->damaged(fmt::format("the entry for {} is corrupt", rows.text(0)));
    entries_.add(key, state, std::max(rows.integer(5), swept_));
    sum_of_seals_ += rows.integer(6);
  }
  entries_.index();
  if (std::cmp_equal(entries_.size(), count_)) return {};
  return database_->damaged(
      fmt::format("it should have {} entries, but has {}", count_, entries_.size()));
}

Result<std::optional<Shard>> Baseline::share() {
  Statement row = TRY(database_->prepare("SELECT number, count FROM share"));
  if (!TRY(row.next())) return std::nullopt;
  return Shard{static_cast<std::uint32_t>(row.integer(0)),
               static_cast<std::uint32_t>(row.integer(1))};
}

Status Baseline::set_share(Shard share) {
  TRY(database_->execute("DELETE FROM share"));
  return TRY(database_->prepare("INSERT INTO share VALUES (?, ?)"))
      .with(std::int64_t{share.index}, std::int64_t{share.count})
      .run();
}

Result<Baseline::Parity> Baseline::parity() {
  const std::lock_guard lock(mutex_);
  if (!TRY(has_table("parity"))) return Parity{};
  Statement row = TRY(database_->prepare("SELECT version, rate, files FROM parity"));
  if (!TRY(row.next())) return database_->damaged("its parity table is empty");
  return Parity{static_cast<std::uint32_t>(row.integer(0)),
                static_cast<std::uint32_t>(row.integer(1)),
                static_cast<std::uint64_t>(row.integer(2))};
}

Status Baseline::set_parity(const Parity& setting) {
  if (TRY(parity()) == setting) return {};
  const std::lock_guard lock(mutex_);
  has_changes_ = true;
  if (setting.rate == 0)
    return database_->execute("DROP TABLE IF EXISTS parity; DROP TABLE IF EXISTS parity_owner");
  TRY(database_->execute(kParityTable));
  return TRY(database_->prepare("INSERT INTO parity VALUES (?, ?, ?)"))
      .with(std::int64_t{setting.version}, std::int64_t{setting.rate},
            static_cast<std::int64_t>(setting.files))
      .run();
}

Result<Baseline::ParityOwner> Baseline::parity_owner() {
  const std::lock_guard lock(mutex_);
  if (!TRY(has_table("parity_owner"))) return ParityOwner{};
  Statement row = TRY(database_->prepare("SELECT name, baseline FROM parity_owner"));
  if (!TRY(row.next())) return database_->damaged("its parity has no owner");
  return ParityOwner{std::string(row.text(0)), std::string(row.text(1))};
}

Status Baseline::set_parity_owner(const ParityOwner& owner) {
  const std::lock_guard lock(mutex_);
  TRY(database_->execute(kOwnerTable));
  TRY(TRY(database_->prepare("INSERT INTO parity_owner VALUES (?, ?)"))
          .with(std::string_view(owner.name), std::string_view(owner.baseline))
          .run());
  TRY(commit());
  return database_->execute("BEGIN");
}

Result<std::uint64_t> Baseline::fingerprint() {
  std::uint64_t sum = sum_of_seals_;
  if (has_new_entries_) {
    sum = 0;
    Statement rows = TRY(database_->prepare("SELECT seal FROM files"));
    while (TRY(rows.next())) sum += rows.integer(0);
  }
  return hash_of_all(sum, root_, TRY(parity()));
}

Status Baseline::for_each_content(const std::function<Status(std::span<const Content>)>& visit) {
  std::vector<Content> batch;
  for (std::string last;; last = batch.back().path) {
    batch.clear();
    std::unique_lock lock(mutex_);
    {
      Statement rows =
          TRY(database_->prepare("SELECT path, size, xxh3_128, rotten OR doubt OR "
                                 "length(bad_xxh3_128) OR length(damage_xxh3_128) FROM files WHERE "
                                 "path > ? ORDER BY path LIMIT 4096"));
      rows.with(std::string_view(last));
      while (TRY(rows.next()))
        batch.push_back({std::string(rows.text(0)), static_cast<std::uint64_t>(rows.integer(1)),
                         digest_in(rows.text(2)), rows.integer(3) != 0});
    }
    lock.unlock();
    if (batch.empty()) return {};
    TRY(visit(batch));
  }
}

Result<std::vector<std::string>> Baseline::paths_with(std::uint64_t hash_start) {
  const std::lock_guard lock(mutex_);
  if (!paths_with_) {
    TRY(database_->execute(
        "CREATE TEMP TABLE by_content AS SELECT substr(xxh3_128, 1, 8) AS start, path FROM files;"
        "CREATE INDEX temp.by_start ON by_content (start)"));
    paths_with_ = TRY(database_->prepare("SELECT path FROM by_content WHERE start = ? LIMIT 8"));
  }
  ByteWriter start;
  paths_with_->with(start.number(hash_start, std::endian::big).written());
  std::vector<std::string> paths;
  while (TRY(paths_with_->next())) paths.emplace_back(paths_with_->text(0));
  return paths;
}

Status Baseline::put(std::string_view path, const FileState& state,
                     std::optional<std::int64_t> checked) {
  if (original_) return {};
  const ByteWriter good = blob_of(state.digest);
  const ByteWriter damage = blob_of(state.damage);
  const ByteWriter bad = blob_of(state.bad ? std::optional(state.bad->digest) : std::nullopt);
  const std::lock_guard lock(mutex_);
  TRY(committed_);
  TRY(put_.with(path, static_cast<std::int64_t>(state.size), state.modified, good.written(),
                std::int64_t{state.rotten ? 1 : 0}, checked.value_or(now_),
                seal_of(EntryTable::key_of(path), state), state.crc ? std::int64_t{*state.crc} : -1,
                std::int64_t{state.is_hollow ? 1 : 0}, damage.written(),
                state.has_alarm() ? state.last_sound : 0, static_cast<std::int64_t>(state.doubt),
                bad.written(), state.bad.value_or(BadContent{}).modified)
          .run());
  // A file that two PATHs hold is put twice.
  if (entries_.find(path) == nullptr) needs_count_ = true;
  has_changes_ = has_new_entries_ = true;
  return {};
}

Status Baseline::remove(std::string_view path) {
  if (original_) return {};
  const std::lock_guard lock(mutex_);
  TRY(remove_.with(path).run());
  needs_count_ = true;
  has_changes_ = has_new_entries_ = true;
  return {};
}

Result<std::vector<std::string>> Baseline::unseen_paths(
    const std::function<bool(const std::string&)>& wanted) {
  std::vector<std::string> paths;
  if (entries_.count(Sighting::none) == 0) return paths;
  TRY(any_path_in("", [&](std::string_view known) {
    const auto* entry = entries_.find(known);
    if (entry == nullptr || entries_.sighting(*entry) != Sighting::none) return false;
    if (std::string path(known); wanted(path)) paths.push_back(std::move(path));
    return false;
  }));
  return paths;
}

Result<bool> Baseline::any_path_in(const std::string& folder,
                                   const std::function<bool(std::string_view)>& test) {
  const std::lock_guard lock(mutex_);
  const std::string first = folder.empty() ? "" : folder + '/';
  Statement rows = TRY(database_->prepare("SELECT path FROM files WHERE path >= ? ORDER BY path"));
  rows.with(std::string_view(first));
  while (TRY(rows.next()) && rows.text(0).starts_with(first)) {
    if (test(rows.text(0))) return true;
  }
  return false;
}

Status Baseline::add_retiming(std::int64_t before, std::int64_t after) {
  if (original_) return {};
  const std::lock_guard lock(mutex_);
  return add_retiming_.with(before, after, now_).run();
}

Result<std::vector<Retiming>> Baseline::retimings() {
  const std::lock_guard lock(mutex_);
  std::vector<Retiming> all;
  Statement rows = TRY(database_->prepare("SELECT before_ns, after_ns, noted_ns FROM retimings"));
  while (TRY(rows.next())) all.push_back({rows.integer(0), rows.integer(1), rows.integer(2)});
  return all;
}

Result<std::set<std::string>> Baseline::mount_points() {
  const std::lock_guard lock(mutex_);
  std::set<std::string> folders;
  Statement rows = TRY(database_->prepare("SELECT path FROM mount_points"));
  while (TRY(rows.next())) folders.emplace(rows.text(0));
  return folders;
}

Status Baseline::set_mount_points(const std::set<std::string>& folders) {
  const std::lock_guard lock(mutex_);
  TRY(database_->execute("DELETE FROM mount_points"));
  Statement add = TRY(database_->prepare("INSERT INTO mount_points VALUES (?)"));
  for (const std::string_view folder : folders) TRY(add.with(folder).run());
  return {};
}

Status Baseline::note_checks() {
  std::int64_t oldest = now_;
  for (const auto& entry : entries_.all()) {
    if (entries_.sighting(entry) < Sighting::checked && !entry.is_unusual)
      oldest = std::min(oldest, entry.checked);
  }
  TRY(TRY(database_->prepare("DELETE FROM retimings WHERE noted_ns <= ?")).with(oldest).run());
  // After a whole sweep one number says it all, and a million rows stay as they are.
  if (entries_.count(Sighting::checked) == entries_.size()) {
    swept_ = now_;
    return {};
  }
  const std::function<bool(std::string_view)> was_checked = [this](std::string_view path) {
    const auto* entry = entries_.find(path);
    return entry != nullptr && entries_.sighting(*entry) == Sighting::checked;
  };
  TRY(database_->define("was_checked", was_checked));
  return TRY(database_->prepare("UPDATE files SET checked_ns = ? WHERE was_checked(path)"))
      .with(now_)
      .run();
}

Status Baseline::commit() {
  if (std::exchange(needs_count_, false))
    count_ = TRY(database_->integer("SELECT count(*) FROM files"));
  TRY(TRY(database_->prepare("UPDATE store SET root = ?, files = ?, swept_ns = ?"))
          .with(std::string_view(root_), count_, swept_)
          .run());
  TRY(database_->execute("COMMIT"));
  has_changes_ = false;
  return {};
}

void Baseline::start_committing() {
  is_committing_ = true;
  committer_ = std::jthread(std::bind_front(&Baseline::commit_in_turns, this));
}

/// On a thread of its own, since all others may be busy with large files for minutes.
void Baseline::commit_in_turns(const std::stop_token& stop) {
  std::condition_variable_any never;
  std::unique_lock lock(mutex_);
  while (committed_ && !never.wait_for(lock, stop, std::chrono::seconds(2),
                                       [&] { return stop.stop_requested(); })) {
    if (has_changes_)
      committed_ = commit().and_then([this] { return database_->execute("BEGIN"); });
  }
}

Status Baseline::finish() {
  if (!is_committing_) return {};
  hold_commits();
  TRY(committed_);
  TRY(note_checks());
  return commit();
}

}  // namespace talus
