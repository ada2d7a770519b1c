#include "formats/archives/zip.h"

#include "codecs/deflate.h"
#include "codecs/inflate_stream.h"
#include "core/text.h"
#include "formats/archives/libarchive.h"
#include "formats/archives/zip_records.h"
#include "talus/kernels.h"

namespace talus {
namespace {

struct ZipLayout {
  /// For each entry, where its data begins, or why it cannot be trusted.
  std::vector<Result<std::uint64_t>> data_offsets;
  Status soundness;
};

/// The first thing on which the two differ, or nothing.
std::string_view disagreement(const ZipEntry& local, const ZipEntry& listed) {
  // Some writers on Windows turn the slashes in only one of the two names.
  const auto plain = [](char c) { return c == '\\' ? '/' : c; };
  const auto differs = [&](std::uint64_t own, std::uint64_t other) {
    return own != other && !local.has_descriptor();
  };
  if (!std::ranges::equal(local.name, listed.name, {}, plain, plain)) return "name";
  if (local.method != listed.method) return "compression";
  if (local.is_encrypted() != listed.is_encrypted()) return "encryption";
  if (differs(local.crc, listed.crc)) return "CRC";
  if (differs(local.size, listed.size) || differs(local.packed_size, listed.packed_size))
    return "size";
  return {};
}

struct MemberSpan {
  std::uint64_t data = 0;
  std::uint64_t end = 0;
};

/// The next record begins at `limit`.
Result<MemberSpan> span_of(const Source& archive, const ZipDirectoryEntry& entry,
                           std::uint64_t limit) {
  const ZipLocalHeader header = TRY(read_zip_local_header(archive, entry.offset));
  if (const auto what = disagreement(header, entry); !what.empty()) {
    return fail_at(entry.offset,
                   what == "CRC" ? Code::payload_checksum_mismatch : Code::inconsistent_field,
                   "the zip directory and the member's own header disagree on its {}", what);
  }
  const std::uint64_t end = saturating_sum(header.data_offset, entry.packed_size);
  if (end > limit) {
    return fail_at(entry.offset, Code::invalid_payload_length,
                   "the member runs into the next record of the zip file");
  }
  if (!header.has_descriptor()) return MemberSpan{header.data_offset, end};
  if (const auto length = TRY(match_zip_descriptor(archive, end, limit, entry))) {
    return MemberSpan{header.data_offset, end + *length};
  }
  return fail_at(end, Code::inconsistent_field,
                 "the zip directory and the member's own trailer disagree on its CRC or size");
}

/// Signing tools and aligners leave gaps. One that holds a member means that it is lost.
Status judge_gap(const Source& archive, std::uint64_t from, std::uint64_t to, Findings& findings) {
  if (from >= to) return {};
  if (const auto header = read_zip_local_header(archive, from)) {
    return fail_at(from, Code::inconsistent_field,
                   R"(the zip directory does not list the member "{}")",
                   printable(header->name.substr(0, 200)));
  }
  if (std::ranges::count(findings, Code::trailing_bytes, &Finding::code) == 0) {
    findings.warn(fail_at(from, Code::trailing_bytes, "the zip file has {} outside any member",
                          count_of(to - from, "byte")));
  }
  return {};
}

/// The entries must be in the order of their offsets.
Result<ZipLayout> check_zip_layout(const Source& archive, const ZipDirectory& directory,
                                   Findings& findings) {
  const auto& entries = directory.entries;
  const auto start_of = [&](std::size_t index) {
    return index < entries.size() ? std::min(entries[index].offset, directory.offset)
                                  : directory.offset;
  };
  // A split archive that fits one part still begins with the four bytes that mark it as split.
  const std::uint64_t mark = as_text(archive.head()).starts_with("PK00") ? 4 : 0;
  ZipLayout layout{.soundness = judge_gap(archive, mark, start_of(0), findings)};
  for (std::size_t index = 0; index < entries.size(); ++index) {
    const auto span = span_of(archive, entries[index], start_of(index + 1));
    if (!span && span.error().reaction != Reaction::fail) return Failure(span.error());
    layout.data_offsets.push_back(span.map([](const MemberSpan& found) { return found.data; }));
    if (span && layout.soundness)
      layout.soundness = judge_gap(archive, span->end, start_of(index + 1), findings);
  }
  // Writers to a pipe fill their last block with zeros.
  if (const auto stray = TRY(first_nonzero(archive, directory.end))) {
    findings.warn(fail_at(*stray, Code::trailing_bytes, "the zip file goes on for {} after its end",
                          count_of(archive.size() - directory.end, "byte")));
  }
  return layout;
}

constexpr std::uint16_t kStored = 0;
constexpr std::uint16_t kDeflated = 8;

/// Unpacks stored and deflated members itself, and leaves the rarer methods to libarchive. Either
/// way, it holds the bytes against the directory's size and CRC.
class ZipStream final : public MemberStream {
 public:
  ZipStream(const Source& archive, const ZipDirectoryEntry& entry, std::uint64_t data_offset)
      : archive_(archive), entry_(entry), data_offset_(data_offset), offset_(data_offset) {}

