#include "formats/archives/libarchive.h"

#include <clocale>

#include "core/text.h"

namespace talus {
namespace {

/// libarchive converts names to the thread's locale, and drops those that it cannot.
class Utf8Locale : Pinned {
 public:
  Utf8Locale() {
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    before_ = uselocale(utf8);
  }
  ~Utf8Locale() { uselocale(before_); }

 private:
  locale_t before_;
};

}  // namespace

Result<std::unique_ptr<LibArchive>> LibArchive::open(Kind kind, Supply supply) {
  static const Result<ArchiveFunctions> functions =
      TALUS_LOAD(ArchiveFunctions, TALUS_ARCHIVE_FUNCTIONS, TALUS_ARCHIVE_LIBRARY,
                 "this archive needs libarchive");
  const Utf8Locale locale;
  auto self = std::make_unique<LibArchive>(TRY(functions));
  archive* reader = self->archive_.get();
  if (reader == nullptr) throw std::bad_alloc();
  self->format_ = kind == Kind::tar ? "tar" : "zip";
  self->supply_ = std::move(supply);
  kind == Kind::tar ? self->archive_read_support_format_tar(reader)
                    : self->archive_read_support_format_zip_streamable(reader);
  if (self->archive_read_open(reader, self.get(), nullptr, LibArchive::supply, nullptr) !=
      ARCHIVE_OK) {
    return self->explain();
  }
  return self;
}

Result<archive_entry*> LibArchive::next() {
  const Utf8Locale locale;
  archive_entry* entry = nullptr;
  const int outcome = archive_read_next_header(archive_.get(), &entry);
  if (outcome == ARCHIVE_EOF) return nullptr;
  if (outcome != ARCHIVE_OK && outcome != ARCHIVE_WARN) return explain();
  complaint_ = outcome == ARCHIVE_WARN ? Status(explain()) : Status();
  // A name that is not UTF-8 is no damage: its bytes are kept.
  if (!complaint_ && complaint_.error().message.find("convert") != std::string::npos)
    complaint_ = {};
  return entry;
}

Status LibArchive::skip_data() {
  return archive_read_data_skip(archive_.get()) == ARCHIVE_OK ? Status() : explain();
}

Result<Bytes> LibArchive::read(MutableBytes out) {
  MutableBytes room = out;
  while (!room.empty()) {
    const la_ssize_t count = archive_read_data(archive_.get(), room.data(), room.size());
    if (count < 0) return explain();
    if (count == 0) break;
    room = room.subspan(count);
  }
  return out.first(out.size() - room.size());
}

la_ssize_t LibArchive::supply(archive* /*archive*/, void* self, const void** data) {
  auto& reader = *static_cast<LibArchive*>(self);
  const auto piece = reader.supply_();
  if (!piece) {
    reader.supplied_ = Failure(piece.error());
    return ARCHIVE_FATAL;
  }
  *data = piece->data();
  return static_cast<la_ssize_t>(piece->size());
}

/// libarchive has no error codes to speak of, so this goes by its words.
Failure LibArchive::explain() const {
  if (!supplied_) return Failure(supplied_.error());
  const char* text = archive_error_string(archive_.get());
  const std::string cause = printable(trim(text != nullptr ? text : "it is damaged"));
  const auto says = [lower = to_lower(cause)](std::string_view word) {
    return lower.find(word) != std::string::npos;
  };
  const Code code = says("truncated")                  ? Code::truncated
                    : says("crc")                      ? Code::payload_checksum_mismatch
                    : says("damaged tar")              ? Code::header_checksum_mismatch
                    : says("pax") || says("malformed") ? Code::invalid_field_value
                    : says("unrecognized")             ? Code::invalid_magic
                    : says("unsupported") || says("passphrase") || says("encrypted")
                        ? Code::unsupported_compression
                        : Code::decompression_failed;
  return fail(code, "the {} file cannot be read: {}", format_, cause);
}

}  // namespace talus
