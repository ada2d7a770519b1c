// libarchive over bytes that a function supplies. What it has to say becomes an Error.
#pragma once

#include <archive.h>
#include <archive_entry.h>

#include <functional>

#include "bytes/source.h"
#include "core/handle.h"

namespace talus {

class LibArchive {
 public:
  /// The next bytes, which stay valid until the next call. None at the end.
  using Supply = std::function<Result<Bytes>()>;

  /// `support` is one of libarchive's archive_read_support_format functions.
  static Result<std::unique_ptr<LibArchive>> open(int (*support)(archive*), std::string_view format,
                                                  Supply supply);

  /// Null at the end. The entry is valid until the next call.
  Result<archive_entry*> next();

  /// What was wrong with the last entry, though it could be read.
  [[nodiscard]] const Status& complaint() const { return complaint_; }
  Status skip_data();
  /// Fills `out` from the current member, unless it ends first. Returns the part that was filled.
  Result<Bytes> read(MutableBytes out);

  /// How many of the supplied bytes it has used, and where the last header began.
  [[nodiscard]] std::uint64_t position() const { return archive_filter_bytes(archive_.get(), 0); }
  [[nodiscard]] std::uint64_t header_position() const {
    return archive_read_header_position(archive_.get());
  }

 private:
  static la_ssize_t supply(archive* archive, void* self, const void** data);
  [[nodiscard]] Failure explain() const;

  std::string_view format_;
  Supply supply_;
  Status supplied_;
  Status complaint_;
  Handle<archive, archive_read_free> archive_{archive_read_new()};
};

}  // namespace talus