  Result<Bytes> read(MutableBytes out) override {
    if (produced_ == 0 && entry_.packed_size <= 2 * kBlockSize && can_inflate_at_once(out)) {
      return inflate_at_once(out);
    }
    const Bytes bytes = TRY(entry_.method == kStored     ? copy(out)
                            : entry_.method == kDeflated ? inflate_on(out)
                                                         : unpack(out));
    produced_ += bytes.size();
    crc_ = kernels::crc32(bytes, crc_);
    if (bytes.size() < out.size() || produced_ > entry_.size) TRY(check_end());
    return bytes;
  }

  /// libdeflate is three times as fast as zlib, but needs all of both sides in memory.
  Result<Bytes> complete(MutableBytes out, std::size_t filled, Allowance& memory) override {
    const std::uint64_t needed = archive_.memory_to_view(entry_.packed_size);
    if (!can_inflate_at_once(out) || needed > memory.room()) {
      return MemberStream::complete(out, filled, memory);
    }
    return memory.lend([&]() -> Result<Bytes> {
      TRY(memory.reserve(needed, "expanding the member"));
      return inflate_at_once(out);
    });
  }

  void add_findings(Findings& findings) const override {
    if (unused_ == 0) return;
    findings.warn(fail(Code::trailing_bytes,
                       "the zip file has {} behind the member's compressed data",
                       count_of(unused_, "byte")));
  }

 private:
  [[nodiscard]] bool can_inflate_at_once(MutableBytes out) const {
    return entry_.method == kDeflated && out.size() > entry_.size;
  }

  [[nodiscard]] Failure corrupt() const {
    return fail_at(data_offset_, Code::decompression_failed,
                   "the member's compressed data in the zip file is damaged");
  }

  Result<Bytes> inflate_at_once(MutableBytes out) {
    Buffer room;
    const Inflated inflated =
        inflate(Framing::raw, TRY(archive_.view(data_offset_, entry_.packed_size, room)), out);
    if (inflated.outcome != Inflated::Outcome::ok) return corrupt();
    unused_ = entry_.packed_size - inflated.consumed;
    produced_ = inflated.produced;
    crc_ = kernels::crc32(out.first(produced_));
    TRY(check_end());
    return out.first(produced_);
  }

  [[nodiscard]] std::uint64_t packed_left() const {
    return entry_.packed_size - (offset_ - data_offset_);
  }

  Result<Bytes> take(std::uint64_t length) {
    length = std::min<std::uint64_t>(length, kBlockSize);
    return archive_.view(std::exchange(offset_, offset_ + length), length, block_);
  }

  Result<Bytes> copy(MutableBytes out) {
    out = out.first(std::min<std::uint64_t>(out.size(), packed_left()));
    TRY(archive_.read(std::exchange(offset_, offset_ + out.size()), out));
    return out;
  }

