#include "io/member_source.h"

namespace talus {

// Each read leaves room for a byte more than is expected, since only a short one shows the end,
// and only at the end is the checksum checked.

Status MemberSource::read_head(Archive& archive, const Member& member) {
  const std::size_t room =
      (member.size_is_exact ? std::min<std::uint64_t>(member.size, kBlockSize) : kBlockSize) + 1;
  set_contents({}, member.size);
  const Bytes head = TRY(archive.read(bytes_.reset(std::max(room, kHeadSize))));
  is_whole_ = head.size() < bytes_.size();
  set_contents(head, is_whole_ ? head.size() : std::max<std::uint64_t>(member.size, head.size()));
  return {};
}

Status MemberSource::read_rest(Archive& archive, Allowance& memory) {
  std::uint64_t filled = head().size();
  std::uint64_t room = saturating_sum(size(), 1);
  for (std::uint64_t reserved = 0; !is_whole_; room = saturating_sum(room, room / 2)) {
    // While the buffer grows, the old one and the new one are both there.
    const std::uint64_t needed = reserved == 0 ? room : room + filled;
    TRY(memory.reserve(needed - std::exchange(reserved, needed), "expanding the member"));
    filled += TRY(archive.read(bytes_.resize(room).subspan(filled))).size();
    is_whole_ = filled < room;
    set_contents(bytes_.bytes().first(filled), filled);
  }
  return {};
}

}  // namespace talus
