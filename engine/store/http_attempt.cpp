#include "store/http_attempt.h"

#include "core/text.h"
#include "store/machine.h"
#include "store/url.h"

namespace talus {
namespace {

constexpr long kPatienceInSeconds = 15;
constexpr std::uint64_t kSlowestBytesPerSecond = kKiB;
constexpr std::uint64_t kMostHeaderBytes = 256 * kKiB;
constexpr std::uint64_t kMostInRefusal = 16 * kKiB;
constexpr std::uint64_t kMostOfUnstatedLength = 1024 * kMiB;

}  // namespace

HttpAttempt::HttpAttempt(const Curl& curl, const Request& request, const Route& route)
    : curl_(curl),
      request_(request),
      headers_(nullptr, curl.curl_slist_free_all),
      handle_(curl.curl_easy_init(), curl.curl_easy_cleanup) {
  if (!handle_) throw std::bad_alloc();
  for (const auto* lines : {&request.headers, &route.headers}) {
    for (const std::string& line : *lines)
      headers_.reset(curl.curl_slist_append(headers_.release(), line.c_str()));
  }
  const auto set = [&](CURLoption option, auto value) {
    (curl.curl_easy_setopt)(handle(), option, value);
  };
  // People paste addresses with spaces and accents in them.
  set(CURLOPT_URL, percent_encoded(route.url, "%!#$&'()*+,/:;=?@[]").c_str());
  set(CURLOPT_PROTOCOLS_STR, "http,https");
  set(CURLOPT_PATH_AS_IS, 1L);
  set(CURLOPT_HTTPHEADER, headers_.get());
  set(CURLOPT_USERAGENT, "talus/" TALUS_VERSION);
  set(CURLOPT_NOBODY, request.is_head ? 1L : 0L);
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_QUICK_EXIT, 1L);  // does not wait for a name server
  set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
  set(CURLOPT_BUFFERSIZE,
      static_cast<long>(std::clamp(request.most_bytes / 8, 16 * kKiB, 128 * kKiB)));
  set(CURLOPT_CONNECTTIMEOUT, kPatienceInSeconds);
  set(CURLOPT_LOW_SPEED_LIMIT, 1L);
  set(CURLOPT_LOW_SPEED_TIME, kPatienceInSeconds);
  set(CURLOPT_ERRORBUFFER, complaint_.data());
  set(CURLOPT_HEADERFUNCTION, &on_header);
  set(CURLOPT_HEADERDATA, this);
  set(CURLOPT_WRITEFUNCTION, &on_body);
  set(CURLOPT_WRITEDATA, this);
  for (const char* name : {"SSL_CERT_FILE", "CURL_CA_BUNDLE", "AWS_CA_BUNDLE"}) {
    if (const std::string file(environment(name)); !file.empty()) set(CURLOPT_CAINFO, file.c_str());
  }
}

bool HttpAttempt::is_overdue() const {
  const auto seconds =
      std::chrono::duration_cast<std::chrono::seconds>(std::chrono::steady_clock::now() - began_)
          .count();
  // Only a body of a stated length earns time, or an endless one would never be late.
  const std::uint64_t earned = reply_.size / kSlowestBytesPerSecond;
  return std::cmp_greater(seconds,
                          kPatienceInSeconds + (reply_.headers.contains("content-length")
                                                    ? earned
                                                    : std::min<std::uint64_t>(earned / 64, 600)));
}

std::size_t HttpAttempt::on_header(char* text, std::size_t /*one*/, std::size_t length,
                                   void* self) {
  auto& attempt = *static_cast<HttpAttempt*>(self);
  attempt.take_header({text, length});
  return attempt.trouble_ ? length : 0;
}

std::size_t HttpAttempt::on_body(char* text, std::size_t /*one*/, std::size_t length, void* self) {
  return static_cast<HttpAttempt*>(self)->take_body({text, length}) ? length : 0;
}

void HttpAttempt::take_header(std::string_view line) {
  if ((header_bytes_ += line.size()) > kMostHeaderBytes)
    trouble_ = fail(Code::limit_exceeded, "the reply's headers do not end");
  if (line.starts_with("HTTP/")) {
    const auto words = words_of(line);
    reply_ = {.status = words.size() > 1 ? parse_number<long>(words[1]).value_or(0) : 0};
  } else if (const auto colon = line.find(':'); colon != std::string_view::npos) {
    reply_.headers[to_lower(line.substr(0, colon))] = trim(line.substr(colon + 1));
  }
}

bool HttpAttempt::take_body(std::string_view bytes) {
  const std::uint64_t most = reply_.status / 100 == 2 ? request_.most_bytes : kMostInRefusal;
  const auto stated = parse_number<std::uint64_t>(reply_.header("content-length"));
  if (reply_.size == 0) reply_.body.reserve(std::min(stated.value_or(0), most));
  reply_.size += bytes.size();
  if (reply_.size > most && !reply_.spool && request_.may_spool && reply_.status == 200) {
    reply_.spool = std::make_shared<const Fd>(nameless_file());
    if (!write_all(reply_.spool->get(), as_bytes(reply_.body)))
      trouble_ = system_failure("keep the download in TMPDIR");
  }
  reply_.body += bytes.substr(0, most - reply_.body.size());
  reply_.is_cut_off = reply_.size > most && !reply_.spool;
  if (reply_.spool && !stated && reply_.size > kMostOfUnstatedLength) {
    trouble_ = fail(Code::limit_exceeded, "the reply states no length, and goes on beyond {}",
                    format_size(kMostOfUnstatedLength));
  } else if (reply_.spool && !write_all(reply_.spool->get(), as_bytes(bytes))) {
    trouble_ = system_failure("keep the download in TMPDIR");
  }
  return trouble_ && !reply_.is_cut_off;
}

std::string HttpAttempt::next_url() const {
  const char* url = nullptr;
  (curl_.curl_easy_getinfo)(handle(), CURLINFO_REDIRECT_URL, &url);
  return url != nullptr ? url : "";
}

Result<Reply> HttpAttempt::finish(CURLcode outcome) {
  TRY(Status(trouble_));
  if (outcome == CURLE_OPERATION_TIMEDOUT) return fail(Code::io_error, "the server has stalled");
  if (outcome != CURLE_OK && !reply_.is_cut_off)
    return fail(
        Code::io_error, "{}",
        printable(complaint_[0] != '\0' ? complaint_.data() : curl_.curl_easy_strerror(outcome)));
  if (const time_t time =
          curl_.curl_getdate(std::string(reply_.header("last-modified")).c_str(), nullptr);
      time >= 0)
    reply_.last_modified = std::min<std::int64_t>(time, 9'000'000'000);
  return std::move(reply_);
}

}  // namespace talus
