#include "io/archive.h"

#include <archive.h>
#include <archive_entry.h>

#include <clocale>
#include <cstdio>

#include "bytes/deflate.h"
#include "core/handle.h"
#include "core/text.h"
#include "io/gzip_stream.h"

namespace talus {
namespace {

constexpr std::size_t kTarBlock = 512;

bool is_tar(Bytes head) {
  constexpr std::size_t kMagicOffset = 257;
  ByteReader in(head);
  in.bytes(kMagicOffset);
  return in.text(5) == "ustar";
}

/// Nothing but the record that ends a directory, which libarchive does not take for a directory.
bool is_empty_zip(const Source& source) {
  return as_text(source.head()) == std::string("PK\x05\x06").append(18, '\0');
}

void note_trailing_bytes(const GzipStream& stream, Findings& findings) {
  if (stream.trailing_bytes()) {
    findings.warn(fail_at(stream.trailing_bytes(), Code::trailing_bytes,
                          "the file goes on after its gzip stream"));
  }
}

class GzipFile final : public Archive {
 public:
  explicit GzipFile(const Source& source) : source_(source), stream_(source) {}

  Result<std::optional<Member>> next() override {
    if (std::exchange(started_, true)) return std::nullopt;
    // The last field is the size, but only of the last member, and only modulo 4 GiB.
    StreamReader trailer(source_, std::max<std::uint64_t>(source_.size(), 4) - 4);
    const std::uint64_t stated = TRY(trailer.take(4, "the gzip trailer")).u32le();
    return Member{.size = stated <= source_.size() * kMostDeflateExpansion ? stated : 0,
                  .size_is_exact = false};
  }

  Result<Bytes> read(MutableBytes out) override { return stream_.read(out); }

  Status finish(Findings& findings) override {
    note_trailing_bytes(stream_, findings);
    return {};
  }

 private:
  const Source& source_;
  GzipStream stream_;
  bool started_ = false;
};

/// libarchive converts names to the thread's locale, and drops those that it cannot.
class Utf8Locale {
 public:
  Utf8Locale() {
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    before_ = uselocale(utf8);
  }
  Utf8Locale(const Utf8Locale&) = delete;
  Utf8Locale& operator=(const Utf8Locale&) = delete;
  ~Utf8Locale() { uselocale(before_); }

 private:
  locale_t before_;
};

class LibArchive final : public Archive {
 public:
  LibArchive(const Source& source, Packing packing)
      : source_(source), packing_(packing), archive_(archive_read_new()) {
    if (!archive_) throw std::bad_alloc();
    if (packing == Packing::tar_gzip) gzip_.emplace(source);
  }

  Status start() {
    const Utf8Locale locale;
    if (is_empty_zip(source_)) {
      archive_read_support_format_zip_streamable(archive_.get());
    } else if (packing_ == Packing::zip) {
      // By its directory only: read from the front, a zip that was cut short would pass.
      archive_read_support_format_zip_seekable(archive_.get());
      archive_read_set_seek_callback(archive_.get(), seek);
    } else {
      archive_read_support_format_tar(archive_.get());
    }
    if (archive_read_open(archive_.get(), this, nullptr, supply, nullptr) == ARCHIVE_OK) return {};
    if (io_ && packing_ == Packing::zip) {
      return fail_at(source_.size(), Code::truncated,
                     "the zip file lacks the directory at its end");
    }
    return explain();
  }

  Result<std::optional<Member>> next() override {
    const Utf8Locale locale;
    archive_entry* entry = nullptr;
    do {
      const int outcome = archive_read_next_header(archive_.get(), &entry);
      if (outcome == ARCHIVE_EOF) return std::nullopt;
      if (outcome != ARCHIVE_OK && outcome != ARCHIVE_WARN) return explain();
    } while (archive_entry_filetype(entry) == AE_IFDIR);
    const char* name = archive_entry_pathname(entry);
    return Member{
        .name = name != nullptr && *name != '\0' ? name : "unnamed",
        .size = static_cast<std::uint64_t>(std::max<la_int64_t>(archive_entry_size(entry), 0)),
        .size_is_exact = archive_entry_size_is_set(entry) != 0,
        .is_regular =
            archive_entry_filetype(entry) == AE_IFREG && archive_entry_hardlink(entry) == nullptr};
  }

  Result<Bytes> read(MutableBytes out) override {
    MutableBytes room = out;
    while (!room.empty()) {
      const la_ssize_t count = archive_read_data(archive_.get(), room.data(), room.size());
      if (count < 0) return explain();
      if (count == 0) break;
      room = room.subspan(count);
    }
    return out.first(out.size() - room.size());
  }

