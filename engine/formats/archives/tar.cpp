
#include "formats/archives/tar.h"

#include "formats/archives/gzip_index.h"
#include "formats/archives/tar_listing.h"

namespace talus {
namespace {

class Tar final : public Container {
 public:
  explicit Tar(bool is_gzipped) {
    if (is_gzipped) gzip_.emplace();
  }

  void list(const Source& archive, Findings& findings) {
    Buffer block;
    std::uint64_t listed = 0;
    const auto read_on = [&]() -> Result<Bytes> {
      if (gzip_) return gzip_->read_on(archive, block.reset(kBlockSize));
      const std::uint64_t length = std::min<std::uint64_t>(kBlockSize, archive.size() - listed);
      return archive.view(std::exchange(listed, listed + length), length, block);
    };
    set_soundness(list_tar(read_on, members_, findings));
    if (gzip_) gzip_->front().add_findings(findings);
  }

  [[nodiscard]] std::size_t size() const override { return members_.size(); }
  [[nodiscard]] Member member(std::size_t index) const override { return members_[index]; }
  [[nodiscard]] Result<std::unique_ptr<MemberStream>> open(std::size_t index,
                                                           const Source& archive) const override;

  /// Only the end of a gzip stream tells whether any byte of it is right.
  [[nodiscard]] bool vouches_for_members() const override { return !gzip_ || soundness(); }

  /// Fills `out` with the tar's bytes from `offset` on.
  Status read_at(const Source& archive, std::uint64_t offset, MutableBytes out) const {
    if (!gzip_) return archive.read(offset, out);
    if (TRY(gzip_->read_at(archive, offset, out)).size() == out.size()) return {};
    return fail(Code::truncated, "the tar file ends in the middle of this member");
  }

 private:
  std::vector<TarMember> members_;
  std::optional<GzipIndex> gzip_;
};

class TarStream final : public MemberStream {
 public:
  TarStream(const Tar& tar, const Source& archive, const TarMember& member)
      : tar_(tar),
        archive_(archive),
        size_(member.size),
        whole_{0, member.size},
        extents_(member.extents.empty() ? std::span(&whole_, 1) : std::span(member.extents)),
        offset_(member.offset) {}

  Result<Bytes> read(MutableBytes out) override {
    out = out.first(std::min<std::uint64_t>(out.size(), size_ - position_));
    for (MutableBytes room = out; !room.empty();) {
      const Extent next = extents_.empty() ? Extent{size_, 0} : extents_.front();
      const bool in_hole = position_ < next.start;
      const std::uint64_t end = in_hole ? next.start : next.start + next.length;
      const MutableBytes piece =
          room.first(std::min<std::uint64_t>(room.size(), end - std::min(end, position_)));
      if (in_hole) {
        std::ranges::fill(piece, std::byte{});
      } else {
        TRY(tar_.read_at(archive_, std::exchange(offset_, offset_ + piece.size()), piece));
      }
      position_ += piece.size();
      room = room.subspan(piece.size());
      if (!in_hole && position_ >= end) extents_ = extents_.subspan(1);
    }
    return out;
  }

 private:
  const Tar& tar_;
  const Source& archive_;
  std::uint64_t size_;
  const Extent whole_;
  std::span<const Extent> extents_;  // those that are left
  std::uint64_t offset_;
  std::uint64_t position_ = 0;
};

Result<std::unique_ptr<MemberStream>> Tar::open(std::size_t index, const Source& archive) const {
  if (members_[index].is_lost) {
    return fail(Code::missing_required_field,
                "this is a hard link to a member that the tar file lacks");
  }
  return std::make_unique<TarStream>(*this, archive, members_[index]);
}

}  // namespace

Result<std::shared_ptr<const Container>> read_tar(const Source& archive, bool is_gzipped,
                                                  Findings& findings) {
  const auto tar = std::make_shared<Tar>(is_gzipped);
  tar->list(archive, findings);
  return tar;
}

}  // namespace talus
