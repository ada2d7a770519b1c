#include "store/http_client.h"

#include "core/text.h"
#include "store/http_attempt.h"
#include "store/machine.h"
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

bool may_pass(const Reply& reply) {
  return reply.status == 408 || reply.status == 429 || reply.status / 100 == 5;
}

}  // namespace

struct HttpClient::Transfer {
  Request request;
  std::promise<Result<Reply>> promise;
  Exchange::weak_type wanted;
  std::unique_ptr<HttpAttempt> attempt;
  std::string url;
  bool is_redirected = false;
  bool is_done = false;
  int redirects = 0;
  int faults = 0;
  Clock::time_point due;
};

Result<std::unique_ptr<HttpClient>> HttpClient::open() {
  return std::make_unique<HttpClient>(*TRY(load_curl()));
}

HttpClient::HttpClient(const Curl& curl)
    : curl_(curl),
      multi_(curl.curl_multi_init(), curl.curl_multi_cleanup),
      most_in_flight_(std::clamp<std::uint64_t>(usable_descriptors() / 4, 1, 128)) {
  if (!multi_) throw std::bad_alloc();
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
    if (transfer.attempt || transfer.due > Clock::now()) continue;
    const Route route = transfer.is_redirected ? Route{transfer.url} : transfer.request.route();
    transfer.url = route.url;
    transfer.attempt = std::make_unique<HttpAttempt>(curl_, transfer.request, route);
    curl_.curl_multi_add_handle(multi_.get(), transfer.attempt->handle());
    ++in_flight;
  }
}

void HttpClient::conclude(Transfer& transfer, int outcome) {
  const std::unique_ptr<HttpAttempt> attempt = std::move(transfer.attempt);
  curl_.curl_multi_remove_handle(multi_.get(), attempt->handle());
  Result<Reply> reply = attempt->finish(static_cast<CURLcode>(outcome));
  const bool was_redirected = std::exchange(transfer.is_redirected, false);
  const auto& learns_from = transfer.request.learns_from;
  if (reply && reply->status >= 300 && !was_redirected && learns_from && learns_from(*reply) &&
      ++transfer.redirects <= kMostRedirects)
    return;

  if (const std::string next = reply ? attempt->next_url() : ""; !next.empty()) {
    const auto is_secure = [](const std::string& url) {
      return equals_any_case(Url::of(url).scheme, "https");
    };
    if (++transfer.redirects > kMostRedirects) {
      reply = fail(Code::io_error, "the server redirects in a loop");
    } else if (!is_on_web(next) || (is_secure(transfer.url) && !is_secure(next))) {
      reply = fail(Code::io_error, "the server redirects to an address that is not secure");
    } else {
      transfer.url = next;
      transfer.is_redirected = true;
      return;
    }
  } else if ((!reply || may_pass(*reply)) &&
             (transfer.faults += reply ? 1 : weight_of(static_cast<CURLcode>(outcome))) <
                 kMostFaults) {
    const int asked =
        reply ? parse_number<std::uint16_t>(reply->header("retry-after")).value_or(0) : 0;
    transfer.due =
        Clock::now() + milliseconds(std::max(25 << transfer.faults, 1000 * std::min(asked, 10)));
    transfer.redirects = 0;
    return;
  }
  transfer.is_done = true;
  transfer.promise.set_value(std::move(reply));
}

}  // namespace talus
