#include "io/member_sidecars.h"

#include "core/text.h"
#include "io/member_source.h"

namespace talus {

Result<std::optional<std::string>> MemberSidecars::find(const std::string& name) {
  std::call_once(once_, [this] { gathered_ = gather(); });
  if (const auto found = texts_.find(name); found != texts_.end()) return found->second;
  TRY(gathered_);  // the header may lie beyond the damage, and a guess would misread the samples
  return std::nullopt;
}

Status MemberSidecars::gather() {
  constexpr std::uint64_t kMostBytes = 64 * kMiB;
  const auto archive = TRY(Archive::open(source_, packing_));
  std::uint64_t kept = 0;
  while (const auto member = TRY(archive->next())) {
    if (!member->is_regular || !ends_with_any_case(member->name, ".hdr") ||
        member->size > kBlockSize) {
      continue;
    }
    MemberSource text;
    TRY(text.read_head(*archive, *member));
    kept += member->name.size() + text.size();
    if (kept > kMostBytes) {
      return fail(Code::limit_exceeded, "the archive's .hdr files exceed {}; unpack it first",
                  format_size(kMostBytes));
    }
    texts_[member->name] = as_text(text.head());
  }
  return {};
}

}  // namespace talus
