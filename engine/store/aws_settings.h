// The keys, the region and the endpoint, from where Amazon's own tools take them. An instance's
// metadata service is never asked.
#pragma once

#include "core/result.h"

namespace talus {

struct AwsSettings {
  std::string key_id;  ///< empty if requests are unsigned
  std::string secret;
  std::string token;
  std::string region;
  std::string endpoint;  ///< empty for Amazon's
};

Result<AwsSettings> load_aws_settings(bool signs);

}  // namespace talus
