#include "integrity/baseline_copy.h"

#include "codecs/deflate.h"
#include "core/byte_reader.h"
#include "core/path.h"
#include "integrity/parity_folder.h"
#include "store/url.h"
#include "talus/kernels.h"

namespace talus {
namespace {

constexpr std::string_view kCopyPrefix = "baseline-";
constexpr std::string_view kCopySuffix = ".db.gz";
constexpr std::string_view kBeforeComment{"\x1F\x8B\x08\x10\0\0\0\0\0\xFF", 10};
constexpr std::string_view kAfterComment{"\0\x03\0\0\0\0\0\0\0\0\0", 11};
constexpr std::size_t kHashDigits = 16;
constexpr std::size_t kCrcDigits = 8;

/// Hashes in hexadecimal: of the baseline's absolute path, and of what it records.
struct Label {
  std::string place;
  std::string state;

  friend bool operator==(const Label&, const Label&) = default;
};

std::string place_of(const std::string& baseline) {
  return fmt::format("{:016x}", hash_of(as_bytes(resolved(baseline))));
}

Result<Label> label_for(Baseline& baseline) {
  std::string state = fmt::format("{:016x}", TRY(baseline.fingerprint()));
  return Label{place_of(baseline.path()), std::move(state)};
}

/// `crc` is of all bytes before it.
std::string last_member(const Label& label, std::uint32_t crc) {
  return fmt::format("{}{}{}{:08x}{}", kBeforeComment, label.place, label.state, crc,
                     kAfterComment);
}

Result<Label> check_copy(const Source& file) {
  constexpr std::size_t kLastMemberBytes =
      kBeforeComment.size() + 2 * kHashDigits + kCrcDigits + kAfterComment.size();
  StreamReader in(file);
  std::uint32_t crc = 0;
  TRY(in.scan(file.size() - std::min(file.size(), kLastMemberBytes), "the copy", [&](Bytes part) {
    crc = kernels::crc32(part, crc);
    return Status();
  }));
  ByteReader last = TRY(in.take(kLastMemberBytes, "the copy"));
  const std::string_view found = as_text(last.rest());
  last.bytes(kBeforeComment.size());
  Label label{std::string(last.text(kHashDigits)), std::string(last.text(kHashDigits))};
  if (found == last_member(label, crc)) return label;
  return fail(Code::payload_checksum_mismatch, "it does not have its checksum");
}

Result<std::string> unpack_copy(const Source& file) {
  std::string image;
  const Buffer piece(kPieceBytes);
  for (StreamReader in(file); in.remaining() > 0;) {
    const Inflated member = inflate(Framing::gzip, TRY(in.peek(2 * kPieceBytes)), piece.bytes());
    if (member.outcome != Inflated::Outcome::ok)
      return fail(Code::decompression_failed, "it cannot be unpacked");
    image += as_text(piece.bytes().first(member.produced));
    in.seek(in.offset() + member.consumed);
  }
  return image;
}

}  // namespace

std::string baseline_copy_name(std::string_view owner) {
  return fmt::format("{}{}{}", kCopyPrefix, owner, kCopySuffix);
}

Result<bool> is_up_to_date(const Context& context, const std::string& copy, Baseline& baseline) {
  if (!stamp_of(copy)) return false;
  const Label found = TRY(check_copy(*TRY(open_damaged_file(context, copy))));
  return found == TRY(label_for(baseline));
}

Status write_baseline_copy(const Context& context, const std::string& copy, Baseline& baseline) {
  const auto file = TRY(create_in_parity_folder(context, copy));
  std::uint32_t crc = 0;
  Buffer room;
  TRY(baseline.scan_file(kPieceBytes, [&](Bytes piece) {
    const Bytes packed = deflate(Framing::gzip, 1, piece, room);
    crc = kernels::crc32(packed, crc);
    return file->sink().append(packed);
  }));
  TRY(file->sink().append(as_bytes(last_member(TRY(label_for(baseline)), crc))));
  return file->commit(Draft::Existing::replace).map([](bool) {});
}

std::optional<BaselineCopy> find_baseline_copy(const Context& context,
                                               const std::string& baseline) {
  const std::string folder = baseline + std::string(kParitySuffix);
  std::vector<std::string> copies = paths_in(folder).value_or(std::vector<std::string>());
  std::erase_if(copies, [](const std::string& path) {
    return !file_name(path).starts_with(kCopyPrefix) || !path.ends_with(kCopySuffix);
  });
  std::ranges::sort(copies, std::greater(), [](const std::string& path) {
    return stamp_of(path).value_or(FileStamp{}).modified;
  });
  // The baseline may have moved since. Behind a link, though, the one copy may be another's.
  const bool is_own = copies.size() == 1 && !may_be_shared(folder);
  for (const std::string& path : copies) {
    const auto file = open_damaged_file(context, path).value_or(nullptr);
    const auto label = file ? check_copy(*file).value_or(Label{}) : Label{};
    if (label.place.empty() || (!is_own && label.place != place_of(baseline))) continue;
    if (auto image = unpack_copy(*file)) return BaselineCopy{path, std::move(*image)};
  }
  return std::nullopt;
}

}  // namespace talus
