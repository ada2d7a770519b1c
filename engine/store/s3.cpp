#include "store/s3.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nettle/base16.h>
#include <nettle/base64.h>
#include <nettle/hmac.h>

#include "codecs/digests.h"
#include "core/hash.h"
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
  Digester digester(DigestKind::sha256);
  digester.add(as_bytes(text));
  return digester.finish();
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

std::string url_of_object(const AwsSettings& settings, const Url& object, const Parameters& query) {
  const std::string bucket = percent_encoded(object.host);
  const std::string endpoint = !settings.endpoint.empty()
                                   ? std::string(without_suffix(settings.endpoint, "/"))
                                   : fmt::format("https://{}.{}.amazonaws.com{}", settings.service,
                                                 percent_encoded(settings.region),
                                                 settings.region.starts_with("cn-") ? ".cn" : "");
  // Amazon's certificate does not cover a bucket with a dot in its name.
  const bool is_virtual =
      is_plain_name(bucket) && (settings.endpoint.empty() ? settings.addressing_style != "path"
                                                          : settings.addressing_style == "virtual");
  std::string url = endpoint;
  is_virtual ? url.insert(url.find("//") + 2, bucket + '.') : url.append("/").append(bucket);
  url += object.path.empty() ? "/" : percent_encoded(object.path, "/");
  for (char joint = '?'; const auto& [name, value] : query)
    url += fmt::format("{}{}={}", std::exchange(joint, '&'), name, percent_encoded(value));
  return url;
}

}  // namespace

std::vector<std::string> signed_headers(const AwsSettings& settings, std::string_view method,
                                        std::string_view url, Parameters headers,
                                        std::string_view time) {
  const Url parts = Url::of(url);
  const std::string payload = headers.emplace("x-amz-content-sha256", sha256_of("")).first->second;
  headers.insert({{"host", std::string(parts.host)}, {"x-amz-date", std::string(time)}});
  if (!settings.keys.token.empty()) headers["x-amz-security-token"] = settings.keys.token;
  std::vector<std::string> lines;
  std::vector<std::string_view> names;
  for (const auto& [name, value] : headers) {
    lines.push_back(fmt::format("{}:{}", name, value));
    names.push_back(name);
  }
  const std::string canonical = fmt::format("{}\n{}\n{}\n{}\n\n{}\n{}", method, parts.path,
                                            parts.query.substr(parts.query.empty() ? 0 : 1),
                                            fmt::join(lines, "\n"), fmt::join(names, ";"), payload);
  const std::string scope =
      fmt::format("{}/{}/s3/aws4_request", time.substr(0, 8), settings.region);
  const std::string seed = "AWS4" + settings.keys.secret;
  Sha256 key = hmac_of({octets(seed), seed.size()}, time.substr(0, 8));
  for (const std::string_view part : {std::string_view(settings.region), {"s3"}, {"aws4_request"}})
    key = hmac_of(key, part);
  const Sha256 signature =
      hmac_of(key, fmt::format("AWS4-HMAC-SHA256\n{}\n{}\n{}", time, scope, sha256_of(canonical)));
  lines.push_back(
      fmt::format("Authorization: AWS4-HMAC-SHA256 Credential={}/{},SignedHeaders={},Signature={}",
                  settings.keys.id, scope, fmt::join(names, ";"), hex_of(signature)));
  return lines;
}

bool blames_keys(std::string_view code) {
  constexpr std::array<std::string_view, 6> kCodes{"ExpiredToken",       "TokenRefreshRequired",
                                                   "InvalidToken",       "InvalidTokenId",
                                                   "InvalidAccessKeyId", "RequestTimeTooSkewed"};
  return std::ranges::count(kCodes, code) > 0;
}

void S3::renew_keys() {
  const auto fresh = load_aws_settings(/*signs=*/true);
  if (!fresh) settings_.advice = fresh.error().message;
  if (fresh && !fresh->keys.id.empty()) settings_.keys = fresh->keys;
  renewed_ = std::time(nullptr);
}

std::string S3::advice() {
  const std::lock_guard lock(mutex_);
  return settings_.advice;
}