  Result<Bytes> inflate_on(MutableBytes out) {
    if (!inflater_) inflater_.emplace(InflateStream::Wrapper::none);
    MutableBytes room = out;
    while (!room.empty() && !inflater_->ended()) {
      if (pending_.empty()) pending_ = TRY(take(std::min(packed_left(), room.size() + kKiB)));
      const bool is_starved = pending_.empty();
      const auto inflated = inflater_->inflate(pending_, room);
      if (!inflated || (is_starved && inflated->empty() && !inflater_->ended())) return corrupt();
      room = room.subspan(inflated->size());
    }
    if (inflater_->ended()) unused_ = packed_left() + pending_.size();
    return out.first(out.size() - room.size());
  }

  Result<Bytes> unpack(MutableBytes out) {
    if (!library_) {
      offset_ = entry_.offset;
      library_ = TRY(LibArchive::open(LibArchive::Kind::zip,
                                      [this] { return take(archive_.size() - offset_); }));
      if (TRY(library_->next()) == nullptr) return corrupt();
    }
    return library_->read(out);
  }

  [[nodiscard]] Status check_end() const {
    if (produced_ != entry_.size) {
      return fail_at(data_offset_, Code::invalid_payload_length,
                     "the zip directory gives the member {} bytes, but it has {}", entry_.size,
                     produced_ < entry_.size ? std::to_string(produced_) : "more");
    }
    if (crc_ == entry_.crc) return {};
    return fail_at(data_offset_, Code::payload_checksum_mismatch,
                   "the zip directory stores CRC {:08x}, the member's bytes give {:08x}",
                   entry_.crc, crc_);
  }

  const Source& archive_;
  const ZipDirectoryEntry& entry_;
  std::uint64_t data_offset_;
  std::uint64_t offset_;
  std::uint64_t produced_ = 0;
  std::uint64_t unused_ = 0;
  std::uint32_t crc_ = 0;
  Buffer block_;
  Bytes pending_;
  std::optional<InflateStream> inflater_;
  std::unique_ptr<LibArchive> library_;
};

class Zip final : public Container {
 public:
  Zip(std::vector<ZipDirectoryEntry> entries, ZipLayout layout) {
    set_soundness(std::move(layout.soundness));
    for (std::size_t index = 0; index < entries.size(); ++index) {
      Result<std::uint64_t>& data = layout.data_offsets[index];
      if (entries[index].is_folder && data) continue;
      members_.push_back({std::move(entries[index]), std::move(data)});
    }
  }

  [[nodiscard]] std::size_t size() const override { return members_.size(); }
  [[nodiscard]] Member member(std::size_t index) const override {
    const ZipDirectoryEntry& entry = members_[index].entry;
    return {entry.shown_name, entry.size, entry.is_regular ? "" : "not a regular file"};
  }

  [[nodiscard]] Result<std::unique_ptr<MemberStream>> open(std::size_t index,
                                                           const Source& archive) const override {
    const auto& [entry, data_offset] = members_[index];
    if (entry.is_encrypted()) {
      return fail_at(entry.offset, Code::unsupported_compression, "the member is encrypted");
    }
    return std::make_unique<ZipStream>(archive, entry, TRY(data_offset));
  }

  [[nodiscard]] std::optional<std::uint64_t> stored_at(std::size_t index) const override {
    const auto& [entry, data_offset] = members_[index];
    if (entry.method != kStored || entry.is_encrypted() || entry.packed_size != entry.size ||
        !data_offset)
      return std::nullopt;
    return *data_offset;
  }

 private:
  struct ZipMember {
    ZipDirectoryEntry entry;
    Result<std::uint64_t> data_offset;
  };

  std::vector<ZipMember> members_;
};

}  // namespace

Result<std::shared_ptr<const Container>> read_zip(const Source& archive, Findings& findings) {
  ZipDirectory directory = TRY(read_zip_directory(archive));
  std::ranges::stable_sort(directory.entries, {}, &ZipDirectoryEntry::offset);
  ZipLayout layout = TRY(check_zip_layout(archive, directory, findings));
  return std::make_shared<Zip>(std::move(directory.entries), std::move(layout));
}

}  // namespace talus
