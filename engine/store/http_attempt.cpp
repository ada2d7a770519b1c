#include "store/http_attempt.h"

#include "core/text.h"
#include "store/machine.h"
#include "store/url.h"

namespace talus {
namespace {

constexpr long kSecondsToConnect = 15;
constexpr std::uint64_t kSlowestBytesPerSecond = kKiB;
constexpr std::uint64_t kMostHeaderBytes = 256 * kKiB;
constexpr std::uint64_t kMostInRefusal = 16 * kKiB;
constexpr std::uint64_t kMostOfUnstatedLength = 1024 * kMiB;

}  // namespace

HttpAttempt::HttpAttempt(const Curl& curl, const Request& request, const Route& route,
                         CURLSH* cookies, std::uint64_t received)
    : curl_(curl),
      request_(request),
      headers_(nullptr, curl.curl_slist_free_all),
      handle_(curl.curl_easy_init(), curl.curl_easy_cleanup) {
  if (!handle_) throw std::bad_alloc();
  std::vector<std::string> lines = route.headers;
  for (const auto& [name, value] : request.headers)
    lines.push_back(fmt::format("{}: {}", name, value));
  if (const auto& range = request.range)
    lines.push_back(fmt::format("Range: bytes={}-{}", range->offset + received, range->end() - 1));
  // To ask first whether the body is welcome would take a round trip.
  if (!request.only_reads()) lines.emplace_back("Expect:");
  for (const std::string& line : lines)
    headers_.reset(curl.curl_slist_append(headers_.release(), line.c_str()));
  // People paste addresses with spaces and accents in them.
  set(CURLOPT_URL, percent_encoded(route.url, "%!#$&'()*+,/:;=?@[]").c_str());
  set(CURLOPT_PROTOCOLS_STR, "http,https");
  set(CURLOPT_PATH_AS_IS, 1L);
  set(CURLOPT_HTTPHEADER, headers_.get());
  set(CURLOPT_USERAGENT, "talus/" TALUS_VERSION);
  set(CURLOPT_NOBODY, request.method == "HEAD" ? 1L : 0L);
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_QUICK_EXIT, 1L);  // does not wait for a name server
  set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
  set(CURLOPT_BUFFERSIZE,
      static_cast<long>(std::clamp(request.most_bytes / 8, 16 * kKiB, 128 * kKiB)));
  set(CURLOPT_CONNECTTIMEOUT, kSecondsToConnect);
  set(CURLOPT_LOW_SPEED_LIMIT, 1L);
  set(CURLOPT_LOW_SPEED_TIME, patience_in_seconds());
  set(CURLOPT_ERRORBUFFER, complaint_.data());
  set(CURLOPT_HEADERFUNCTION, &on_header);
  set(CURLOPT_HEADERDATA, this);
  set(CURLOPT_WRITEFUNCTION, &on_body);
  set(CURLOPT_WRITEDATA, this);
  for (const char* name : {"SSL_CERT_FILE", "CURL_CA_BUNDLE", "AWS_CA_BUNDLE"}) {
    if (const std::string file(environment(name)); !file.empty()) set(CURLOPT_CAINFO, file.c_str());
  }
  if (!route.authorities.empty()) set(CURLOPT_CAINFO, route.authorities.c_str());
  if (request.logs_in) {
    set(CURLOPT_SHARE, cookies);
    set(CURLOPT_COOKIEFILE, "");  // no file, but cookies are taken and sent
    set(CURLOPT_NETRC, long{CURL_NETRC_OPTIONAL});
    if (const std::string file(environment("NETRC")); !file.empty())
      set(CURLOPT_NETRC_FILE, file.c_str());
  }
  if (!request.only_reads()) set_body();
}

void HttpAttempt::set_body() {
  set(CURLOPT_CUSTOMREQUEST, std::string(request_.method).c_str());
  set(CURLOPT_PREREQFUNCTION, &on_sending);
  set(CURLOPT_PREREQDATA, this);
  if (request_.method == "DELETE") return;
  set(CURLOPT_UPLOAD, 1L);
  set(CURLOPT_INFILESIZE_LARGE,
      static_cast<curl_off_t>(request_.file ? request_.part.length : request_.text.size()));
  set(CURLOPT_READFUNCTION, &on_room);
  set(CURLOPT_READDATA, this);
  set(CURLOPT_SEEKFUNCTION, &on_seek);
  set(CURLOPT_SEEKDATA, this);
}

/// A bucket may take minutes to join the parts of a large upload.
long HttpAttempt::patience_in_seconds() const {
  return request_.method == "PUT" ? 30 : request_.text.empty() ? 15 : 300;
}

std::size_t HttpAttempt::on_room(char* room, std::size_t /*one*/, std::size_t length, void* self) {
  auto& attempt = *static_cast<HttpAttempt*>(self);
  const Request& request = attempt.request_;
  if (!request.file) {
    length = request.text.copy(room, length, attempt.sent_);
  } else {
    length = std::min<std::uint64_t>(length, request.part.length - attempt.sent_);
    if (!read_all(request.file->get(), std::as_writable_bytes(std::span(room, length)),
                  request.part.offset + attempt.sent_)) {
      attempt.trouble_ = system_failure("read the output back from TMPDIR");
      return CURL_READFUNC_ABORT;
    }
  }
  attempt.sent_ += length;
  return length;
}

int HttpAttempt::on_seek(void* self, curl_off_t offset, int /*from_start*/) {
  static_cast<HttpAttempt*>(self)->sent_ = offset;
  return CURL_SEEKFUNC_OK;
}

int HttpAttempt::on_sending(void* self, char* /*theirs*/, char* /*ours*/, int /*port*/,
                            int /*own_port*/) {
  ++static_cast<HttpAttempt*>(self)->sendings_;
  return CURL_PREREQFUNC_OK;
}

bool HttpAttempt::is_overdue() const {
  const auto seconds =
      std::chrono::duration_cast<std::chrono::seconds>(std::chrono::steady_clock::now() - began_)
          .count();
  // Only a body of a stated length earns time, or an endless one would never be late.
  const std::uint64_t earned = reply_.size / kSlowestBytesPerSecond;
  return std::cmp_greater(seconds, patience_in_seconds() + sent_ / kSlowestBytesPerSecond +
                                       (reply_.headers.contains("content-length")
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
  curl_off_t pause = 0;
  (curl_.curl_easy_getinfo)(handle(), CURLINFO_RETRY_AFTER, &pause);
  reply_.retry_after = std::max<curl_off_t>(pause, 0);
  return std::move(reply_);
}

}  // namespace talus
