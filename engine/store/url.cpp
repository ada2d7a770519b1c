#include "store/url.h"

#include <charconv>

#include "core/text.h"

namespace talus {

bool is_on_web(std::string_view path) {
  return equals_any_case(path.substr(0, 7), "http://") ||
         equals_any_case(path.substr(0, 8), "https://");
}

Url Url::of(std::string_view text) {
  const bool has_query = is_on_web(text);
  const auto take_until = [&](std::size_t end) {
    const std::string_view part = text.substr(0, end);
    text.remove_prefix(part.size());
    return part;
  };
  Url url{.scheme = take_until(text.find("://"))};
  take_until(3);
  const std::string_view authority = take_until(text.find_first_of(has_query ? "/?#" : "/"));
  url.user = authority.substr(0, authority.rfind('@') + 1);
  url.host = authority.substr(url.user.size());
  url.path = take_until(has_query ? text.find_first_of("?#") : text.size());
  url.query = take_until(text.find('#'));
  return url;
}

std::string percent_encoded(std::string_view text, std::string_view kept) {
  std::string encoded;
  for (const char c : text) {
    const bool is_plain = (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') ||
                          (c >= '0' && c <= '9') ||
                          std::string_view("-._~").find(c) != std::string_view::npos ||
                          kept.find(c) != std::string_view::npos;
    encoded += is_plain ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  }
  return encoded;
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  while (!text.empty()) {
    const std::string_view digits = text.substr(1, 2);
    unsigned char byte = 0;
    const bool is_escape =
        text[0] == '%' && digits.size() == 2 &&
        std::from_chars(digits.begin(), digits.end(), byte, 16).ptr == digits.end();
    decoded += is_escape ? static_cast<char>(byte) : text[0];
    text.remove_prefix(is_escape ? 3 : 1);
  }
  return decoded;
}

std::string relative_path_for(std::string_view key) {
  std::string path;
  for (const std::string_view name : split(key, '/')) {
    if (!path.empty()) path += '/';
    if (name.empty() || name == "." || name == "..") path += "%2F";
    for (const char c : name) path += c == '\0' ? "%00" : std::string(1, c);
  }
  return path;
}

Status require_local_output(std::string_view path) {
  if (!is_remote(path)) return {};
  return bad_usage(
      "Talus cannot write to {}; write to this machine, and then upload with aws s3 sync or rclone "
      "copy",
      Url::of(path).shown());
}

}  // namespace talus
