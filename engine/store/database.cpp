#include "store/database.h"

#include <dirent.h>
#include <sqlite3.h>

#include <filesystem>

#include "core/byte_reader.h"
#include "core/handle.h"
#include "core/path.h"
#include "core/source.h"

namespace talus {
namespace {

struct OpenFile : sqlite3_file {
  DatabaseFile* file;
};

/// SQLite opens the main file within the call that makes the connection.
thread_local DatabaseFile* file_being_opened = nullptr;

int read_file(sqlite3_file* handle, void* data, int length, sqlite3_int64 offset) {
  DatabaseFile& file = *static_cast<OpenFile*>(handle)->file;
  const MutableBytes out(static_cast<std::byte*>(data), length);
  const std::uint64_t start = std::min<std::uint64_t>(offset, file.source.size());
  const std::size_t there = std::min<std::uint64_t>(out.size(), file.source.size() - start);
  std::ranges::fill(out.subspan(there), std::byte{});
  if (Status status = file.source.read(start, out.first(there)); !status) {
    file.status = std::move(status);
    return SQLITE_IOERR_READ;
  }
  return there == out.size() ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
}

// An immutable file is never locked, synced or written.
constexpr sqlite3_io_methods kFileMethods{
    .iVersion = 1,
    .xClose = [](sqlite3_file*) { return SQLITE_OK; },
    .xRead = read_file,
    .xWrite = [](sqlite3_file*, const void*, int, sqlite3_int64) { return SQLITE_READONLY; },
    .xTruncate = [](sqlite3_file*, sqlite3_int64) { return SQLITE_READONLY; },
    .xSync = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xFileSize =
        [](sqlite3_file* handle, sqlite3_int64* size) {
          *size = static_cast<sqlite3_int64>(static_cast<OpenFile*>(handle)->file->source.size());
          return SQLITE_OK;
        },
    .xLock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xUnlock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xCheckReservedLock = [](sqlite3_file*, int* is_locked) { return *is_locked = SQLITE_OK; },
    .xFileControl = [](sqlite3_file*, int, void*) { return SQLITE_NOTFOUND; },
    .xSectorSize = [](sqlite3_file*) { return 512; },
    .xDeviceCharacteristics = [](sqlite3_file*) { return SQLITE_IOCAP_IMMUTABLE; }};

int keep_name(sqlite3_vfs* /*vfs*/, const char* name, int room, char* out) {
  sqlite3_snprintf(room, out, "%s", name);
  return SQLITE_OK;
}

sqlite3_vfs make_vfs() {
  sqlite3_vfs vfs = *sqlite3_vfs_find(nullptr);  // for the time, random numbers and the like
  vfs.szOsFile = std::max<int>(vfs.szOsFile, sizeof(OpenFile));
  vfs.zName = "talus-source";
  vfs.xFullPathname = keep_name;
  vfs.xAccess = [](sqlite3_vfs*, const char*, int, int* exists) { return *exists = SQLITE_OK; };
  vfs.xOpen = [](sqlite3_vfs*, const char* name, sqlite3_file* handle, int flags, int* granted) {
    if (sqlite3_vfs* system = sqlite3_vfs_find(nullptr); name == nullptr)  // a temporary file
      return system->xOpen(system, name, handle, flags, granted);
    handle->pMethods = nullptr;
    if ((flags & SQLITE_OPEN_MAIN_DB) == 0 || file_being_opened == nullptr) return SQLITE_CANTOPEN;
    *static_cast<OpenFile*>(handle) = {{&kFileMethods}, std::exchange(file_being_opened, nullptr)};
    if (granted != nullptr) *granted = SQLITE_OPEN_READONLY;
    return SQLITE_OK;
  };
  return vfs;
}

/// The name of a file system for SQLite that is the usual one, but does not resolve links.
const char* vfs_that_keeps_names() {
  static sqlite3_vfs vfs = [] {
    sqlite3_vfs own = *sqlite3_vfs_find(nullptr);
    own.zName = "talus-names";
    own.xFullPathname = keep_name;
    return own;
  }();
  static const int registered = sqlite3_vfs_register(&vfs, 0);
  return registered == SQLITE_OK ? vfs.zName : nullptr;
}

/// Returns SQLite's result code.
int open_from_source(DatabaseFile& file, sqlite3** connection) {
  static sqlite3_vfs vfs = make_vfs();
  static const int registered = sqlite3_vfs_register(&vfs, 0);
  if (registered != SQLITE_OK) return registered;
  file_being_opened = &file;
  return sqlite3_open_v2("source", connection, SQLITE_OPEN_READONLY | SQLITE_OPEN_NOMUTEX,
                         vfs.zName);
}

}  // namespace

Result<std::uint64_t> length_of_database(const Source& file) {
  ByteReader in(file.head());
  in.bytes(16);
  const std::uint64_t page = in.u16be();
  in.bytes(6);
  const auto changes = in.u32be();
  const std::uint64_t length = in.u32be() * (page == 1 ? 65536 : page);
  in.bytes(60);
  if (in.u32be() != changes || length == 0) return file.size();  // an old writer kept no count
  TRY(file.require(0, length, "the database"));
  return length;
}

void Statement::restart() { sqlite3_reset(statement_.get()); }

void Statement::bind(int position, std::int64_t value) {
  sqlite3_bind_int64(statement_.get(), position, value);
}

void Statement::bind(int position, std::string_view text) {
  sqlite3_bind_text64(statement_.get(), position, text.empty() ? "" : text.data(), text.size(),
                      SQLITE_STATIC, SQLITE_UTF8);
}

void Statement::bind(int position, Bytes blob) {
  sqlite3_bind_blob64(statement_.get(), position, blob.data(), blob.size(), SQLITE_STATIC);
}

Result<bool> Statement::next() {
  const int outcome = sqlite3_step(statement_.get());
  if (outcome != SQLITE_ROW && outcome != SQLITE_DONE) return database_->explain();
  return outcome == SQLITE_ROW;
}

Status Statement::run() {
  while (TRY(next())) {
  }
  return {};
}

std::int64_t Statement::integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

std::string_view Statement::text(int column) const {
  const void* data = sqlite3_column_blob(statement_.get(), column);
  return {static_cast<const char*>(data),
          static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

Result<std::unique_ptr<Database>> Database::read(const Source& source, Role role) {
  auto database = std::make_unique<Database>();
  database->role_ = std::move(role);
  sqlite3* connection = nullptr;
  const int outcome =
      open_from_source(database->source_.emplace(DatabaseFile{source}), &connection);
  database->connection_.reset(connection, sqlite3_close_v2);
  if (outcome != SQLITE_OK) return database->explain();
  // A view may compute for ever, or make a value of any size. No honest one needs that much.
  constexpr int kStepsAtOnce = 1000;
  database->steps_left_ = source.size() / 16 + kStepsAtOnce;
  sqlite3_progress_handler(
      connection, kStepsAtOnce,
      [](void* left) { return static_cast<int>(--*static_cast<std::uint64_t*>(left) == 0); },
      &database->steps_left_);
  sqlite3_limit(connection, SQLITE_LIMIT_LENGTH,
                static_cast<int>(std::min<std::uint64_t>(source.size() + kKiB, 1024 * kMiB)));
  TRY(database->execute(
      "PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON; PRAGMA temp_store = MEMORY"));
  return database;
}

Result<std::unique_ptr<Database>> Database::open(const std::string& path, Role role) {
  auto database = std::make_unique<Database>();
  database->role_ = std::move(role);
  // A leading "./" keeps SQLite from reading a name as a URI.
  std::string name = path.empty() ? ":memory:" : path.starts_with('/') ? path : "./" + path;
  // SQLite takes no path of over 512 bytes, so a deep folder is named by its descriptor.
  constexpr std::size_t kLongestPath = 480;
  std::error_code error;
  const std::string whole = std::filesystem::weakly_canonical(name, error);
  DIR* folder = !path.empty() && whole.size() > kLongestPath
                    ? opendir(std::string(folder_of(whole)).c_str())
                    : nullptr;
  if (folder != nullptr) {
    database->folder_ = std::shared_ptr<DIR>(folder, closedir);
    name = fmt::format("/proc/self/fd/{}/{}", dirfd(folder), file_name(whole));
  }
  sqlite3* connection = nullptr;
  const int outcome =
      sqlite3_open_v2(name.c_str(), &connection, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
                      folder != nullptr ? vfs_that_keeps_names() : nullptr);
  database->connection_.reset(connection, sqlite3_close_v2);
  if (outcome != SQLITE_OK) return database->explain();
  return database;
}

Status Database::execute(const char* sql) {
  if (sqlite3_exec(connection_.get(), sql, nullptr, nullptr, nullptr) != SQLITE_OK) {
    return explain();
  }
  return {};
}

Result<Statement> Database::prepare(const char* sql) {
  sqlite3_stmt* prepared = nullptr;
  if (sqlite3_prepare_v2(connection_.get(), sql, -1, &prepared, nullptr) != SQLITE_OK) {
    return explain();
  }
  Statement statement;
  statement.database_ = this;
  statement.statement_.reset(prepared, sqlite3_finalize);
  return statement;
}

Result<std::int64_t> Database::integer(const char* sql) {
  Statement statement = TRY(prepare(sql));
  return TRY(statement.next()) ? statement.integer(0) : 0;
}

Status Database::define(const char* name, const std::function<bool(std::string_view)>& test) {
  using Test = std::function<bool(std::string_view)>;
  const auto call = [](sqlite3_context* context, int /*count*/, sqlite3_value** values) {
    const auto* data = static_cast<const char*>(sqlite3_value_blob(*values));
    const std::string_view text(data, sqlite3_value_bytes(*values));
    sqlite3_result_int(
        context, static_cast<int>((*static_cast<const Test*>(sqlite3_user_data(context)))(text)));
  };
  if (sqlite3_create_function(connection_.get(), name, 1, SQLITE_UTF8, const_cast<Test*>(&test),
                              call, nullptr, nullptr) != SQLITE_OK) {
    return explain();
  }
  return {};
}

std::string Database::image() const {
  sqlite3_int64 size = 0;
  const Handle<unsigned char, sqlite3_free> bytes(
      sqlite3_serialize(connection_.get(), "main", &size, 0));
  if (!bytes) throw std::bad_alloc();
  return {reinterpret_cast<const char*>(bytes.get()), static_cast<std::size_t>(size)};
}

Status Database::scan_file(std::size_t piece_bytes, const std::function<Status(Bytes)>& visit) {
  sqlite3_file* file = nullptr;
  sqlite3_int64 size = 0;
  if (sqlite3_file_control(connection_.get(), "main", SQLITE_FCNTL_FILE_POINTER,
                           static_cast<void*>(&file)) != SQLITE_OK ||
      file->pMethods == nullptr || file->pMethods->xFileSize(file, &size) != SQLITE_OK)
    return explain();
  Buffer room;
  for (sqlite3_int64 offset = 0; offset < size;) {
    const MutableBytes piece = room.reset(std::min<std::uint64_t>(piece_bytes, size - offset));
    if (file->pMethods->xRead(file, piece.data(), static_cast<int>(piece.size()), offset) !=
        SQLITE_OK)
      return fail(Code::io_error, "{} cannot be read", role_.name);
    TRY(visit(piece));
    offset += std::ssize(piece);
  }
  return {};
}

Status Database::take_image(Bytes image) {
  auto* bytes = static_cast<unsigned char*>(sqlite3_malloc64(image.size()));
  if (bytes == nullptr) throw std::bad_alloc();
  std::memcpy(bytes, image.data(), image.size());
  if (sqlite3_deserialize(connection_.get(), "main", bytes, std::ssize(image), std::ssize(image),
                          SQLITE_DESERIALIZE_FREEONCLOSE | SQLITE_DESERIALIZE_RESIZEABLE) !=
      SQLITE_OK)
    return explain();
  return {};
}

Failure Database::damaged(std::string_view cause) const {
  return fail(role_.damage, "{} is damaged ({}){}", role_.name, cause, role_.advice);
}

Failure Database::explain() const {
  if (source_ && !source_->status) return Failure(source_->status.error());
  const std::string_view cause = sqlite3_errmsg(connection_.get());
  switch (sqlite3_errcode(connection_.get())) {
    case SQLITE_BUSY:
      return with_reaction(
          Reaction::stop_run,
          fail(Code::io_error, "{} is in use by another sweep or program", role_.name));
    case SQLITE_INTERRUPT: return damaged("a view in it never ends");
    case SQLITE_ERROR:
    case SQLITE_CORRUPT:
    case SQLITE_TOOBIG:
    case SQLITE_NOTADB: return damaged(cause);
    default: return fail(Code::io_error, "{} cannot be used: {}", role_.name, cause);
  }
}

}  // namespace talus
