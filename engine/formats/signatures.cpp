#include "formats/signatures.h"

#include <algorithm>

#include "core/text.h"

namespace talus {
namespace {

constexpr std::string_view kLfsPointer = "version https://git-lfs";

bool is_web_page(std::string_view head) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  if (head.starts_with(kByteOrderMark)) head.remove_prefix(kByteOrderMark.size());
  head = trim(head.substr(0, 256));
  if (!head.starts_with('<')) return false;
  const std::string start = to_lower(head);
  return std::ranges::any_of(std::array{"<!doctype", "<html", "<head", "<body", "<title", "<h1>",
                                        "<?xml", "<error", "<!--"},
                             [&](const char* tag) { return start.starts_with(tag); });
}

/// JSON, or a status line, as tile servers send in place of a tile.
bool is_short_answer(const Source& source) {
  const std::string_view text = trim(as_text(source.head()));
  const auto is_control = [](unsigned char c) {
    return c < ' ' && c != '\t' && c != '\r' && c != '\n';
  };
  if (source.size() > Source::kHeadSize || std::ranges::any_of(text, is_control) || !is_utf8(text))
    return false;
  if ((text.starts_with('{') && text.ends_with('}')) ||
      (text.starts_with("[{") && text.ends_with(']'))) {
    return text.find("\":") != std::string_view::npos;
  }
  const std::string start = to_lower(text.substr(0, 40));
  return std::ranges::any_of(
      std::array{"not found", "forbidden", "unauthorized", "access denied", "bad request",
                 "too many requests", "bad gateway", "server error", "service unavailable"},
      [&](const char* status) { return start.find(status) != std::string::npos; });
}

std::string without_line_ends(std::string_view text) {
  std::string kept(text);
  std::erase_if(kept, [](char c) { return c == '\r' || c == '\n'; });
  return kept;
}

}  // namespace

bool is_lfs_pointer(const Source& source) {
  return source.size() < kKiB && as_text(source.head()).starts_with(kLfsPointer);
}

Status refuse_stand_in(const Source& source, std::string_view expected_format,
                       Expecting expecting) {
  const std::string_view head = as_text(source.head());
  if (head.empty()) {
    return fail_at(0, Code::empty_file, "expected {} data, found an empty file", expected_format);
  }
  if (head.starts_with(kLfsPointer)) {
    return fail_at(0, Code::lfs_pointer,
                   "expected {} data, found a Git LFS pointer; run `git lfs pull`",
                   expected_format);
  }
  if (expecting == Expecting::xml) return {};
  if (expecting == Expecting::binary && is_short_answer(source)) {
    return fail_at(0, Code::error_page,
                   R"(expected {} data, found a server's answer: {}; download the file again)",
                   expected_format, printable(trim(head).substr(0, 120)));
  }
  if (is_web_page(head)) {
    return fail_at(0, Code::error_page,
                   "expected {} data, found an HTML or XML page; download the file again",
                   expected_format);
  }
  return {};
}

bool is_ruin(const Input& input, std::string_view signature,
             std::initializer_list<std::string_view> extensions) {
  if (std::ranges::none_of(extensions, std::bind_front(ends_with_any_case, input.name)))
    return false;
  const std::string_view start = as_text(input.source.head()).substr(0, 64);
  return signature.starts_with(start) || start.find_first_not_of('\0') == std::string_view::npos ||
         !refuse_stand_in(input.source, "");
}

Status check_signature(const Source& source, std::string_view signature, std::string_view format) {
  const std::string_view found = as_text(source.head()).substr(0, signature.size());
  if (signature.starts_with(found)) return source.require(0, signature.size(), "the signature");
  const std::string letters = without_line_ends(signature);
  const std::string_view stretched = as_text(source.head()).substr(0, 2 * signature.size());
  if (letters != signature && without_line_ends(stretched).starts_with(letters)) {
    return fail_at(
        0, Code::text_mode_damage,
        "the line ends in the {} signature were changed; copy the file again in binary mode",
        format);
  }
  return fail_at(0, Code::invalid_magic, R"(expected the {} signature "{}", found "{}")", format,
                 printable(signature), printable(found));
}

void note_trailing_bytes(const Input& input, std::uint64_t end) {
  if (input.source.size() <= end) return;
  input.findings.warn(fail_at(end, Code::trailing_bytes, "the file goes on for {} after its end",
                              count_of(input.source.size() - end, "byte")));
}

}  // namespace talus
