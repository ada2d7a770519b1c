// Amazon S3's side of a request: where it goes, its signature, and what listings and checksums look
// like.
#pragma once

#include <mutex>

#include "store/aws_settings.h"
#include "store/http.h"

namespace talus {

using Parameters = std::map<std::string, std::string>;

/// Signature version 4, for a request without a body. `url` is encoded as it will be sent, with its
/// query in order. `time` is such as 20130524T000000Z.
std::vector<std::string> signed_headers(const AwsSettings& settings, std::string_view method,
                                        std::string_view url, Parameters headers,
                                        std::string_view time);

/// Threads may use it at the same time.
class S3 {
 public:
  explicit S3(AwsSettings settings) : settings_(std::move(settings)) {}

  /// Sets the request's route. `path` begins with s3://.
  void address(Request& request, const std::string& path, const Parameters& query);

 private:
  Route route_to(const std::string& path, const Parameters& query, bool is_head);

  AwsSettings settings_;
  std::mutex mutex_;
  Parameters regions_;  // of the buckets that lie in another
};

struct ListedObject {
  std::string key;
  std::uint64_t size = 0;
};

struct ListingPage {
  std::vector<ListedObject> objects;
  std::string next_token;  ///< empty on the last page
};

Result<ListingPage> parse_listing(std::string_view text);

/// Of the whole object: in hex, by the names of their kinds, such as "CRC32".
Parameters checksums_stated_in(const Reply& reply);

}  // namespace talus
