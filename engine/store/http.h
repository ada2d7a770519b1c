// What is asked of a web server, and what it answers.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "core/source.h"
#include "store/posix.h"

namespace talus {

/// Headers or the parts of a query, by their names.
using Parameters = std::map<std::string, std::string>;

struct Reply {
  /// Empty if there is none. `name` is in small letters.
  [[nodiscard]] std::string_view header(const std::string& name) const {
    const auto found = headers.find(name);
    return found != headers.end() ? std::string_view(found->second) : std::string_view();
  }
  /// Whether both are about one version of a file, as far as they tell.
  [[nodiscard]] bool agrees_with(const Reply& earlier) const;
  /// A field of the error that a bucket describes in the body, such as "Code". Empty if none.
  [[nodiscard]] std::string error_field(std::string_view name) const;

  long status = 0;
  Parameters headers;
  std::optional<std::int64_t> last_modified;  ///< in seconds since 1970
  std::int64_t retry_after = 0;               ///< in seconds
  std::string body;                           ///< or only its start, if there is a spool
  std::shared_ptr<const Fd> spool;            ///< a file with all of a body that is large
  std::uint64_t spool_offset = 0;
  std::uint64_t size = 0;    ///< of the body, as far as it was read
  bool is_cut_off = false;   ///< by us, for being longer than was allowed
  bool is_repeated = false;  ///< so an earlier try may have had its effect too
  std::string redirected_to;
};

/// The part of the whole that a reply holds.
struct ContentRange {
  std::uint64_t first = 0;
  std::uint64_t length = 0;
  std::uint64_t total = 0;
};

/// Fails unless the reply's body is just what it says.
Result<ContentRange> content_range_of(const Reply& reply);

/// Where a request goes first. These headers never follow a redirect.
struct Route {
  std::string url;
  std::vector<std::string> headers;
  std::string authorities;  ///< a file of certificates, if the settings name one
};

struct Request {
  [[nodiscard]] bool only_reads() const { return method == "GET" || method == "HEAD"; }

  std::string_view method = "GET";
  /// Is called for each attempt, since a signature grows old.
  std::function<Route()> route;
  /// Whether a refusal has taught a better route.
  std::function<bool(const Reply&)> learns_from;
  /// Where the route has led before. If that is refused, the route is taken after all.
  std::string shortcut;
  Parameters headers;
  std::optional<ByteRange> range;
  std::uint64_t most_bytes = 0;
  bool may_spool = false;  ///< a longer body, if it is the whole file
  bool logs_in = false;    ///< with .netrc and cookies

  /// What it sends: this text, or else a part of this file.
  std::string text;
  std::shared_ptr<const Fd> file;
  ByteRange part;
};

}  // namespace talus
