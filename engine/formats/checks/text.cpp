// Text has no checksum, but it has no run of NULs either, which is what a lost sector leaves.

#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"

namespace talus::checks {

Status check_text(const Input& input) {
  constexpr std::size_t kShortestRun = 32;
  constexpr std::size_t kShortestText = 16;
  // Binary files have these extensions too, and UTF-16 has NULs of its own.
  const std::string_view head = as_text(input.source.head()).substr(0, 256);
  const std::string_view start = head.substr(0, head.find('\0'));
  if (start.size() < std::min(kShortestText, head.size()) || start.starts_with("MATLAB") ||
      std::ranges::any_of(start, [](unsigned char c) { return c < '\t' || (c > '\r' && c < ' '); }))
    return beyond_check();
  std::uint64_t offset = 0;
  std::optional<std::uint64_t> first_nul;
  std::uint64_t run = 0;
  bool is_binary = false;
  TRY(StreamReader(input.source).scan(input.source.size(), "the text", [&](Bytes part) -> Status {
    const std::string_view text = as_text(part);
    const std::size_t at = first_nul ? 0 : text.find('\0');
    if (!first_nul && at != std::string_view::npos) first_nul = offset + at;
    offset += part.size();
    if (at == std::string_view::npos || is_binary) return {};
    // Only the first run counts, since a shorter one shows that this is no text.
    const std::size_t end = std::min(text.find_first_not_of('\0', at), text.size());
    run += end - at;
    is_binary = end < text.size();
    if (run < kShortestRun) return {};
    return fail_at(first_nul, Code::invalid_field_value, "the text has a run of NUL bytes");
  }));
  return {};
}

}  // namespace talus::checks
