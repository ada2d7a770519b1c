// libarchive reads the headers, in all their dialects, but takes any empty block for the end. So
// whenever it stops, the rest is searched for another header, and it starts again from there.
#include "formats/archives/tar_listing.h"

#include <charconv>
#include <map>
#include <numeric>

#include "core/byte_reader.h"
#include "core/hash.h"
#include "core/text.h"
#include "formats/archives/tar.h"

namespace talus {
namespace {

/// Whether the block holds the sum of its own bytes, in octal, which counts as eight spaces.
bool is_tar_header(Bytes block) {
  const auto sum_of = [](Bytes bytes) {
    return std::accumulate(bytes.begin(), bytes.end(), 0U, [](unsigned sum, std::byte byte) {
      return sum + std::to_integer<unsigned>(byte);
    });
  };
  ByteReader in(block);
  in.bytes(148);
  const Bytes field = in.bytes(8);
  const std::string_view digits = trim(as_text(field));
  unsigned stated = 0;
  std::from_chars(digits.begin(), digits.end(), stated, 8);
  return block.size() == kTarBlock && stated == sum_of(block) - sum_of(field) + 8 * ' ';
}

Digest key_of_name(std::string_view name) {
  while (name.starts_with("./") || name.starts_with('/')) name.remove_prefix(name.find('/') + 1);
  return digest_of(as_bytes(name));
}

class TarLister {
 public:
  TarLister(const LibArchive::Supply& read_on, std::vector<TarMember>& members, Findings& findings)
      : read_on_(read_on), members_(members), findings_(findings) {}

  Status list_all() {
    for (std::optional<std::uint64_t> start = 0; start;) {
      const Result<std::uint64_t> end = list_from(*start);
      TRY(supplied_);
      if (!end) note(Failure(end.error()));
      // After a fault, the search must not find the same header again.
      const Rest rest = TRY(search(end.value_or(std::max(stopped_, *start + kTarBlock))));
      if (end && rest.nonzero) judge(*start, *end, rest);
      start = rest.header;
    }
    return soundness_;
  }

 private:
  /// The first blocks of two kinds behind the place where a listing stopped.
  struct Rest {
    std::optional<std::uint64_t> nonzero;
    std::optional<std::uint64_t> header;
  };

  void note(Status status) {
    if (soundness_) soundness_ = std::move(status);
  }

  /// The bytes at hand from `offset` on, or from the earliest place after it. None at the end.
  Result<ByteReader> bytes_from(std::uint64_t offset) {
    while (offset >= piece_start_ + piece_.size() && !has_ended_) {
      const Result<Bytes> next = read_on_();
      if (!next) supplied_ = Failure(next.error());
      piece_start_ += piece_.size();
      piece_ = TRY(next);
      has_ended_ = piece_.empty();
    }
    ByteReader in(piece_, piece_start_);
    in.bytes(offset - std::min(offset, piece_start_));
    return in;
  }

  /// Returns where the next header would have been.
  Result<std::uint64_t> list_from(std::uint64_t start) {
    std::uint64_t given = start;
    const auto tar = TRY(LibArchive::open(LibArchive::Kind::tar, [&]() -> Result<Bytes> {
      const Bytes bytes = TRY(bytes_from(given)).rest();
      given += bytes.size();
      return bytes;
    }));
    while (archive_entry* entry = TRY(tar->next())) {
      note(tar->complaint());
      const std::uint64_t data = stopped_ = start + tar->position();
      TarMember* member =
          tar->archive_entry_filetype(entry) != AE_IFDIR ? &add(*tar, entry, data) : nullptr;
      TRY(tar->skip_data());
      stopped_ = start + tar->position();
      // libarchive shows a sparse member that is all hole as one that is not sparse.
      if (member != nullptr && stopped_ == data && member->offset == data && member->size > 0) {
        member->extents = {{member->size, 0}};
      }
    }
    if (tar->position() == tar->header_position()) {
      findings_.warn(fail(Code::missing_end_marker,
                          "the tar file ends without its empty blocks, so members may be lost"));
    }
    return start + tar->header_position();
  }

