// Keeps many requests in flight on one thread, over connections that are used again. It follows
// redirects, tries again after a fault that may pass, and slows down for a server that is busy.
#pragma once

#include <future>
#include <list>
#include <mutex>
#include <random>
#include <stop_token>
#include <thread>

#include "core/handle.h"
#include "store/http.h"

namespace talus {

struct Curl;

/// A request that is under way. It is dropped with its last copy.
using Exchange = std::shared_ptr<const std::shared_future<Result<Reply>>>;

/// How many requests one server is sent at a time.
class Admission {
 public:
  [[nodiscard]] bool has_room() const { return in_flight_ + 1 <= allowed_; }
  /// Whether it cannot be asked more gently.
  [[nodiscard]] bool is_gentlest() const { return in_flight_ == 0 && allowed_ < 2; }
  void begin() { ++in_flight_; }
  /// A server that is busy has taken no more than the other requests.
  void end(bool was_busy) {
    --in_flight_;
    allowed_ = was_busy ? std::clamp(in_flight_, 1.0, allowed_)
                        : allowed_ + std::max(0.5 / allowed_, 1.0 / 32);
  }

 private:
  double in_flight_ = 0;
  double allowed_ = std::numeric_limits<double>::infinity();
};

class HttpClient : Pinned {
 public:
  static Result<std::unique_ptr<HttpClient>> open(std::size_t most_in_flight);
  HttpClient(const Curl& curl, std::size_t most_in_flight);
  ~HttpClient();

  /// Threads may call at the same time. A refusal is a reply too.
  Exchange send(Request request);

 private:
  struct Transfer;
  void serve(const std::stop_token& stop);
  void tend(std::list<Transfer>& transfers);
  bool start(Transfer& transfer);
  void conclude(Transfer& transfer, int outcome);
  bool tries_again(Transfer& transfer, const Result<Reply>& reply, int outcome);

  const Curl& curl_;
  std::shared_ptr<void> cookies_;
  std::shared_ptr<void> multi_;
  std::size_t most_in_flight_;
  std::map<std::string, Admission> servers_;  // by origin
  std::minstd_rand jitter_{std::random_device()()};
  std::mutex mutex_;
  std::list<Transfer> arrived_;
  std::jthread thread_;
};

}  // namespace talus
