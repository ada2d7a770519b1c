#include "store/aws_settings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "core/json_reader.h"
#include "core/text.h"
#include "store/disk_store.h"
#include "store/machine.h"
#include "store/program.h"
#include "store/url.h"

namespace talus {
namespace {

/// A setting that is indented under another is named as in "s3.addressing_style".
using Profile = std::map<std::string, std::string>;
/// By their headings, such as "profile my work".
using Sections = std::map<std::string, Profile>;

std::string with_home(std::string_view path) {
  return path.starts_with("~/") ? std::string(environment("HOME")) += path.substr(1)
                                : std::string(path);
}

std::string first_of(std::initializer_list<std::string_view> values) {
  return std::string(trim(*std::find_if(values.begin(), std::prev(values.end()),
                                        [](std::string_view value) { return !value.empty(); })));
}

bool is_true(std::string_view value) { return equals_any_case(value, "true"); }

Result<Sections> read_sections(const char* variable, std::string_view usual_path) {
  const std::string path = with_home(first_of({environment(variable), usual_path}));
  const std::string text = decode_text_file(TRY(read_small_file(path, kMiB)).value_or(""));
  Sections sections;
  Profile* section = nullptr;
  std::string outer;
  std::size_t outer_indent = 0;
  for (const std::string_view whole : lines_of(text)) {
    const std::string_view line = trim(whole);
    const std::size_t sign = line.find_first_of("=:");
    if (line.starts_with('#') || line.starts_with(';')) continue;
    if (line.starts_with('[')) {
      const auto words = shell_words_of(line.substr(1, line.find(']') - 1));
      section = &sections[fmt::format("{}", fmt::join(words, " "))];
      outer.clear();
    } else if (section != nullptr && sign != std::string_view::npos) {
      const std::size_t indent = whole.find_first_not_of(" \t");
      const std::string name = to_lower(trim(line.substr(0, sign)));
      const bool is_nested = !outer.empty() && indent > outer_indent;
      (*section)[is_nested ? outer + name : name] = trim(line.substr(sign + 1));
      if (is_nested) continue;
      outer = (*section)[name].empty() ? name + '.' : "";
      outer_indent = indent;
    }
  }
  return sections;
}

/// RFC 3339, with any fraction and any zone.
std::optional<std::int64_t> expiry_in(std::string_view text) {
  constexpr std::size_t kUpToSeconds = 19;
  const auto time = parse_time(std::string(text.substr(0, kUpToSeconds)) + 'Z');
  const std::size_t sign = text.find_first_of("+-", kUpToSeconds);
  if (!time || sign == std::string_view::npos) return time;
  const std::int64_t minutes = 60 * parse_number<int>(text.substr(sign + 1, 2)).value_or(0) +
                               parse_number<int>(text.substr(text.size() - 2)).value_or(0);
  return *time - (text[sign] == '-' ? -60 : 60) * minutes;
}

Result<AwsKeys> keys_from_process(std::string_view command) {
  const std::string text = TRY(output_of_program(shell_words_of(command)));
  Allowance memory(Context::detached().memory());
  // The parser's complaint could quote a secret.
  const Value said = parse_json(text, memory).value_or(Value());
  AwsKeys keys{std::string(said["AccessKeyId"].text()), std::string(said["SecretAccessKey"].text()),
               std::string(said["SessionToken"].text()), expiry_in(said["Expiration"].text())};
  if (said["Version"].number() != 1 || keys.id.empty() || keys.secret.empty())
    return bad_usage("it did not print JSON with Version 1, AccessKeyId and SecretAccessKey");
  return keys;
}

AwsKeys plain_keys_in(Profile& profile) {
  return {profile["aws_access_key_id"], profile["aws_secret_access_key"],
          first_of({profile["aws_security_token"], profile["aws_session_token"]})};
}

/// In botocore's order.
Result<AwsKeys> find_keys(Profile& credentials, Profile& config, std::string_view command) {
  if (const std::string id(trim(environment("AWS_ACCESS_KEY_ID"))); !id.empty())
    return AwsKeys{id, std::string(trim(environment("AWS_SECRET_ACCESS_KEY"))),
                   first_of({environment("AWS_SECURITY_TOKEN"), environment("AWS_SESSION_TOKEN")}),
                   expiry_in(environment("AWS_CREDENTIAL_EXPIRATION"))};
  if (AwsKeys keys = plain_keys_in(credentials); !keys.id.empty()) return keys;
  if (command.empty()) return plain_keys_in(config);
  const auto keys = keys_from_process(command);
  return keys ? keys : about("the profile's credential_process failed", keys.error());
}

/// Where Amazon's tools would get keys, and Talus cannot. Empty if there is no such place.
std::string_view lacking_source(Profile& profile, bool has_keys) {
  if (!environment("AWS_ACCESS_KEY_ID").empty()) return {};
  if (!profile["role_arn"].empty()) return "the profile's role";
  if (!environment("AWS_WEB_IDENTITY_TOKEN_FILE").empty()) return "a web identity";
  if (!profile["sso_session"].empty() || !profile["sso_start_url"].empty())
    return "the profile's single sign-on";
  if (has_keys) return {};
  if (!profile["login_session"].empty()) return "the profile's login";
  return first_of({environment("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"),
                   environment("AWS_CONTAINER_CREDENTIALS_FULL_URI")})
                 .empty()
             ? ""
             : "the container";
}

AwsSettings place_in(Profile& profile, Profile& services) {
  const auto setting = [&](const std::string& name) {
    return first_of({environment(("AWS_" + to_upper(name)).c_str()), profile[name]});
  };
  AwsSettings settings{
      .region = first_of({environment("AWS_REGION"), environment("AWS_DEFAULT_REGION"),
                          profile["region"], "us-east-1"}),
      .addressing_style = profile["s3.addressing_style"],
      .authorities = with_home(setting("ca_bundle")),
      .is_requester_paying = equals_any_case(environment("AWS_REQUEST_PAYER"), "requester")};
  if (!is_true(setting("ignore_configured_endpoint_urls")))
    settings.endpoint = first_of({environment("AWS_ENDPOINT_URL_S3"),
                                  environment("AWS_ENDPOINT_URL"), services["s3.endpoint_url"],
                                  profile["s3.endpoint_url"], profile["endpoint_url"]});
  if (is_true(setting("use_fips_endpoint"))) settings.service += "-fips";
  if (is_true(first_of({profile["s3.use_dualstack_endpoint"], setting("use_dualstack_endpoint")})))
    settings.service += ".dualstack";
  return settings;
}

}  // namespace

Result<AwsSettings> load_aws_settings(bool signs) {
  const std::string named =
      first_of({environment("AWS_DEFAULT_PROFILE"), environment("AWS_PROFILE")});
  const std::string name = first_of({named, "default"});
  Sections configs = TRY(read_sections("AWS_CONFIG_FILE", "~/.aws/config"));
  Profile credentials =
      TRY(read_sections("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials"))[name];
  Profile& config = configs[configs.contains("profile " + name) ? "profile " + name : name];
  Profile profile = credentials;
  profile.insert(config.begin(), config.end());

  AwsSettings settings = place_in(profile, configs["services " + profile["services"]]);
  if (!settings.endpoint.empty() && !is_on_web(settings.endpoint))
    return bad_usage("the S3 endpoint must begin with http:// or https://");
  if (!signs) return settings;
  settings.keys = TRY(find_keys(credentials, config, profile["credential_process"]));
  const bool has_keys = !settings.keys.id.empty();
  if (has_keys && settings.keys.secret.empty())
    return bad_usage("AWS_ACCESS_KEY_ID is set, but AWS_SECRET_ACCESS_KEY is not");
  constexpr std::string_view kExport =
      R"sh(export them with eval "$(aws configure export-credentials --format env)")sh";
  if (const std::string_view source = lacking_source(profile, has_keys); !source.empty()) {
    settings.advice = fmt::format("Talus cannot get keys from {}; {}", source, kExport);
  } else if (!has_keys) {
    settings.advice = fmt::format("Talus found no keys, so it asked unsigned; {}", kExport);
  }
  if (!has_keys && !named.empty())
    return bad_usage("the AWS profile {} has no keys; {}, or use --no-sign", printable(named),
                     lacking_source(profile, has_keys).empty() ? kExport : settings.advice);
  return settings;
}

}  // namespace talus
