#include "integrity/parity_recovery.h"

#include "core/byte_reader.h"
#include "talus/kernels.h"

namespace talus::parity {

Status read_leniently(const Source& source, std::uint64_t offset, MutableBytes out) {
  const std::uint64_t there =
      std::min<std::uint64_t>(out.size(), source.size() - std::min(source.size(), offset));
  std::ranges::fill(out.subspan(there), std::byte{});
  out = out.first(there);
  Status status = out.empty() ? Status() : source.read(offset, out);
  if (status || status.error().reaction == Reaction::abandon) return status;
  if (out.size() <= kBlock || source.is_distant()) {
    std::ranges::fill(out, std::byte{});
    return {};
  }
  while (!out.empty()) {
    const MutableBytes sector = out.first(std::min(out.size(), kBlock - offset % kBlock));
    TRY(read_leniently(source, offset, sector));
    offset += sector.size();
    out = out.subspan(sector.size());
  }
  return {};
}

/// `block` has the first version, and gets the one that is right.
Result<std::uint32_t> Recovery::find_version(std::uint64_t offset, MutableBytes block,
                                             std::uint32_t crc) const {
  std::uint32_t version = 0;
  for (bool has_more = true; kernels::crc32(block) != crc;
       has_more = TRY(read_(++version, offset, block))) {
    if (!has_more) return kErased;
  }
  return version;
}

void Recovery::solve_stripe(const ReedSolomon& code, std::uint64_t stripe, Bytes remainders,
                            const std::vector<bool>& is_sound) {
  const std::uint64_t stripes = layout_.row_bytes / kBlock;
  std::vector<std::uint32_t> lost;
  for (std::uint32_t row = 0; row * stripes + stripe < versions_.size(); ++row) {
    if (versions_[row * stripes + stripe] == kErased) lost.push_back(row);
  }
  std::vector<ReedSolomon::Remainder> usable;
  for (std::uint32_t row = 0; row < layout_.parity_rows; ++row) {
    const std::uint64_t block = row * stripes + stripe;
    if (is_sound[block]) usable.push_back({row, remainders.subspan(block * kBlock, kBlock)});
  }
  if (lost.empty() || lost.size() > usable.size()) return;
  const Buffer rows(lost.size() * kBlock);
  code.solve(lost, usable, rows.bytes());
  ByteReader found(rows.bytes());
  for (const std::uint32_t row : lost) {
    const Bytes block = found.bytes(kBlock);
    solved_[row * stripes + stripe].assign(block.begin(), block.end());
  }
}

Status Recovery::recover(std::uint64_t group) {
  if (group_ == group) return {};
  group_.reset();
  versions_.clear();
  solved_.clear();
  const ReedSolomon code = TRY(ReedSolomon::with(layout_.data_rows(), layout_.parity_rows));
  const ByteRange data = layout_.data_of(group);
  const Buffer stored(layout_.stored(group).length);
  TRY(read_leniently(file_, layout_.stored(group).offset, stored.bytes()));
  const MutableBytes parity = stored.bytes().last(layout_.parity_bytes());
  ByteReader checksums(stored.bytes());
  ByteReader data_checksums(
      checksums.bytes(sizeof(std::uint32_t) * divide_up(data.length, kBlock)));
  std::vector<bool> is_sound;
  for (ByteReader blocks(parity); !blocks.at_end();)
    is_sound.push_back(kernels::crc32(blocks.bytes(kBlock)) == checksums.u32le());

  Buffer room;
  for (std::uint64_t place = 0; place < data.length;) {
    MutableBytes part = room.reset(std::min<std::uint64_t>(kBlockSize, data.length - place));
    TRY(read_(0, data.offset + place, part));
    while (!part.empty()) {
      const MutableBytes block = part.first(std::min(part.size(), kBlock));
      versions_.push_back(TRY(find_version(data.offset + place, block, data_checksums.u32le())));
      if (versions_.back() != kErased)
        code.add(static_cast<std::uint32_t>(place / layout_.row_bytes), place % layout_.row_bytes,
                 block, parity);
      place += block.size();
      part = part.subspan(block.size());
    }
  }
  for (std::uint64_t stripe = 0; stripe < layout_.row_bytes / kBlock; ++stripe)
    solve_stripe(code, stripe, parity, is_sound);
  group_ = group;
  return {};
}

Result<std::vector<std::uint64_t>> Recovery::lost_blocks(ByteRange range) {
  std::vector<std::uint64_t> lost;
  // One group that is beyond help settles it.
  for (std::uint64_t group = range.offset / layout_.group_bytes;
       group * layout_.group_bytes < range.end() && lost.empty(); ++group) {
    TRY(recover(group));
    for (std::uint64_t block = 0; block < versions_.size(); ++block) {
      if (versions_[block] == kErased && !solved_.contains(block))
        lost.push_back(layout_.data_of(group).offset / kBlock + block);
    }
  }
  return lost;
}

Status Recovery::read(std::uint64_t offset, MutableBytes out) {
  while (!out.empty()) {
    TRY(recover(offset / layout_.group_bytes));
    const std::uint64_t first = offset % layout_.group_bytes / kBlock;
    const std::uint32_t version = versions_.at(first);
    std::uint64_t length = kBlock - offset % kBlock;
    for (std::uint64_t next = first + 1; version != kErased && length < out.size() &&
                                         next < versions_.size() && versions_[next] == version;
         ++next)
      length += kBlock;
    const MutableBytes part = out.first(std::min(out.size(), length));
    if (version != kErased) {
      TRY(read_(version, offset, part));
    } else if (const auto solved = solved_.find(first); solved != solved_.end()) {
      copy_bytes(Bytes(solved->second).subspan(offset % kBlock, part.size()), part);
    } else {
      return fail(Code::io_error, "the damage is more than its parity can mend");
    }
    offset += part.size();
    out = out.subspan(part.size());
  }
  return {};
}

}  // namespace talus::parity
