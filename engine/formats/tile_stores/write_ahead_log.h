// SQLite's write-ahead log: the pages that a writer has committed but not yet moved into the file.
#pragma once

#include <map>
#include <memory>

#include "core/source.h"

namespace talus::mbtiles {

struct WriteAheadLog {
  std::shared_ptr<const Source> bytes;
  std::uint32_t page_size = 0;
  std::uint64_t database_size = 0;
  /// Where the newest version of each page lies in the log. Pages count from 0.
  std::map<std::uint64_t, std::uint64_t> pages;

  /// As in SQLite, the log ends at the last commit before a frame that is torn or stale.
  static Result<WriteAheadLog> read(std::shared_ptr<const Source> bytes);
};

/// A database as its last commit left it. Both arguments must outlive it.
class LoggedSource final : public Source {
 public:
  LoggedSource(const Source& file, const WriteAheadLog& log);

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override;

  const Source& file_;
  const WriteAheadLog& log_;
};

}  // namespace talus::mbtiles
