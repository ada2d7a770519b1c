// Addresses on web servers and in buckets, and what a path says wherever it leads.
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

/// What an output is named after: of a remote file its names, and of a local one its path.
std::string names_in(const std::string& path);
/// The file's name, as a person would write it.
std::string plain_name(const std::string& path, std::string_view spelled);
inline std::string without_secrets(const std::string& path) {
  return is_remote(path) ? Url::of(path).shown() : path;
}
/// Such as "s3://bucket", and "/" on this machine.
std::string top_of(std::string_view path);
/// Fails for an address of a kind that no store serves.
Status check_scheme(const std::string& path);

/// An absolute path without links. A link to a file keeps its own name, as it would in a walk.
std::string resolved(const std::string& path);
/// The same with that link followed too.
std::string fully_resolved(const std::string& path);
/// An absolute path in which links stay as they are.
std::string absolute_path(const std::string& path);
/// Where `path`, which need not exist, lies from `folder`, which is resolved.
std::string path_from(std::string_view folder, const std::string& path);

/// What GDAL calls a remote file. Nothing for a local one.
std::optional<std::string> gdal_name_of(const std::string& path);

}  // namespace talus