  Status finish(Findings& findings) override {
    if (gzip_) {
      TRY(gzip_->drain());
      note_trailing_bytes(*gzip_, findings);
    }
    if (packing_ != Packing::zip &&
        archive_filter_bytes(archive_.get(), 0) == archive_read_header_position(archive_.get())) {
      findings.warn(fail(Code::missing_end_marker,
                         "the tar file ends without its empty blocks, so members may be lost"));
    }
    return {};
  }

 private:
  static la_ssize_t supply(archive* /*archive*/, void* handle, const void** data) {
    auto& self = *static_cast<LibArchive*>(handle);
    const std::uint64_t at = std::min(self.position_, self.source_.size());
    const auto piece =
        self.gzip_
            ? self.gzip_->read(self.block_.reset(kBlockSize))
            : self.source_.view(at, std::min<std::uint64_t>(kBlockSize, self.source_.size() - at),
                                self.block_);
    if (!piece) {
      self.io_ = Failure(piece.error());
      return ARCHIVE_FATAL;
    }
    self.position_ += piece->size();
    *data = piece->data();
    return static_cast<la_ssize_t>(piece->size());
  }

  static la_int64_t seek(archive* /*archive*/, void* handle, la_int64_t offset, int whence) {
    auto& self = *static_cast<LibArchive*>(handle);
    self.position_ = offset + (whence == SEEK_CUR   ? self.position_
                               : whence == SEEK_END ? self.source_.size()
                                                    : 0);
    return static_cast<la_int64_t>(self.position_);
  }

  /// libarchive has no error codes to speak of, so this goes by its words.
  Failure explain() const {
    if (!io_) return Failure(io_.error());
    const char* text = archive_error_string(archive_.get());
    const std::string cause = printable(trim(text != nullptr ? text : "it is damaged"));
    const auto says = [lower = to_lower(cause)](std::string_view word) {
      return lower.find(word) != std::string::npos;
    };
    const Code code = says("truncated")      ? Code::truncated
                      : says("crc")          ? Code::payload_checksum_mismatch
                      : says("damaged tar")  ? Code::header_checksum_mismatch
                      : says("unrecognized") ? Code::invalid_magic
                      : says("unsupported") || says("passphrase") || says("encrypted")
                          ? Code::unsupported_compression
                          : Code::decompression_failed;
    return fail(code, "the {} file cannot be read: {}", name_of(packing_), cause);
  }

  const Source& source_;
  Packing packing_;
  std::optional<GzipStream> gzip_;
  Buffer block_;
  std::uint64_t position_ = 0;
  Status io_;
  Handle<archive, archive_read_free> archive_;
};

}  // namespace

std::optional<Packing> packing_by_name(std::string_view name) {
  if (ends_with_any_case(name, ".zip")) return Packing::zip;
  if (ends_with_any_case(name, ".tar")) return Packing::tar;
  if (ends_with_any_case(name, ".tar.gz") || ends_with_any_case(name, ".tgz")) {
    return Packing::tar_gzip;
  }
  if (ends_with_any_case(name, ".gz")) return Packing::gzip;
  return std::nullopt;
}

std::optional<Packing> packing_by_content(const Source& source) {
  const std::string_view head = as_text(source.head());
  if (head.starts_with("PK\x03\x04") || head.starts_with("PK\x05\x06")) return Packing::zip;
  if (!head.starts_with(kGzipSignature)) {
    return is_tar(source.head()) ? std::optional(Packing::tar) : std::nullopt;
  }
  std::array<std::byte, kTarBlock> start{};
  return is_tar(GzipStream(source).read(start).value_or(Bytes())) ? Packing::tar_gzip
                                                                  : Packing::gzip;
}

Result<std::unique_ptr<Archive>> Archive::open(const Source& source, Packing packing) {
  const std::string_view signature = packing == Packing::zip   ? "PK"
                                     : packing == Packing::tar ? ""
                                                               : kGzipSignature;
  if (!as_text(source.head()).starts_with(signature)) {
    return fail_at(0, Code::invalid_magic, R"(expected the signature "{}", found "{}")",
                   printable(signature),
                   printable(as_text(source.head()).substr(0, signature.size())));
  }
  if (packing == Packing::gzip) return std::make_unique<GzipFile>(source);
  auto archive = std::make_unique<LibArchive>(source, packing);
  TRY(archive->start());
  return archive;
}

}  // namespace talus
