// Lets SQLite read a database from a Source, so that it is one file like any other.
#pragma once

#include "core/source.h"

struct sqlite3;

namespace talus {

/// What a connection reads from. It must stay in its place for as long as the connection is used.
struct SourceFile {
  const Source& source;
  Status status;  ///< of the last read that failed
};

/// The name of a file system for SQLite that is the usual one, but does not resolve links.
const char* vfs_that_keeps_names();

/// Returns SQLite's result code.
int open_from_source(SourceFile& file, sqlite3** connection);

}  // namespace talus
