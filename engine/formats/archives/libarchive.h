// libarchive over bytes that a function supplies. What it has to say becomes an Error. It is
// loaded when it is first wanted, since it brings seven more libraries.
#pragma once

#include <archive.h>
#include <archive_entry.h>

#include <functional>

#include "core/late_library.h"
#include "core/source.h"

// clang-format off
#define TALUS_ARCHIVE_FUNCTIONS(X) \
  X(archive_entry_filetype) \
  X(archive_entry_hardlink) \
  X(archive_entry_pathname) \
  X(archive_entry_size) \
  X(archive_entry_sparse_next) \
  X(archive_entry_sparse_reset) \
  X(archive_error_string) \
  X(archive_filter_bytes) \
  X(archive_read_data) \
  X(archive_read_data_skip) \
  X(archive_read_free) \
  X(archive_read_header_position) \
  X(archive_read_new) \
  X(archive_read_next_header) \
  X(archive_read_open) \
  X(archive_read_support_format_tar) \
  X(archive_read_support_format_zip_streamable)
// clang-format on

namespace talus {

struct ArchiveFunctions {
  TALUS_ARCHIVE_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

class LibArchive : public ArchiveFunctions {
 public:
  enum class Kind : std::uint8_t { tar, zip };

  /// The next bytes, which stay valid until the next call. None at the end.
  using Supply = std::function<Result<Bytes>()>;

  static Result<std::unique_ptr<LibArchive>> open(Kind kind, Supply supply);

  explicit LibArchive(const ArchiveFunctions& functions) : ArchiveFunctions(functions) {}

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
  std::unique_ptr<archive, decltype(archive_read_free)> archive_{archive_read_new(),
                                                                 archive_read_free};
};

}  // namespace talus
