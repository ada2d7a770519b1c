#include "integrity/parity_format.h"

#include "core/byte_reader.h"
#include "core/hash.h"
#include "talus/kernels.h"

namespace talus::parity {
namespace {

constexpr std::string_view kMagic = "TalusPar";
constexpr std::uint64_t kHeaderBytes = 12;
constexpr std::uint64_t kFooterBytes = 36;
constexpr std::uint64_t kHashBytes = 8;

/// These bound the memory of writing and mending.
constexpr std::uint64_t kLargestGroup = 64 * kMiB;
constexpr std::uint64_t kMostParity = 4 * kMiB;
constexpr std::uint64_t kLargestMemberList = 4 * kMiB;

Failure unsound(std::string_view what) { return fail(Code::header_checksum_mismatch, "{}", what); }

std::uint64_t end_of_groups(const Layout& layout) {
  return layout.stored(layout.groups() - 1).end();
}

bool is_possible(const Layout& layout, std::uint64_t file_bytes) {
  return layout.data_bytes > 0 && layout.group_bytes > 0 && layout.group_bytes <= kLargestGroup &&
         layout.group_bytes % kBlock == 0 && layout.row_bytes > 0 &&
         layout.row_bytes % kBlock == 0 && layout.parity_rows > 0 &&
         layout.parity_bytes() <= 2 * kMostParity &&
         layout.data_rows() + layout.parity_rows <= ReedSolomon::kMostRows &&
         layout.data_bytes / layout.group_bytes <= file_bytes / layout.parity_bytes();
}

/// `tail` is the end of the file, with at least the list and the footer.
Result<Index> parse_index(Bytes tail, std::uint64_t file_bytes) {
  ByteReader footer(tail.last(kFooterBytes));
  Index index{{footer.u64le(), footer.u32le(), footer.u32le(), footer.u16le(), footer.u16le()},
              footer.u32le()};
  const std::uint64_t list_bytes = footer.u32le();
  if (!is_possible(index.layout, file_bytes) || list_bytes + kFooterBytes > tail.size() ||
      end_of_groups(index.layout) + list_bytes + kFooterBytes != file_bytes)
    return unsound("its footer does not fit its size");

  const Bytes hashed =
      tail.last(list_bytes + kFooterBytes).first(list_bytes + kFooterBytes - kHashBytes);
  if (hash_of(hashed) != footer.u64le()) return unsound("its index does not have its checksum");
  std::uint64_t rest = index.layout.data_bytes;
  for (ByteReader list(hashed.first(list_bytes)); !list.at_end();) {
    const Member member = index.members.emplace_back(Member{list.u64le(), list.varint()});
    if (list.overran() || member.size == 0 || member.size > rest)
      return unsound("its members do not add up");
    rest -= member.size;
  }
  if (rest != 0) return unsound("its members do not add up");
  return index;
}

std::uint64_t stated_list_bytes(Bytes tail) {
  return ByteReader(tail.last(sizeof(std::uint32_t) + kHashBytes)).u32le();
}

/// Where in the tail a wrong byte may be: in the footer, or in a member that is strange.
std::vector<std::size_t> suspect_places(Bytes tail, const KnowsMember& knows) {
  std::vector<std::size_t> places;
  const std::size_t footer = tail.size() - kFooterBytes;
  for (std::size_t place = footer; place < tail.size(); ++place) places.push_back(place);
  const std::size_t list_bytes = std::min(footer, stated_list_bytes(tail));
  for (ByteReader list(tail.first(footer).last(list_bytes), footer - list_bytes); !list.at_end();) {
    std::size_t place = list.offset();
    if (const Member member{list.u64le(), list.varint()}; knows && knows(member)) continue;
    for (; place < list.offset(); ++place) places.push_back(place);
  }
  return places;
}

/// Tries the values of one byte after another, and single bits first, until the checksum fits.
std::optional<Index> mend_index(MutableBytes tail, std::uint64_t file_bytes,
                                const KnowsMember& knows) {
  constexpr std::uint64_t kMostBytesToHash = 4096 * kMiB;
  const std::uint64_t tries =
      kMostBytesToHash / (std::min(tail.size(), stated_list_bytes(tail)) + 16 * kKiB);
  const std::vector<std::size_t> places = suspect_places(tail, knows);
  for (const bool is_one_bit : {true, false}) {
    for (const std::size_t place :
         std::span(places).first(std::min(places.size(), tries / (is_one_bit ? 8 : 256)))) {
      for (unsigned flipped = 1; flipped < 256; ++flipped) {
        if (std::has_single_bit(flipped) != is_one_bit) continue;
        tail[place] ^= static_cast<std::byte>(flipped);
        if (auto index = parse_index(tail, file_bytes)) return std::move(*index);
        tail[place] ^= static_cast<std::byte>(flipped);
      }
    }
  }
  return std::nullopt;
}

}  // namespace

Layout Layout::for_data(std::uint64_t bytes, Rate rate) {
  const std::uint64_t largest =
      std::min(kLargestGroup, kMostParity * kMostRate / rate / kBlock * kBlock);
  const std::uint64_t blocks = divide_up(divide_up(bytes, divide_up(bytes, largest)), kBlock);
  const std::uint64_t wanted = std::min(
      divide_up((bytes < kFullGroup ? kFullGroup / kBlock : blocks) * rate, kMostRate), blocks);
  // More parity rows mend more scattered damage, and take longer to compute.
  Layout best;
  for (std::uint32_t rows = 6; rows > 0 && (rows >= 4 || best.parity_rows == 0); --rows) {
    const Layout one{bytes, blocks * kBlock, divide_up(wanted, rows) * kBlock, rows, rate};
    if (rows <= wanted && one.data_rows() + rows <= ReedSolomon::kMostRows &&
        (best.parity_rows == 0 || one.parity_bytes() < best.parity_bytes()))
      best = one;
  }
  return best;
}

ByteRange Layout::stored(std::uint64_t group) const {
  const auto bytes_for = [&](std::uint64_t data) {
    return sizeof(std::uint32_t) * divide_up(data + parity_bytes(), kBlock) + parity_bytes();
  };
  return {kHeaderBytes + group * bytes_for(group_bytes), bytes_for(data_of(group).length)};
}

Result<Index> read_index(const Source& file, const KnowsMember& knows) {
  Buffer room;
  TRY(file.require(0, kHeaderBytes + kFooterBytes, "the parity file"));
  const auto read_tail = [&](std::uint64_t list_bytes) -> Result<MutableBytes> {
    const MutableBytes tail =
        room.reset(std::min(std::min(list_bytes, kLargestMemberList) + kFooterBytes, file.size()));
    TRY(file.read(file.size() - tail.size(), tail));
    return tail;
  };
  const std::uint64_t list_bytes = stated_list_bytes(TRY(read_tail(0)));
  Result<Index> index = parse_index(TRY(read_tail(list_bytes)), file.size());
  if (!index) {
    auto mended = mend_index(TRY(read_tail(kLargestMemberList)), file.size(), knows);
    if (!mended) return index;
    index = std::move(*mended);
    index->was_mended = true;
  }
  // The header says nothing that an index with its checksum does not.
  ByteReader header(TRY(file.view(0, kHeaderBytes, room)));
  if (header.text(kMagic.size()) != kMagic || header.u32le() != kVersion) index->was_mended = true;
  return index;
}

Status check_groups(const Source& file, const Index& index) {
  std::uint32_t crc = 0;
  TRY(StreamReader(file, kHeaderBytes)
          .scan(end_of_groups(index.layout) - kHeaderBytes, "the parity", [&](Bytes part) {
            crc = kernels::crc32(part, crc);
            return Status();
          }));
  if (crc == index.groups_crc) return {};
  return fail(Code::payload_checksum_mismatch, "its parity does not have its checksum");
}

Result<std::unique_ptr<Writer>> Writer::open(const Layout& layout, Sink& sink) {
  ReedSolomon code = TRY(ReedSolomon::with(layout.data_rows(), layout.parity_rows));
  TRY(sink.append(ByteWriter().text(kMagic).u32le(kVersion).written()));
  return std::make_unique<Writer>(layout, std::move(code), sink);
}

Status Writer::add(Bytes data) {
  if (data.size() > layout_.data_bytes - taken_)
    return unsound("there is more data than was planned");
  while (!data.empty()) {
    const ByteRange group = layout_.data_of(taken_ / layout_.group_bytes);
    const std::uint64_t place = taken_ - group.offset;
    if (place == 0) std::ranges::fill(parity_.reset(layout_.parity_bytes()), std::byte{});
    const std::uint64_t column = place % layout_.row_bytes;
    const Bytes part =
        data.first(std::min({data.size(), layout_.row_bytes - column, group.length - place}));
    code_.add(static_cast<std::uint32_t>(place / layout_.row_bytes), column, part, parity_.bytes());
    add_checksums(part);
    data = data.subspan(part.size());
    if (taken_ == group.end()) TRY(end_group());
  }
  return {};
}

void Writer::add_checksums(Bytes data) {
  while (!data.empty()) {
    const Bytes part = data.first(std::min(data.size(), kBlock - taken_ % kBlock));
    block_crc_ = kernels::crc32(part, block_crc_);
    taken_ += part.size();
    data = data.subspan(part.size());
    if (taken_ % kBlock == 0 || taken_ == layout_.data_bytes)
      checksums_.u32le(std::exchange(block_crc_, 0));
  }
}

Status Writer::end_group() {
  for (ByteReader blocks(parity_.bytes()); !blocks.at_end();)
    checksums_.u32le(kernels::crc32(blocks.bytes(kBlock)));
  for (const Bytes part : {checksums_.written(), Bytes(parity_.bytes())}) {
    groups_crc_ = kernels::crc32(part, groups_crc_);
    TRY(sink_.append(part));
  }
  checksums_.clear();
  return {};
}

Status Writer::finish(std::span<const Member> members) {
  if (taken_ != layout_.data_bytes) return unsound("there is less data than was planned");
  ByteWriter out;
  for (const auto& [key, size] : members) out.u64le(key).varint(size);
  const std::size_t list_bytes = out.size();
  out.u64le(layout_.data_bytes).u32le(layout_.group_bytes).u32le(layout_.row_bytes);
  out.u16le(layout_.parity_rows).u16le(layout_.rate).u32le(groups_crc_).u32le(list_bytes);
  return sink_.append(out.u64le(hash_of(out.written())).written());
}

}  // namespace talus::parity
