// Amazon S3's side of a request: where it goes, its signature, and what listings and checksums look
// like.
#pragma once

#include <mutex>

#include "store/aws_settings.h"
#include "store/http.h"

namespace talus {

/// Signature version 4: all headers to send, with those that are given. `url` is
/// encoded as it will be sent, with its query in order. `time` is such as 20130524T000000Z.
std::vector<std::string> signed_headers(const AwsSettings& settings, std::string_view method,
                                        std::string_view url, Parameters headers,
                                        std::string_view time);

/// Whether the code of an error says that the keys are no good for any request.
bool blames_keys(std::string_view code);

/// Threads may use it at the same time.
class S3 {
 public:
  explicit S3(AwsSettings settings) : settings_(std::move(settings)) {}

  /// Sets the request's route. `path` begins with s3://.
  void address(Request& request, const std::string& path, const Parameters& query);
  [[nodiscard]] std::string advice();

 private:
  /// Those for one attempt, with keys that are fetched again before they expire.
  AwsSettings settings_for(const std::string& bucket);
  bool learn(const std::string& bucket, const AwsSettings& used, const Reply& refusal);
  void renew_keys();

  std::mutex mutex_;
  AwsSettings settings_;
  Parameters regions_;  // of the buckets that lie in another
  std::int64_t renewed_ = std::time(nullptr);
  std::optional<AwsKeys> spent_;  // refused, and no others were to be had
};

struct ListedObject {
  std::string key;
  std::uint64_t size = 0;
  std::uint64_t version = 0;
};

/// Stands for an ETag, with its quotes or without. Never 0.
std::uint64_t version_of_tag(std::string_view tag);

struct ListingPage {
  std::vector<ListedObject> objects;
  std::string next_token;  ///< empty on the last page
};

Result<ListingPage> parse_listing(std::string_view text);

/// Of the whole object.
Checksums checksums_stated_in(const Reply& reply);

/// A checksum in hex, as a header states it.
std::string base64_of_hex(std::string_view hex);

}  // namespace talus
