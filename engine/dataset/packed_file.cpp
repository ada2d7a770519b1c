// Each read leaves room for a byte more than is expected, since only a short one shows the end,
// and only at the end is the checksum checked.

#include "dataset/packed_file.h"

#include "core/path.h"
#include "core/text.h"
#include "formats/archives/gzip_stream.h"

namespace talus {

Address address_of_member(const Address& archive, std::shared_ptr<const Container> container,
                          std::size_t index) {
  const std::string name = container->member(index).name;
  return {.path = fmt::format("{}!/{}", archive.path, name),
          .relative = join_path(archive.relative, confined_path(name)),
          .id = archive.id,
          .root = archive.root,
          .part = archive.part,
          .container = std::move(container),
          .member = index,
          .archive_path_length = archive.path.size()};
}

Address address_of_archive(const Address& member) {
  return {.path = member.path.substr(0, member.archive_path_length), .id = member.id};
}

Result<std::unique_ptr<File>> PackedFile::start(const Address& address, DiskFile& holder,
                                                Member member) {
  auto file = std::make_unique<PackedFile>(address, holder, std::move(member));
  TRY(file->read_head());
  return file;
}

Result<std::unique_ptr<File>> PackedFile::inside_gzip(DiskFile& gzip) {
  TRY(check_signature_of(Packing::gzip, gzip.bytes()));
  const std::uint64_t size = TRY(likely_size_inside_gzip(gzip.bytes()));
  return start(gzip.address(), gzip,
               {.name = std::string(without_suffix(gzip.name(), ".gz")), .size = size});
}

Result<std::unique_ptr<File>> PackedFile::member(const Address& address, DiskFile& archive) {
  Member member = address.container->member(address.member);
  const std::string_view skip_reason = member.skip_reason;
  auto file = TRY(start(address, archive, std::move(member)));
  if (skip_reason.empty()) return file;
  TRY(file->pass_over());
  return inapplicable(Code::unknown_format, "{}", skip_reason);
}

std::string_view PackedFile::name() const { return file_name(member_.name); }

Result<std::unique_ptr<MemberStream>> PackedFile::open_stream() const {
  if (!address().is_member()) return std::make_unique<GzipStream>(holder_.bytes());
  return address().container->open(address().member, holder_.bytes());
}

bool PackedFile::reads_in_place() {
  const auto offset = address().is_member() && holder_.bytes().is_distant() && !is_whole_
                          ? address().container->stored_at(address().member)
                          : std::nullopt;
  if (offset) bytes_.lie_within(holder_.bytes(), *offset);
  return offset.has_value();
}

void PackedFile::Expanded::expect(std::span<const ByteRange> ranges) const {
  if (archive_ == nullptr) return;
  std::vector<ByteRange> moved(ranges.begin(), ranges.end());
  for (ByteRange& range : moved) range.offset += offset_;
  archive_->expect(moved);
}

Status PackedFile::Expanded::fetch(std::uint64_t offset, MutableBytes out) const {
  return archive_ != nullptr ? archive_->read(offset_ + offset, out)
                             : fail_at(offset, Code::io_error, "the bytes are not in memory");
}

Status PackedFile::read_head() {
  constexpr std::size_t kHeadOfLarge = 32 * kKiB;
  const std::size_t room = member_.size <= kBlockSize ? member_.size + 1 : kHeadOfLarge;
  stream_ = TRY(open_stream());
  const Bytes head = TRY(stream_->read(room_.reset(std::max(room, Source::kHeadSize))));
  is_whole_ = head.size() < room_.size();
  bytes_.set_contents(
      head, is_whole_ ? head.size() : std::max<std::uint64_t>(member_.size, head.size() + 1));
  return {};
}

Status PackedFile::read_whole(Allowance& memory) {
  std::uint64_t filled = bytes_.head().size();
  std::uint64_t room = saturating_sum(bytes_.size(), 1);
  for (std::uint64_t reserved = 0; !is_whole_; room = saturating_sum(room, room / 2)) {
    // While the buffer grows, the old one and the new one are both there.
    const std::uint64_t needed = reserved == 0 ? room : room + filled;
    TRY(memory.reserve(needed - std::exchange(reserved, needed), "expanding the member"));
    filled = TRY(stream_->complete(room_.resize(room), filled, memory)).size();
    is_whole_ = filled < room;
    bytes_.set_contents(room_.bytes().first(filled), filled);
  }
  return {};
}

Status PackedFile::load(Allowance& memory, Findings& findings) {
  TRY(read_whole(memory));
  if (stream_) std::exchange(stream_, nullptr)->add_findings(findings);
  return {};
}

Status PackedFile::pass_over() {
  if (is_whole_) return {};
  const Buffer block(kBlockSize);
  while (TRY(stream_->read(block.bytes())).size() == kBlockSize) {
    TRY(holder_.context().check_in_time());
  }
  return {};
}

std::optional<std::size_t> PackedFile::member_beside(std::string_view stem,
                                                     std::string_view extension) const {
  const auto found = address().container->find(join_path(folder_of(member_.name), stem), extension);
  return found == address().member ? std::nullopt : found;
}

Result<std::optional<Sidecar>> PackedFile::open(std::string_view stem, std::string_view extension,
                                                Allowance& memory) {
  const auto index = member_beside(stem, extension);
  // A header may lie beyond the damage, and a guess would misread the samples.
  if (!index && extension == ".hdr") TRY(address().container->soundness());
  if (!index) return std::nullopt;

  struct OpenSidecar {
    Address address;
    std::unique_ptr<File> file;
  };
  const auto sidecar = std::make_shared<OpenSidecar>(
      OpenSidecar{address_of_member(holder_.address(), address().container, *index)});
  const Status loaded = member(sidecar->address, holder_).and_then([&](std::unique_ptr<File> file) {
    Findings ignored;  // the sidecar has a record of its own
    return (sidecar->file = std::move(file))->load(memory, ignored);
  });
  const std::string_view name = file_name(sidecar->address.path);
  if (!loaded) return about(name, loaded.error());
  return Sidecar{std::string(name), {sidecar, &sidecar->file->bytes()}};
}

}  // namespace talus
