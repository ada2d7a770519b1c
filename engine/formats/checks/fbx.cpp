// Binary FBX: a tree of nodes, each of which says where it ends. A list of nodes ends with one that
// is all zeros. Large arrays are zlib streams.

#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"

namespace talus::checks {
namespace {

constexpr std::string_view kFbxEnd =
    "\xF8\x5A\x8C\x6A\xDE\xF5\xD9\x7E\xEC\xE9\x0C\xE3\x75\x8F\x29\x0B";

/// By the letter of a type, whose small form is that of an array. 0 if it is no number.
std::uint64_t size_of_number(char type) {
  switch (type & ~0x20) {
    case 'B':
    case 'C':
    case 'Z': return 1;
    case 'Y': return 2;
    case 'I':
    case 'F': return 4;
    case 'L':
    case 'D': return 8;
    default: return 0;
  }
}

class FbxWalk {
 public:
  FbxWalk(const Input& input, StreamReader& stream, std::endian order, bool is_wide)
      : stream_(stream), zlib_(input.memory), order_(order), is_wide_(is_wide) {}

  Status check_nodes(std::uint64_t end, int depth) {
    constexpr int kDeepest = 64;
    while (stream_.offset() < end) {
      const std::uint64_t start = stream_.offset();
      ByteReader in = TRY(stream_.take(is_wide_ ? 25 : 13, "a node"));
      std::uint64_t node_end = length_in(in);
      length_in(in);  // the number of its properties
      const std::uint64_t property_bytes = length_in(in);
      const std::uint8_t name_bytes = in.u8();
      if (node_end == 0 && name_bytes == 0)
        return depth == 0 || stream_.offset() == end ? Status() : misfit(start);
      TRY(stream_.skip(name_bytes, "a node's name"));
      const std::uint64_t children = saturating_sum(stream_.offset(), property_bytes);
      if (node_end == 0) node_end = children;  // Maya leaves out the end of some
      if (node_end > end && depth == 0)
        return fail_at(start, Code::truncated, "a node runs past the end of the file");
      if (node_end > end || children > node_end || depth == kDeepest) return misfit(start);
      while (stream_.offset() < children) TRY(check_property(children));
      TRY(check_nodes(node_end, depth + 1));
      if (stream_.offset() != node_end) return misfit(start);
    }
    if (depth > 0) return {};
    return fail_at(end, Code::truncated, "the file ends without its last node");
  }

 private:
  static Failure misfit(std::uint64_t offset) {
    return fail_at(offset, Code::invalid_payload_length, "a node does not fit its place");
  }
  std::uint64_t length_in(ByteReader& in) const {
    return is_wide_ ? in.number<std::uint64_t>(order_) : in.number<std::uint32_t>(order_);
  }
  Result<std::uint32_t> take_word() {
    return TRY(stream_.take(4, "a property")).number<std::uint32_t>(order_);
  }

  Status check_property(std::uint64_t end) {
    const std::uint64_t start = stream_.offset();
    const char type = TRY(stream_.take(1, "a property")).text(1)[0];
    const std::uint64_t size = size_of_number(type);
    if (size == 0 && type != 'S' && type != 'R') return misfit(start);
    const bool is_array = type >= 'a';
    const std::uint64_t count = is_array ? TRY(take_word()) : 1;
    const bool is_packed = is_array && TRY(take_word()) == 1;
    const std::uint64_t length = is_array || size == 0 ? TRY(take_word()) : size;
    if (stream_.offset() + length > end) return misfit(start);
    if (!is_packed || count == 0) return stream_.skip(length, "a property");
    return zlib_.inflate_next(stream_, length, count * size, "an array").map([](Bytes) {});
  }

  StreamReader& stream_;
  ZlibChecker zlib_;
  std::endian order_;
  bool is_wide_;
};

}  // namespace

Status check_fbx(const Input& input) {
  constexpr std::uint64_t kLongestFooter = 200;
  StreamReader stream(input.source);
  ByteReader header = TRY(stream.take(27, "the header"));
  header.bytes(22);
  const std::endian order = header.u8() == 0 ? std::endian::little : std::endian::big;
  const auto version = header.number<std::uint32_t>(order);
  if (version < 6000) return beyond_check();
  TRY(FbxWalk(input, stream, order, version >= 7500).check_nodes(input.source.size(), 0));
  const std::uint64_t end = stream.offset();
  if (as_text(TRY(stream.peek(kLongestFooter))).find(kFbxEnd) != std::string_view::npos)
    return skip_rest(stream);
  if (stream.remaining() > kLongestFooter)
    return fail_at(end, Code::invalid_payload_length, "the nodes end long before the file does");
  input.findings.warn(fail_at(end, Code::missing_end_marker, "the file lacks the tag at its end"));
  return {};
}

}  // namespace talus::checks
