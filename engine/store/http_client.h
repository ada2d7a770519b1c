// Keeps many requests in flight on one thread, over connections that are used again. It follows
// redirects, and tries again after a fault that may pass.
#pragma once

#include <future>
#include <list>
#include <mutex>
#include <stop_token>
#include <thread>

#include "core/handle.h"
#include "store/http.h"

namespace talus {

struct Curl;

/// A request that is under way. It is dropped with its last copy.
using Exchange = std::shared_ptr<const std::shared_future<Result<Reply>>>;

class HttpClient : Pinned {
 public:
  static Result<std::unique_ptr<HttpClient>> open();
  explicit HttpClient(const Curl& curl);
  ~HttpClient();

  /// Threads may call at the same time. A refusal is a reply too.
  Exchange send(Request request);

 private:
  struct Transfer;
  void serve(const std::stop_token& stop);
  void tend(std::list<Transfer>& transfers);
  void conclude(Transfer& transfer, int outcome);

  const Curl& curl_;
  std::shared_ptr<void> multi_;
  std::size_t most_in_flight_;
  std::mutex mutex_;
  std::list<Transfer> arrived_;
  std::jthread thread_;
};

}  // namespace talus
