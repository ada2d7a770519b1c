#include "store/s3.h"

#include <fmt/format.h>
#include <nettle/base64.h>
#include <nettle/hmac.h>

#include "core/text.h"
#include "core/xml.h"
#include "store/url.h"

namespace talus {
namespace {

using Sha256 = std::array<std::uint8_t, SHA256_DIGEST_SIZE>;

const std::uint8_t* octets(std::string_view text) {
  return reinterpret_cast<const std::uint8_t*>(text.data());
}
std::string hex_of(std::span<const std::uint8_t> bytes) {
  return fmt::format("{:02x}", fmt::join(bytes, ""));
}

std::string sha256_of(std::string_view text) {
  sha256_ctx state{};
  Sha256 digest{};
  sha256_init(&state);
  sha256_update(&state, text.size(), octets(text));
  sha256_digest(&state, digest.size(), digest.data());
  return hex_of(digest);
}

Sha256 hmac_of(std::span<const std::uint8_t> key, std::string_view text) {
  hmac_sha256_ctx state{};
  Sha256 digest{};
  hmac_sha256_set_key(&state, key.size(), key.data());
  hmac_sha256_update(&state, text.size(), octets(text));
  hmac_sha256_digest(&state, digest.size(), digest.data());
  return digest;
}

/// It goes into a host name, so it must not be able to make that another host's.
bool is_plain_name(std::string_view name) {
  return !name.empty() &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") == std::string_view::npos;
}

}  // namespace

std::vector<std::string> signed_headers(const AwsSettings& settings, std::string_view method,
                                        std::string_view url, Parameters headers,
                                        std::string_view time) {
  const Url parts = Url::of(url);
  const std::string of_no_body = sha256_of("");
  headers.insert({{"host", std::string(parts.host)},
                  {"x-amz-content-sha256", of_no_body},
                  {"x-amz-date", std::string(time)}});
  if (!settings.token.empty()) headers["x-amz-security-token"] = settings.token;
  std::vector<std::string> lines;
  std::vector<std::string_view> names;
  for (const auto& [name, value] : headers) {
    lines.push_back(fmt::format("{}:{}", name, value));
    names.push_back(name);
  }
  const std::string canonical =
      fmt::format("{}\n{}\n{}\n{}\n\n{}\n{}", method, parts.path,
                  parts.query.substr(parts.query.empty() ? 0 : 1), fmt::join(lines, "\n"),
                  fmt::join(names, ";"), of_no_body);
  const std::string scope =
      fmt::format("{}/{}/s3/aws4_request", time.substr(0, 8), settings.region);
  const std::string seed = "AWS4" + settings.secret;
  Sha256 key = hmac_of({octets(seed), seed.size()}, time.substr(0, 8));
  for (const std::string_view part : {std::string_view(settings.region), {"s3"}, {"aws4_request"}})
    key = hmac_of(key, part);
  const Sha256 signature =
      hmac_of(key, fmt::format("AWS4-HMAC-SHA256\n{}\n{}\n{}", time, scope, sha256_of(canonical)));
  lines.push_back(
      fmt::format("Authorization: AWS4-HMAC-SHA256 Credential={}/{},SignedHeaders={},Signature={}",
                  settings.key_id, scope, fmt::join(names, ";"), hex_of(signature)));
  return lines;
}

Route S3::route_to(const std::string& path, const Parameters& query, bool is_head) {
  const Url url = Url::of(path);
  const std::string bucket = percent_encoded(url.host);
  AwsSettings settings = settings_;
  if (const std::lock_guard lock(mutex_); regions_.contains(bucket))
    settings.region = regions_[bucket];
  const std::string amazon = fmt::format("s3.{}.amazonaws.com{}", percent_encoded(settings.region),
                                         settings.region.starts_with("cn-") ? ".cn" : "");
  // Amazon's certificate does not cover a bucket with a dot in its name.
  Route route{!settings.endpoint.empty()
                  ? fmt::format("{}/{}", without_suffix(settings.endpoint, "/"), bucket)
              : is_plain_name(bucket) ? fmt::format("https://{}.{}", bucket, amazon)
                                      : fmt::format("https://{}/{}", amazon, bucket)};
  route.url += url.path.empty() ? "/" : percent_encoded(url.path, "/");
  for (char joint = '?'; const auto& [name, value] : query)
    route.url += fmt::format("{}{}={}", std::exchange(joint, '&'), name, percent_encoded(value));
  if (settings.key_id.empty()) {
    route.headers = {"x-amz-checksum-mode:ENABLED"};
    return route;
  }
  std::string time = format_time(std::time(nullptr));
  std::erase_if(time, [](char c) { return c == '-' || c == ':'; });
  route.headers = signed_headers(settings, is_head ? "HEAD" : "GET", route.url,
                                 {{"x-amz-checksum-mode", "ENABLED"}}, time);
  return route;
}

void S3::address(Request& request, const std::string& path, const Parameters& query) {
  request.route = std::bind_front(&S3::route_to, this, path, query, request.is_head);
  request.learns_from = [this, bucket = percent_encoded(Url::of(path).host),
                         tried = std::string()](const Reply& reply) mutable {
    const std::string_view region = reply.header("x-amz-bucket-region");
    if (!is_plain_name(region) || region == settings_.region ||
        std::exchange(tried, region) == region)
      return false;
    const std::lock_guard lock(mutex_);
    regions_[bucket] = region;
    return true;
  };
}

Result<ListingPage> parse_listing(std::string_view text) {
  const XmlElement root = TRY(parse_xml(Source(as_bytes(text)), 64 * kMiB, {.is_utf8 = true}));
  const std::string_view is_truncated = trim(root["IsTruncated"].text);
  ListingPage page{.next_token = is_truncated == "true" ? root["NextContinuationToken"].text : ""};
  if (root.name != "ListBucketResult" || (is_truncated != "false" && page.next_token.empty()))
    return fail(Code::invalid_field_value, "the answer is no whole listing of a bucket");
  const bool is_encoded = root["EncodingType"].text == "url";
  for (const XmlElement& element : root.children) {
    if (element.name != "Contents") continue;
    std::string key = element["Key"].text;
    const auto size = parse_number<std::uint64_t>(trim(element["Size"].text));
    if (key.empty() || !size)
      return fail(Code::missing_required_field,
                  "the listing has an object without a key or a size");
    if (is_encoded) std::ranges::replace(key, '+', ' ');
    page.objects.push_back({is_encoded ? percent_decoded(key) : std::move(key), *size});
  }
  return page;
}

Parameters checksums_stated_in(const Reply& reply) {
  Parameters stated;
  for (const char* kind : {"CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"}) {
    const std::string_view text = reply.header("x-amz-checksum-" + to_lower(kind));
    // With a dash, it is a checksum of the parts' checksums.
    if (text.empty() || text.find('-') != std::string_view::npos ||
        reply.header("x-amz-checksum-type") == "COMPOSITE")
      continue;
    std::vector<std::uint8_t> bytes(text.size());
    std::size_t length = bytes.size();
    base64_decode_ctx state{};
    base64_decode_init(&state);
    if (base64_decode_update(&state, &length, bytes.data(), text.size(), text.data()) == 1)
      stated[kind] = hex_of(std::span(bytes).first(length));
  }
  // An ETag is the MD5 of an object that came in one part, unless the user's own key encrypts it.
  std::string tag = to_lower(reply.header("etag"));
  std::erase(tag, '"');
  if (stated.empty() && tag.size() == 32 &&
      tag.find_first_not_of("0123456789abcdef") == std::string::npos &&
      !reply.header("x-amz-server-side-encryption").starts_with("aws:kms") &&
      reply.header("x-amz-server-side-encryption-customer-algorithm").empty())
    stated["MD5"] = tag;
  return stated;
}

}  // namespace talus
