// What is asked of a web server, and what it answers.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "store/posix.h"

namespace talus {

struct Reply {
  /// Empty if there is none. `name` is in small letters.
  [[nodiscard]] std::string_view header(const std::string& name) const {
    const auto found = headers.find(name);
    return found != headers.end() ? std::string_view(found->second) : std::string_view();
  }

  long status = 0;
  std::map<std::string, std::string> headers;
  std::optional<std::int64_t> last_modified;  ///< in seconds since 1970
  std::string body;                           ///< or only its start, if there is a spool
  std::shared_ptr<const Fd> spool;            ///< a file with all of a body that is large
  std::uint64_t size = 0;                     ///< of the body, as far as it was read
  bool is_cut_off = false;                    ///< by us, for being longer than was allowed
};

/// Where a request goes first. These headers never follow a redirect.
struct Route {
  std::string url;
  std::vector<std::string> headers;
};

struct Request {
  /// Is called for each attempt, since a signature grows old.
  std::function<Route()> route;
  /// Whether a refusal has taught a better route.
  std::function<bool(const Reply&)> learns_from;
  std::vector<std::string> headers;
  std::uint64_t most_bytes = 0;
  bool may_spool = false;  ///< a longer body, if it is the whole file
  bool is_head = false;
};

}  // namespace talus
