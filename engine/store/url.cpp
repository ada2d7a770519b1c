#include "store/url.h"

#include <charconv>
#include <filesystem>

#include "core/path.h"
#include "core/text.h"
#include "store/posix.h"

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

std::string names_in(const std::string& path) {
  if (!is_remote(path)) return confined_path(path);
  const std::string_view key = Url::of(path).path;
  return relative_path_for(plain_name(path, key.substr(key.empty() ? 0 : 1)));
}

std::string plain_name(const std::string& path, std::string_view spelled) {
  return is_on_web(path) ? percent_decoded(spelled) : std::string(spelled);
}

std::string top_of(std::string_view path) { return is_remote(path) ? Url::of(path).origin() : "/"; }

Status check_scheme(const std::string& path) {
  if (is_remote(path) || path.find("://") == std::string::npos || stamp_of(path)) return {};
  return bad_usage("Talus reads http://, https:// and s3://, but not {}://",
                   printable(Url::of(path).scheme));
}

std::string resolved(const std::string& path) {
  namespace fs = std::filesystem;
  if (is_remote(path)) return std::string(without_suffix(path, "/"));
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error);
  const bool is_folder = fs::is_directory(absolute, error) || !absolute.has_filename();
  const fs::path folder = is_folder ? absolute : absolute.parent_path();
  std::string real = fs::weakly_canonical(folder, error);
  if (error) real = folder.lexically_normal();
  if (real.size() > 1 && real.ends_with('/')) real.pop_back();
  return is_folder ? real : join_path(real, file_name(path));
}

std::string fully_resolved(const std::string& path) {
  std::error_code error;
  return is_remote(path) ? path : std::filesystem::weakly_canonical(path, error).native();
}

std::string absolute_path(const std::string& path) {
  std::error_code error;
  return std::filesystem::absolute(path, error).lexically_normal();
}

std::string path_from(std::string_view folder, const std::string& path) {
  const std::string whole = resolved(path);
  if (is_remote(folder)) return whole.substr(std::min(folder.size() + 1, whole.size()));
  const std::string relative = std::filesystem::path(whole).lexically_relative(folder);
  return relative == "." ? "" : relative;
}

std::optional<std::string> gdal_name_of(const std::string& path) {
  if (is_on_web(path)) return "/vsicurl/" + path;
  return is_in_bucket(path) ? std::optional("/vsis3/" + path.substr(path.find("//") + 2))
                            : std::nullopt;
}

}  // namespace talus
