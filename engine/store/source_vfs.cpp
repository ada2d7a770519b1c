#include "store/source_vfs.h"

#include <sqlite3.h>

namespace talus {
namespace {

struct OpenFile : sqlite3_file {
  SourceFile* file;
};

/// SQLite opens the main file within the call that makes the connection.
thread_local SourceFile* file_being_opened = nullptr;

int read_file(sqlite3_file* handle, void* data, int length, sqlite3_int64 offset) {
  SourceFile& file = *static_cast<OpenFile*>(handle)->file;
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

}  // namespace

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

int open_from_source(SourceFile& file, sqlite3** connection) {
  static sqlite3_vfs vfs = make_vfs();
  static const int registered = sqlite3_vfs_register(&vfs, 0);
  if (registered != SQLITE_OK) return registered;
  file_being_opened = &file;
  return sqlite3_open_v2("source", connection, SQLITE_OPEN_READONLY | SQLITE_OPEN_NOMUTEX,
                         vfs.zName);
}

}  // namespace talus