  TarMember& add(const LibArchive& tar, archive_entry* entry, std::uint64_t offset) {
    const char* name = tar.archive_entry_pathname(entry);
    TarMember member;
    member.size =
        static_cast<std::uint64_t>(std::max<la_int64_t>(tar.archive_entry_size(entry), 0));
    member.offset = offset;
    la_int64_t start = 0;
    la_int64_t length = 0;
    tar.archive_entry_sparse_reset(entry);
    while (tar.archive_entry_sparse_next(entry, &start, &length) == ARCHIVE_OK) {
      member.extents.push_back(
          {static_cast<std::uint64_t>(start), static_cast<std::uint64_t>(length)});
    }
    if (const char* target = tar.archive_entry_hardlink(entry);
        target != nullptr && member.size == 0) {
      const auto found = newest_.find(key_of_name(target));
      if (found != newest_.end()) member = members_[found->second];
      member.is_lost |= found == newest_.end();
    } else if (target == nullptr && tar.archive_entry_filetype(entry) != AE_IFREG) {
      member.skip_reason = "not a regular file";
    }
    member.name = name != nullptr && *name != '\0' ? name : "unnamed";
    const auto [newest, is_first] = newest_.try_emplace(key_of_name(member.name), members_.size());
    if (!is_first) {
      members_[std::exchange(newest->second, members_.size())].skip_reason =
          "a later member of the same name replaces it";
    }
    return members_.emplace_back(std::move(member));
  }

  Result<Rest> search(std::uint64_t from) {
    Rest rest;
    from = kTarBlock * divide_up(from, kTarBlock);
    for (ByteReader in = TRY(bytes_from(from)); !in.at_end(); in = TRY(bytes_from(in.offset()))) {
      const std::uint64_t offset = in.offset();
      const Bytes block = in.bytes(std::min(kTarBlock, in.rest().size()));
      if (std::ranges::all_of(block, [](std::byte byte) { return byte == std::byte{}; })) continue;
      if (!rest.nonzero) rest.nonzero = offset;
      if (is_tar_header(block)) return Rest{rest.nonzero, offset};
    }
    return rest;
  }

  /// A true end is two empty blocks, and as a rule more of them, to fill a record of 20.
  void judge(std::uint64_t start, std::uint64_t end, const Rest& rest) {
    const std::uint64_t zeros = *rest.nonzero - end;
    const bool fills_record = (*rest.nonzero - start) % (20 * kTarBlock) == 0 &&
                              zeros >= 2 * kTarBlock && zeros < 22 * kTarBlock;
    if (rest.header == rest.nonzero && (fills_record || zeros == 2 * kTarBlock)) {
      findings_.warn(
          fail(Code::trailing_bytes,
               "another tar file follows at offset {}; it was read too, but tar needs -i for that",
               *rest.header));
    } else if (fills_record && !rest.header) {
      findings_.warn(fail(Code::trailing_bytes, "the tar file goes on after its end, at offset {}",
                          *rest.nonzero));
    } else {
      note(fail(Code::header_checksum_mismatch,
                "the tar file has zeros at offset {}, where a header belongs, so a member is lost",
                end));
    }
  }

  const LibArchive::Supply& read_on_;
  std::vector<TarMember>& members_;
  Findings& findings_;
  std::map<Digest, std::size_t> newest_;  // the last member of each name
  Bytes piece_;
  std::uint64_t piece_start_ = 0;
  std::uint64_t stopped_ = 0;
  bool has_ended_ = false;
  Status supplied_;
  Status soundness_;
};

}  // namespace

Status list_tar(const LibArchive::Supply& read_on, std::vector<TarMember>& members,
                Findings& findings) {
  return TarLister(read_on, members, findings).list_all();
}

}  // namespace talus
