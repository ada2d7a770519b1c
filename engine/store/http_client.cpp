#include "store/http_client.h"

#include <cmath>

#include "core/text.h"
#include "store/http_attempt.h"
#include "store/url.h"

namespace talus {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

constexpr int kMostRedirects = 10;
constexpr int kMostFaults = 8;

/// How many of the faults that a request may have this one uses up.
int weight_of(CURLcode outcome) {
  switch (outcome) {
    case CURLE_PARTIAL_FILE:
    case CURLE_GOT_NOTHING:
    case CURLE_SEND_ERROR:
    case CURLE_RECV_ERROR:
    case CURLE_HTTP2:
    case CURLE_HTTP2_STREAM: return 1;
    case CURLE_OPERATION_TIMEDOUT:
    case CURLE_COULDNT_CONNECT:
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_SSL_CONNECT_ERROR: return 3;
    default: return kMostFaults;
  }
}

bool is_busy(const Reply& reply) { return reply.status == 429 || reply.status == 503; }

bool may_pass(const Request& request, const Reply& reply) {
  if (reply.status == 408 || reply.status == 429 || reply.status >= 500)
    return reply.status != 501 && reply.status != 507;
  // Amazon may say 200 before it knows how the completion of an upload ends.
  if (reply.status / 100 != 4 && request.method != "POST") return false;
  constexpr std::array<std::string_view, 7> kPassing{
      "RequestTimeout",   "PriorRequestNotComplete", "BadDigest", "ConditionalRequestConflict",
      "OperationAborted", "InternalError",           "SlowDown"};
  return std::ranges::count(kPassing, reply.error_field("Code")) > 0;
}

Status check_redirect(const std::string& from, const std::string& to, int count) {
  const auto is_secure = [](const std::string& url) {
    return equals_any_case(Url::of(url).scheme, "https");
  };
  if (count > kMostRedirects) return fail(Code::io_error, "the server redirects in a loop");
  if (!is_on_web(to) || (is_secure(from) && !is_secure(to)))
    return fail(Code::io_error, "the server redirects to an address that is not secure");
  return {};
}

/// A password is for the server that it was given with.
std::string with_password_of(const std::string& first, const std::string& next) {
  Url url = Url::of(next);
  if (url.user.empty() && equals_any_case(url.origin(), Url::of(first).origin()))
    url.user = Url::of(first).user;
  return url.whole();
}

/// Puts what has come before in front of a reply, if that goes on with it.
void join(Reply earlier, Reply& reply) {
  const auto head = content_range_of(earlier);
  const auto tail = content_range_of(reply);
  if (!head || !tail || head->first + head->length != tail->first || head->total != tail->total ||
      !reply.agrees_with(earlier))
    return;
  reply.body = std::move(earlier.body += reply.body);
  reply.size = reply.body.size();
  reply.headers["content-range"] =
      fmt::format("bytes {}-{}/{}", head->first, head->first + reply.size - 1, head->total);
}

/// RFC 9110 lets a server send less than the range that it is asked for.
bool is_short_of(ByteRange wanted, const Reply& reply) {
  const auto got = content_range_of(reply);
  return got && got->first == wanted.offset &&
         got->first + got->length < std::min(wanted.end(), got->total);
}

}  // namespace

struct HttpClient::Transfer {
  Request request;
  std::promise<Result<Reply>> promise;
  Exchange::weak_type wanted;
  std::unique_ptr<HttpAttempt> attempt;
  Admission* server = nullptr;
  std::string first_url;
  std::string url;
  std::string redirected_to;
  std::optional<Reply> start;  // of a range that comes in pieces
  bool is_alone = false;
  bool is_done = false;
  int redirects = 0;
  double faults = 0;
  Clock::time_point due;
};

Result<std::unique_ptr<HttpClient>> HttpClient::open(std::size_t most_in_flight) {
  return std::make_unique<HttpClient>(*TRY(load_curl()), most_in_flight);
}

HttpClient::HttpClient(const Curl& curl, std::size_t most_in_flight)
    : curl_(curl),
      cookies_(curl.curl_share_init(), curl.curl_share_cleanup),
      multi_(curl.curl_multi_init(), curl.curl_multi_cleanup),
      most_in_flight_(most_in_flight) {
  if (!multi_ || !cookies_) throw std::bad_alloc();
  (curl.curl_share_setopt)(cookies_.get(), CURLSHOPT_SHARE, CURL_LOCK_DATA_COOKIE);
  (curl.curl_multi_setopt)(multi_.get(), CURLMOPT_MAXCONNECTS, static_cast<long>(most_in_flight_));
  thread_ = std::jthread(std::bind_front(&HttpClient::serve, this));
}

HttpClient::~HttpClient() {
  thread_.request_stop();
  curl_.curl_multi_wakeup(multi_.get());
}

Exchange HttpClient::send(Request request) {
  const std::lock_guard lock(mutex_);
  Transfer& transfer = arrived_.emplace_back(Transfer{std::move(request)});
  auto exchange =
      std::make_shared<const std::shared_future<Result<Reply>>>(transfer.promise.get_future());
  transfer.wanted = exchange;
  curl_.curl_multi_wakeup(multi_.get());
  return exchange;
}

