#include "integrity/digest_list.h"

#include "core/text.h"

namespace talus {
namespace {

constexpr std::string_view kHexDigits = "0123456789abcdefABCDEF";

using Escapes = std::array<std::array<std::string_view, 2>, 3>;
constexpr Escapes kOfCoreutils{{{"\\\\", "\\"}, {"\\n", "\n"}, {"\\r", "\r"}}};
constexpr Escapes kOfBagit{{{"%25", "%"}, {"%0A", "\n"}, {"%0D", "\r"}}};

std::string unescaped(std::string_view text, const Escapes& escapes) {
  std::string plain;
  while (!text.empty()) {
    const auto* found = std::ranges::find_if(escapes, [&](const auto& escape) {
      return equals_any_case(text.substr(0, escape[0].size()), escape[0]);
    });
    plain += found != escapes.end() ? (*found)[1] : text.substr(0, 1);
    text.remove_prefix(found != escapes.end() ? (*found)[0].size() : 1);
  }
  return plain;
}

std::optional<ListedFile> parse_line(std::string_view line, bool is_bagit) {
  const bool is_escaped = line.starts_with('\\');
  line.remove_prefix(is_escaped ? 1 : 0);
  std::string_view digest = line.substr(0, line.find_first_not_of(kHexDigits));
  std::string_view name = line.substr(digest.size());
  std::string_view tag;
  if (const auto open = line.find('('), close = line.rfind(')');
      digest.size() < kDigestHexLengths[0] && open < close && close != std::string_view::npos) {
    tag = trim(line.substr(0, open));
    name = line.substr(open + 1, close - open - 1);
    digest = trim(line.substr(std::min(line.find('=', close), line.size() - 1) + 1));
  } else if (is_bagit && name.find_first_of(" \t") == 0) {
    name.remove_prefix(std::min(name.find_first_not_of(" \t"), name.size()));
  } else if (name.find_first_of(" \t") == 0) {
    name.remove_prefix(name.find_first_of(" *", 1) == 1 ? 2 : 1);
  } else {
    return std::nullopt;
  }
  const std::size_t kind =
      std::ranges::find(kDigestHexLengths, digest.size()) - kDigestHexLengths.begin();
  if (kind == kDigestHexLengths.size() || name.empty() ||
      name.find('\0') != std::string_view::npos ||
      digest.find_first_not_of(kHexDigits) != std::string_view::npos ||
      (!tag.empty() && !equals_any_case(tag, kDigestNames.at(kind)))) {
    return std::nullopt;
  }
  std::string path = is_bagit     ? unescaped(name, kOfBagit)
                     : is_escaped ? unescaped(name, kOfCoreutils)
                                  : std::string(name);
  // Where a backslash is part of a name, the line says so. Otherwise the list is from Windows.
  if (!is_bagit && !is_escaped) std::ranges::replace(path, '\\', '/');
  return ListedFile{std::move(path), static_cast<DigestKind>(kind), to_lower(digest)};
}

}  // namespace

Result<std::vector<ListedFile>> parse_manifest(std::string_view text, bool is_bagit) {
  std::vector<ListedFile> files;
  std::size_t number = 0;
  for (std::string_view line :
       text.find('\n') == std::string_view::npos ? split(text, '\r') : split(text, '\n')) {
    ++number;
    line = without_suffix(line, "\r");
    line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
    if (line.empty() || line.starts_with('#') || line.starts_with(';')) continue;
    auto file = parse_line(line, is_bagit);
    if (!file)
      return bad_usage(R"(line {} is no MD5, SHA-1, SHA-256 or SHA-512 with a path: "{}")", number,
                       printable(line.substr(0, 80)));
    files.push_back(std::move(*file));
  }
  if (files.empty()) return bad_usage("it lists no file");
  return files;
}

}  // namespace talus
