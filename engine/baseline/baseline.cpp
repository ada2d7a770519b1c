#include "baseline/baseline.h"

#include "bytes/byte_reader.h"
#include "bytes/byte_writer.h"

namespace talus {
namespace {

constexpr std::int64_t kApplicationId = 0x54616C73;  // "Tals"
constexpr std::int64_t kSchemaVersion = 1;

constexpr const char* kSchema = R"(
  CREATE TABLE store (
    root     TEXT    NOT NULL,
    files    INTEGER NOT NULL,
    swept_ns INTEGER NOT NULL
  );
  CREATE TABLE files (
    path       TEXT    PRIMARY KEY,
    size       INTEGER NOT NULL,
    mtime_ns   INTEGER NOT NULL,
    xxh3_128   BLOB    NOT NULL,
    rotten     INTEGER NOT NULL,
    checked_ns INTEGER NOT NULL,
    seal       INTEGER NOT NULL
  ) WITHOUT ROWID;
  INSERT INTO store VALUES ('', 0, 0);
)";

/// SQLite has no checksums, and a bit that flipped in a row would be blamed on the file.
std::int64_t seal_of(const Digest& key, const FileState& state) {
  const std::array<std::uint64_t, 7> words{key[0],
                                           key[1],
                                           state.size,
                                           static_cast<std::uint64_t>(state.modified),
                                           state.digest[0],
                                           state.digest[1],
                                           state.rotten ? 1U : 0U};
  return static_cast<std::int64_t>(hash_of(std::as_bytes(std::span(words))));
}

}  // namespace

Result<std::string> Baseline::empty_image() {
  const auto database = TRY(Database::open("", {"a new baseline"}));
  TRY(database->execute(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}; {}",
                                    kApplicationId, kSchemaVersion, kSchema)
                            .c_str()));
  return database->image();
}

Result<std::unique_ptr<Baseline>> Baseline::open(const std::string& path, std::int64_t now) {
  auto baseline = std::make_unique<Baseline>();
  baseline->now_ = now;
  TRY(baseline->load(path));
  return baseline;
}

Status Baseline::load(const std::string& path) {
  database_ = TRY(Database::open(
      path, {"the baseline " + path, "; restore it, or remove it to start a new one"}));
  TRY(
      database_->execute("PRAGMA locking_mode = EXCLUSIVE; PRAGMA cache_size = -16384; PRAGMA "
                         "cell_size_check = ON; BEGIN EXCLUSIVE"));
  const auto version = TRY(database_->integer("PRAGMA user_version"));
  if (TRY(database_->integer("PRAGMA application_id")) != kApplicationId || version < 1) {
    return database_->damaged("it is not a Talus baseline");
  }
  if (version > kSchemaVersion) {
    return fail(Code::unsupported_version,
                "the baseline {} has schema {}, and this Talus reads up to {}; use a newer Talus",
                path, version, kSchemaVersion);
  }
  Statement store = TRY(database_->prepare("SELECT root, files, swept_ns FROM store"));
  if (!TRY(store.next())) return database_->damaged("its store table is empty");
  root_ = store.text(0);
  count_ = store.integer(1);
  swept_ = store.integer(2);
  entries_ = EntryTable(TRY(read_entries()));
  put_ = TRY(database_->prepare("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?)"));
  remove_ = TRY(database_->prepare("DELETE FROM files WHERE path = ?"));
  return {};
}

Result<std::vector<EntryTable::Entry>> Baseline::read_entries() {
  constexpr std::int64_t kMostRowsInPage = 128;
  std::vector<EntryTable::Entry> entries;
  entries.reserve(std::clamp<std::int64_t>(
      count_, 0, TRY(database_->integer("PRAGMA page_count")) * kMostRowsInPage));
  Statement rows = TRY(database_->prepare(
      "SELECT path, size, mtime_ns, xxh3_128, rotten, checked_ns, seal FROM files"));
  while (TRY(rows.next())) {
    ByteReader hash(as_bytes(rows.text(3)));
    const FileState state{static_cast<std::uint64_t>(rows.integer(1)),
                          rows.integer(2),
                          {hash.number<std::uint64_t>(std::endian::big),
                           hash.number<std::uint64_t>(std::endian::big)},
                          rows.integer(4) != 0};
    entries.push_back({EntryTable::key_of(rows.text(0)), state, std::max(rows.integer(5), swept_)});
    if (seal_of(entries.back().key, state) != rows.integer(6)) {
      return database_->damaged(fmt::format("the entry for {} is corrupt", rows.text(0)));
    }
  }
  if (std::ssize(entries) != count_) {
    return database_->damaged(
        fmt::format("it should have {} entries, but has {}", count_, entries.size()));
  }
  return entries;
}

Result<std::optional<Shard>> Baseline::share() {
  TRY(database_->execute(
      "CREATE TABLE IF NOT EXISTS share (number INTEGER NOT NULL, count INTEGER NOT NULL)"));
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

Status Baseline::put(std::string_view path, const FileState& state) {
  constexpr std::chrono::seconds kCommitInterval{2};
  ByteWriter hash;
  hash.number(state.digest[0], std::endian::big).number(state.digest[1], std::endian::big);
  const std::lock_guard lock(mutex_);
  TRY(put_.with(path, static_cast<std::int64_t>(state.size), state.modified, hash.written(),
                std::int64_t{state.rotten ? 1 : 0}, now_, seal_of(EntryTable::key_of(path), state))
          .run());
  if (entries_.find(path) == nullptr) ++count_;
  if (std::chrono::steady_clock::now() - last_commit_ < kCommitInterval) return {};
  TRY(commit());
  return database_->execute("BEGIN");
}

Status Baseline::remove(std::string_view path) {
  const std::lock_guard lock(mutex_);
  TRY(remove_.with(path).run());
  --count_;
  return {};
}

Result<std::vector<std::string>> Baseline::unseen_paths(
    const std::function<bool(const std::string&)>& wanted) {
  std::vector<std::string> paths;
  if (entries_.count(Sighting::none) == 0) return paths;
  Statement rows = TRY(database_->prepare("SELECT path FROM files"));
  while (TRY(rows.next())) {
    const auto* entry = entries_.find(rows.text(0));
    if (entry == nullptr || entries_.sighting(*entry) != Sighting::none) continue;
    if (std::string path(rows.text(0)); wanted(path)) paths.push_back(std::move(path));
  }
  return paths;
}

Status Baseline::note_checks() {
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
  TRY(TRY(database_->prepare("UPDATE store SET root = ?, files = ?, swept_ns = ?"))
          .with(std::string_view(root_), count_, swept_)
          .run());
  TRY(database_->execute("COMMIT"));
  last_commit_ = std::chrono::steady_clock::now();
  return {};
}

Status Baseline::finish() {
  TRY(note_checks());
  return commit();
}

}  // namespace talus
