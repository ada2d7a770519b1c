// Addresses on web servers and in buckets.
#pragma once

#include <string>
#include <string_view>

#include "core/result.h"

namespace talus {

inline bool is_in_bucket(std::string_view path) { return path.starts_with("s3://"); }
bool is_on_web(std::string_view path);
inline bool is_remote(std::string_view path) { return is_in_bucket(path) || is_on_web(path); }

/// Views of one address. In a bucket, `path` is the key as it is, with a slash before it.
struct Url {
  static Url of(std::string_view text);

  /// Without the user, the password and the query, any of which may be a secret.
  [[nodiscard]] std::string shown() const { return origin().append(path); }
  [[nodiscard]] std::string origin() const { return fmt::format("{}://{}", scheme, host); }
  [[nodiscard]] std::string whole() const {
    return fmt::format("{}://{}{}{}{}", scheme, user, host, path, query);
  }

  std::string_view scheme;
  std::string_view user;  ///< with its "@"
  std::string_view host;
  std::string_view path;
  std::string_view query;  ///< with its "?"
};

/// Spells as %XX all but letters, digits, "-._~" and the characters in `kept`.
std::string percent_encoded(std::string_view text, std::string_view kept = "");
std::string percent_decoded(std::string_view text);

/// The names along a remote path, as a relative path that leads out of no folder. Different keys
/// stay different.
std::string relative_path_for(std::string_view key);

/// Fails, with advice, for an output that is remote.
Status require_local_output(std::string_view path);

}  // namespace talus
