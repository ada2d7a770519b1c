// A small HTTP server on libmicrohttpd, which is loaded only by a run that serves.
#pragma once

#include <functional>
#include <memory>

#include "core/result.h"

namespace talus {

struct HttpRequest {
  std::string_view path;
  std::string_view host;  ///< as the client names it
};

struct HttpAnswer {
  unsigned status = 200;
  std::string_view media_type = "text/plain; charset=utf-8";
  std::string body;
  bool is_gzipped = false;
};

/// It serves until it is destroyed, and answers only GET and HEAD. On loopback it refuses a request
/// that names another host, since that is how a web page would get at it.
class HttpServer {
 public:
  /// Threads call it at the same time.
  using Handler = std::function<HttpAnswer(const HttpRequest&)>;

  /// Port 0 takes any that is free. All connections share the threads, of which there are at
  /// least 2.
  static Result<std::unique_ptr<HttpServer>> start(const std::string& host, std::uint16_t port,
                                                   unsigned threads, Handler handler);

  [[nodiscard]] const std::string& url() const { return url_; }

 private:
  struct Callbacks;

  Handler handler_;
  bool is_on_loopback_ = false;
  std::string url_;
  std::shared_ptr<void> daemon_;
};

}  // namespace talus
