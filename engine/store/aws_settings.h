// The keys, the region and the endpoint, from where Amazon's own tools take them. An instance's
// metadata service is never asked.
#pragma once

#include "core/result.h"

namespace talus {

struct AwsKeys {
  std::string id;  ///< empty if requests are unsigned
  std::string secret;
  std::string token;
  std::optional<std::int64_t> expiry;  ///< in seconds since 1970

  friend bool operator==(const AwsKeys&, const AwsKeys&) = default;
};

struct AwsSettings {
  AwsKeys keys;
  std::string region;
  std::string endpoint;          ///< empty for Amazon's
  std::string service = "s3";    ///< how the names of Amazon's hosts begin
  std::string addressing_style;  ///< "path", "virtual", or else whichever suits
  std::string authorities;       ///< a file of certificates
  bool is_requester_paying = false;
  /// What to tell a user who is refused, if the keys may not be those that were meant.
  std::string advice;
};

Result<AwsSettings> load_aws_settings(bool signs);

}  // namespace talus
