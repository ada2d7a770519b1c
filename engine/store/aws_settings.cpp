#include "store/aws_settings.h"

#include <map>

#include "core/text.h"
#include "store/disk_store.h"
#include "store/machine.h"
#include "store/url.h"

namespace talus {
namespace {

using Profile = std::map<std::string, std::string>;

Status add_profile(const char* variable, std::string_view usual_name, std::string_view name,
                   Profile& profile) {
  const std::string path = environment(variable).empty()
                               ? fmt::format("{}/.aws/{}", environment("HOME"), usual_name)
                               : std::string(environment(variable));
  const std::string text = decode_text_file(TRY(read_small_file(path, kMiB)).value_or(""));
  bool is_wanted = false;
  for (std::string_view line : lines_of(text)) {
    line = trim(line);
    if (line.starts_with('[')) {
      const auto words = words_of(line.substr(1, line.find(']') - 1));
      is_wanted =
          !words.empty() && words.back() == name && (words.size() == 1 || words[0] == "profile");
    } else if (const auto equals = line.find('='); is_wanted && equals != std::string_view::npos) {
      profile[to_lower(trim(line.substr(0, equals)))] = trim(line.substr(equals + 1));
    }
  }
  return {};
}

}  // namespace

Result<AwsSettings> load_aws_settings(bool signs) {
  const std::string_view named = environment("AWS_PROFILE");
  Profile profile;
  TRY(add_profile("AWS_CONFIG_FILE", "config", named.empty() ? "default" : named, profile));
  TRY(add_profile("AWS_SHARED_CREDENTIALS_FILE", "credentials", named.empty() ? "default" : named,
                  profile));
  const auto first_of = [](std::initializer_list<std::string_view> values) {
    return std::string(trim(*std::find_if(values.begin(), std::prev(values.end()),
                                          [](std::string_view value) { return !value.empty(); })));
  };
  AwsSettings settings{
      .region = first_of({environment("AWS_REGION"), environment("AWS_DEFAULT_REGION"),
                          profile["region"], "us-east-1"}),
      .endpoint = first_of({environment("AWS_ENDPOINT_URL_S3"), environment("AWS_ENDPOINT_URL"),
                            profile["endpoint_url"]})};
  if (!settings.endpoint.empty() && !is_on_web(settings.endpoint))
    return bad_usage("the S3 endpoint must begin with http:// or https://");
  if (!signs) return settings;
  const bool is_in_environment = !environment("AWS_ACCESS_KEY_ID").empty();
  const auto key = [&](const char* name) {
    return std::string(trim(is_in_environment ? environment(name) : profile[to_lower(name)]));
  };
  settings.key_id = key("AWS_ACCESS_KEY_ID");
  settings.secret = key("AWS_SECRET_ACCESS_KEY");
  settings.token = key("AWS_SESSION_TOKEN");
  if (!settings.key_id.empty() && settings.secret.empty())
    return bad_usage("AWS_ACCESS_KEY_ID is set, but AWS_SECRET_ACCESS_KEY is not");
  if (settings.key_id.empty() && !named.empty())
    return bad_usage(
        "the AWS profile {} has no keys; get them with aws configure export-credentials, or use "
        "--no-sign",
        printable(named));
  return settings;
}

}  // namespace talus