AwsSettings S3::settings_for(const std::string& bucket) {
  constexpr std::int64_t kSecondsAhead = 600;
  const std::lock_guard lock(mutex_);
  // Half of what was left, so that short-lived keys are not fetched for each request.
  if (const auto expiry = settings_.keys.expiry;
      expiry && renewed_ < *expiry &&
      std::time(nullptr) >= *expiry - std::min(kSecondsAhead, (*expiry - renewed_) / 2))
    renew_keys();
  AwsSettings settings = settings_;
  if (regions_.contains(bucket)) settings.region = regions_[bucket];
  return settings;
}

bool S3::learn(const std::string& bucket, const AwsSettings& used, const Reply& refusal) {
  std::string region(refusal.header("x-amz-bucket-region"));
  if (region.empty()) region = refusal.error_field("Region");
  const std::lock_guard lock(mutex_);
  if (is_plain_name(region) && region != used.region) {
    regions_[bucket] = region;
    return true;
  }
  // The refusal of a HEAD does not say why.
  const bool is_unexplained = refusal.status == 400 && refusal.body.empty();
  if (used.keys.id.empty() || !(is_unexplained || blames_keys(refusal.error_field("Code"))))
    return false;
  if (used.keys == settings_.keys && used.keys != spent_) renew_keys();
  if (used.keys == settings_.keys && !is_unexplained) spent_ = used.keys;
  return used.keys != settings_.keys;
}

void S3::address(Request& request, const std::string& path, const Parameters& query) {
  const std::string bucket(Url::of(path).host);
  Parameters headers = std::exchange(request.headers, {});
  if (request.only_reads()) headers["x-amz-checksum-mode"] = "ENABLED";
  // A file has a checksum among the signed headers, which costs far less than its SHA-256.
  headers["x-amz-content-sha256"] = request.file ? "UNSIGNED-PAYLOAD" : sha256_of(request.text);
  // One attempt follows another, so they need no lock.
  const auto used = std::make_shared<AwsSettings>();
  request.route = [=, this, method = request.method]() mutable {
    *used = settings_for(bucket);
    if (used->is_requester_paying) headers["x-amz-request-payer"] = "requester";
    Route route{url_of_object(*used, Url::of(path), query), {}, used->authorities};
    if (used->keys.id.empty()) {
      for (const auto& [name, value] : headers)
        route.headers.push_back(fmt::format("{}:{}", name, value));
      return route;
    }
    std::string time = format_time(std::time(nullptr));
    std::erase_if(time, [](char c) { return c == '-' || c == ':'; });
    route.headers = signed_headers(*used, method, route.url, headers, time);
    return route;
  };
  request.learns_from = [=, this](const Reply& refusal) { return learn(bucket, *used, refusal); };
}

std::uint64_t version_of_tag(std::string_view tag) {
  std::string bare(trim(tag));
  std::erase(bare, '"');
  return hash_of(as_bytes(bare)) | 1;
}

std::string base64_of_hex(std::string_view hex) {
  std::vector<std::uint8_t> bytes(hex.size());
  std::size_t length = bytes.size();
  base16_decode_ctx state{};
  base16_decode_init(&state);
  base16_decode_update(&state, &length, bytes.data(), hex.size(), hex.data());
  std::string text(BASE64_ENCODE_RAW_LENGTH(length), 0);
  base64_encode_raw(text.data(), length, bytes.data());
  return text;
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
    page.objects.push_back({is_encoded ? percent_decoded(key) : std::move(key), *size,
                            version_of_tag(element["ETag"].text)});
  }
  return page;
}

Checksums checksums_stated_in(const Reply& reply) {
  Checksums stated;
  for (const std::string_view kind : kDigestNames) {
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
      stated[std::string(kind)] = hex_of(std::span(bytes).first(length));
  }
  // An ETag is the MD5 of an object that came in one part, unless the user's own key encrypts it.
  std::string tag = to_lower(reply.header("etag"));
  std::erase(tag, '"');
  if (stated.empty() && tag.size() == 32 &&
      tag.find_first_not_of("0123456789abcdef") == std::string::npos &&
      !reply.header("x-amz-server-side-encryption").starts_with("aws:kms") &&
      reply.header("x-amz-server-side-encryption-customer-algorithm").empty())
    stated[std::string(kTagAsMd5)] = tag;
  return stated;
}

}  // namespace talus
