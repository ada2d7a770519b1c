// Blender's files: a chain of blocks that ends with ENDB. Those that it has compressed are checked
// as gzip or zstd.

#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"
#include "formats/signatures.h"

namespace talus::checks {

Status check_blend(const Input& input) {
  const bool is_wide = starts_with(input, "BLENDER17");  // from Blender 5.0 on
  StreamReader stream(input.source);
  const std::string header(as_text(TRY(stream.take(is_wide ? 17 : 12, "the header")).rest()));
  const std::endian order = header[8] == 'V' ? std::endian::big : std::endian::little;
  const std::size_t after_code = is_wide ? 28 : header[7] == '_' ? 16 : 20;
  bool has_ended = false;
  TRY(walk_chunks(stream, input.source.size(), [&]() -> Result<Chunk> {
    const std::uint64_t start = stream.offset();
    std::string code(TRY(stream.take(4, "a block")).text(4));
    has_ended = code == "ENDB";
    if (has_ended) return Chunk{code, stream.remaining(), true};
    if (std::ranges::none_of(code, [](char c) { return c >= 'A' && c <= 'Z'; }))
      return fail_at(start, Code::invalid_field_value, "no block begins where the one before ends");
    ByteReader in = TRY(stream.take(after_code, "a block"));
    if (is_wide) in.bytes(12);
    return Chunk{std::move(code), is_wide ? in.u64le() : in.number<std::uint32_t>(order)};
  }));
  if (has_ended) return {};
  return fail_at(stream.offset(), Code::truncated, "the file ends without its last block");
}

}  // namespace talus::checks