void HttpClient::serve(const std::stop_token& stop) {
  std::list<Transfer> transfers;
  while (!stop.stop_requested()) {
    if (const std::lock_guard lock(mutex_); !arrived_.empty())
      transfers.splice(transfers.end(), arrived_);
    tend(transfers);
    int count = 0;
    curl_.curl_multi_perform(multi_.get(), &count);
    bool has_news = false;
    while (const CURLMsg* message = curl_.curl_multi_info_read(multi_.get(), &count)) {
      has_news = true;
      conclude(*std::ranges::find_if(transfers,
                                     [&](const Transfer& one) {
                                       return one.attempt &&
                                              one.attempt->handle() == message->easy_handle;
                                     }),
               message->data.result);
    }
    if (!has_news)
      curl_.curl_multi_poll(multi_.get(), nullptr, 0, transfers.empty() ? 10'000 : 20, nullptr);
  }
  for (Transfer& transfer : transfers) transfer.wanted.reset();
  tend(transfers);
}

/// Ends what is late or unwanted, and starts what is due.
void HttpClient::tend(std::list<Transfer>& transfers) {
  std::size_t in_flight = 0;
  for (Transfer& transfer : transfers) {
    if (transfer.attempt && (transfer.wanted.expired() || transfer.attempt->is_overdue()))
      conclude(transfer, CURLE_OPERATION_TIMEDOUT);
    in_flight += transfer.attempt ? 1 : 0;
  }
  transfers.remove_if([](const Transfer& transfer) {
    return transfer.is_done || (transfer.wanted.expired() && !transfer.attempt);
  });
  for (Transfer& transfer : transfers) {
    if (in_flight == most_in_flight_) return;
    if (!transfer.attempt && transfer.due <= Clock::now() && start(transfer)) ++in_flight;
  }
}

bool HttpClient::start(Transfer& transfer) {
  if (transfer.server != nullptr && !transfer.server->has_room()) return false;
  const Request& request = transfer.request;
  Route route = request.route();
  transfer.first_url = route.url;
  if (transfer.redirected_to.empty()) transfer.redirected_to = request.shortcut;
  if (!transfer.redirected_to.empty()) {
    route.url = with_password_of(transfer.first_url, transfer.redirected_to);
    route.headers.clear();
  }
  transfer.url = route.url;
  transfer.server = &servers_[Url::of(route.url).origin()];
  if (!transfer.server->has_room()) return false;
  transfer.is_alone = transfer.server->is_gentlest();
  transfer.server->begin();
  transfer.attempt = std::make_unique<HttpAttempt>(curl_, request, route, cookies_.get(),
                                                   transfer.start ? transfer.start->size : 0);
  curl_.curl_multi_add_handle(multi_.get(), transfer.attempt->handle());
  return true;
}

bool HttpClient::tries_again(Transfer& transfer, const Result<Reply>& reply, int outcome) {
  constexpr std::int64_t kLongestPause = 60;
  if (reply && !may_pass(transfer.request, *reply)) return false;
  // A request is hardly to blame for being one of too many.
  transfer.faults += !reply ? weight_of(static_cast<CURLcode>(outcome))
                     : is_busy(*reply) && !transfer.is_alone ? 1.0 / 8
                                                             : 1;
  if (transfer.faults >= kMostFaults) return false;
  const double pause =
      25 * std::exp2(transfer.faults) * std::uniform_real_distribution(0.5, 1.5)(jitter_);
  transfer.due = Clock::now() + milliseconds(std::lround(pause)) +
                 std::chrono::seconds(reply ? std::min(reply->retry_after, kLongestPause) : 0);
  transfer.redirects = 0;
  return true;
}

void HttpClient::conclude(Transfer& transfer, int outcome) {
  const std::unique_ptr<HttpAttempt> attempt = std::move(transfer.attempt);
  curl_.curl_multi_remove_handle(multi_.get(), attempt->handle());
  Result<Reply> reply = attempt->finish(static_cast<CURLcode>(outcome));
  Request& request = transfer.request;
  const std::string redirected_to = std::exchange(transfer.redirected_to, {});
  const bool is_refused = reply && reply->status >= 300;
  std::exchange(transfer.server, nullptr)->end(reply && is_busy(*reply));
  if (is_refused && redirected_to.empty() && request.learns_from && request.learns_from(*reply) &&
      ++transfer.redirects <= kMostRedirects)
    return;

  // What is sent stays with the server that it was meant for.
  const std::string next = is_refused && request.only_reads() ? attempt->next_url() : "";
  if (!next.empty()) {
    const Status allowed = check_redirect(transfer.url, next, ++transfer.redirects);
    transfer.redirected_to = next;
    if (allowed) return;
    reply = Failure(allowed.error());
  } else if (((!reply || (is_refused && !is_busy(*reply))) &&
              !std::exchange(request.shortcut, {}).empty()) ||
             tries_again(transfer, reply, outcome)) {
    return;
  } else if (reply && reply->status == 206 && request.range) {
    // A server that deals out crumbs must not keep us for ever.
    if (reply->size < kKiB) transfer.faults += 1.0 / 32;
    if (auto earlier = std::exchange(transfer.start, {})) join(std::move(*earlier), *reply);
    if (is_short_of(*request.range, *reply) && transfer.faults < kMostFaults) {
      transfer.start = std::move(*reply);
      transfer.redirected_to = redirected_to;
      return;
    }
  }
  if (reply) {
    reply->redirected_to = redirected_to;
    reply->is_repeated = transfer.faults >= 1 || attempt->has_reconnected();
  }
  transfer.is_done = true;
  transfer.promise.set_value(std::move(reply));
}

}  // namespace talus
