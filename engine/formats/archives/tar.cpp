#include "formats/archives/tar.h"

#include <list>

#include "core/flow.h"
#include "formats/archives/gzip_stream.h"
#include "formats/archives/tar_listing.h"

namespace talus {
namespace {

class GzipIndex {
 public:
  /// The first pass: the next bytes, as `GzipCursor::read` gives them.
  Result<Bytes> read_on(const Source& source, MutableBytes out);
  [[nodiscard]] const GzipCursor& front() const { return front_; }

  /// After the first pass. Threads may call at the same time.
  Result<Bytes> read_at(const Source& source, std::uint64_t position, MutableBytes out) const;

 private:
  [[nodiscard]] std::list<GzipCursor> take_cursor_before(std::uint64_t position) const;

  GzipCursor front_;
  std::vector<GzipCursor> marks_;
  std::uint64_t mark_distance_ = 4 * kMiB;
  mutable std::mutex mutex_;
  mutable std::list<GzipCursor> idle_;  // the most recent first
};

Result<Bytes> GzipIndex::read_on(const Source& source, MutableBytes out) {
  constexpr std::size_t kMostMarks = 64;  // of 40 KiB each
  if (front_.position() >= (marks_.size() + 1) * mark_distance_) marks_.push_back(front_);
  if (marks_.size() == kMostMarks) {
    for (std::size_t i = 0; i < kMostMarks / 2; ++i) marks_[i] = marks_[2 * i + 1];
    marks_.resize(kMostMarks / 2);
    mark_distance_ *= 2;
  }
  return front_.read(source, out);
}

std::list<GzipCursor> GzipIndex::take_cursor_before(std::uint64_t position) const {
  const auto lead = [&](const GzipCursor& cursor) {
    return cursor.position() <= position ? position - cursor.position() : kTooLarge;
  };
  const auto mark = std::ranges::min_element(marks_, {}, lead);
  const std::uint64_t from_mark = mark == marks_.end() ? kTooLarge : lead(*mark);

  std::list<GzipCursor> taken;
  const std::lock_guard lock(mutex_);
  const auto idle = std::ranges::min_element(idle_, {}, lead);
  if (idle != idle_.end() && lead(*idle) <= std::min(from_mark, position)) {
    taken.splice(taken.end(), idle_, idle);
  } else {
    taken.push_back(from_mark < position ? *mark : GzipCursor());
  }
  return taken;
}

Result<Bytes> GzipIndex::read_at(const Source& source, std::uint64_t position,
                                 MutableBytes out) const {
  std::list<GzipCursor> taken = take_cursor_before(position);
  GzipCursor& cursor = taken.front();
  for (Buffer skipped; cursor.position() < position;) {
    const auto length = std::min<std::uint64_t>(kBlockSize, position - cursor.position());
    if (TRY(cursor.read(source, skipped.reset(length))).empty()) return Bytes();
  }
  const Bytes bytes = TRY(cursor.read(source, out));
  const std::lock_guard lock(mutex_);
  idle_.splice(idle_.begin(), taken);
  if (idle_.size() > 2 * thread_count()) idle_.pop_back();
  return bytes;
}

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
