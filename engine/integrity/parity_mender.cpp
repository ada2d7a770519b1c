#include "integrity/parity_mender.h"

#include "codecs/hashing_source.h"
#include "integrity/parity_maker.h"
#include "integrity/parity_recovery.h"

namespace talus {
namespace {

/// The members of a parity file in turn, as they are found now.
class MemberVersions {
 public:
  MemberVersions(const Context& context, std::vector<parity::Member> members,
                 ParityMender::FindPaths find)
      : context_(context), members_(std::move(members)), find_(std::move(find)) {
    for (const parity::Member& member : members_)
      ends_.push_back((ends_.empty() ? 0 : ends_.back()) + member.size);
  }

  [[nodiscard]] std::optional<ByteRange> range_of(const FileState& good) const {
    for (std::size_t index = 0; index < members_.size(); ++index) {
      if (members_[index].key == good.digest[0] && members_[index].size == good.size)
        return ByteRange{ends_[index] - good.size, good.size};
    }
    return std::nullopt;
  }

  Result<bool> read(std::size_t version, std::uint64_t offset, MutableBytes out) {
    bool has_more = false;
    for (std::size_t index = std::ranges::upper_bound(ends_, offset) - ends_.begin(); !out.empty();
         ++index) {
      const MutableBytes part = out.first(std::min(out.size(), ends_.at(index) - offset));
      TRY(open(index));
      const Source nothing({});
      TRY(parity::read_leniently(
          open_.empty() ? nothing : *open_[std::min(version, open_.size() - 1)],
          offset - (ends_[index] - members_[index].size), part));
      has_more = has_more || version + 1 < open_.size();
      offset += part.size();
      out = out.subspan(part.size());
    }
    return has_more;
  }

 private:
  /// A block may span several small members, so of each only a sound version is used, if it has
  /// one.
  Status open(std::size_t index) {
    constexpr std::size_t kMostVersions = 8;
    if (std::exchange(opened_, index) == index) return {};
    open_.clear();
    const auto& [key, size] = members_[index];
    const std::vector<std::string> paths = TRY(find_(key));
    for (const std::string& path : paths) {
      auto file = open_damaged_file(context_, path).value_or(nullptr);
      if (!file) continue;
      if (paths.size() > 1 && size <= ParityMaker::kFullPool &&
          HashingSource(*file).finish().value_or(Digest{})[0] == key) {
        open_.clear();
        open_.push_back(std::move(file));
        break;
      }
      if (file->size() > 0 && open_.size() < kMostVersions) open_.push_back(std::move(file));
    }
    return context_.check_in_time();
  }

  const Context& context_;
  std::vector<parity::Member> members_;
  std::vector<std::uint64_t> ends_;
  ParityMender::FindPaths find_;
  std::optional<std::size_t> opened_;
  std::vector<std::unique_ptr<StoredFile>> open_;
};

class RecoveredMember final : public Source {
 public:
  RecoveredMember(std::unique_ptr<StoredFile> file, const parity::Layout& layout,
                  std::shared_ptr<MemberVersions> versions, ByteRange range)
      : Source({}),
        file_(std::move(file)),
        recovery_(*file_, layout, std::bind_front(&MemberVersions::read, std::move(versions))),
        range_(range) {
    set_contents({}, range.length);
  }

  parity::Recovery& recovery() { return recovery_; }

 private:
  Status fetch(std::uint64_t offset, MutableBytes out) const override {
    return recovery_.read(range_.offset + offset, out);
  }

  std::unique_ptr<StoredFile> file_;
  mutable parity::Recovery recovery_;
  ByteRange range_;
};

bool has_block_in(std::span<const std::uint64_t> blocks, ByteRange range) {
  const auto first = std::ranges::lower_bound(blocks, range.offset / parity::kBlock);
  return first != blocks.end() && *first * parity::kBlock < range.end();
}

}  // namespace

Result<std::unique_ptr<Source>> ParityMender::mend(const FileState& good, const FindPaths& find) {
  for (const ParityFolder::Holding& holding : folder_.holders_of(good.digest[0])) {
    const std::string& path = holding.file->path;
    auto file = open_damaged_file(context_, path);
    auto index = file.and_then([&](const auto& opened) { return folder_.read_index(*opened); });
    TRY(context_.check_in_time());
    if (!index) continue;
    const bool is_shared = index->members.size() > 1;
    const auto versions =
        std::make_shared<MemberVersions>(context_, std::move(index->members), find);
    const auto range = versions->range_of(good);
    if (!range || (is_shared && has_block_in(lost_blocks_[path], *range))) continue;
    auto member =
        std::make_unique<RecoveredMember>(std::move(*file), index->layout, versions, *range);
    std::vector<std::uint64_t> lost = TRY(member->recovery().lost_blocks(*range));
    if (!has_block_in(lost, *range)) return member;
    if (is_shared) lost_blocks_[path] = std::move(lost);
  }
  return nullptr;
}

}  // namespace talus
