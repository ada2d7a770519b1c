// One request and its reply, on a libcurl handle of its own.
#pragma once

#include <array>
#include <chrono>

#include "core/handle.h"
#include "store/curl.h"
#include "store/http.h"

namespace talus {

class HttpAttempt : Pinned {
 public:
  /// `request` must outlive it.
  HttpAttempt(const Curl& curl, const Request& request, const Route& route);

  [[nodiscard]] CURL* handle() const { return handle_.get(); }
  /// Whether it has taken longer than so many bytes can need.
  [[nodiscard]] bool is_overdue() const;
  /// Empty unless the reply is a redirect.
  [[nodiscard]] std::string next_url() const;
  /// `outcome` is libcurl's.
  Result<Reply> finish(CURLcode outcome);

 private:
  static std::size_t on_header(char* text, std::size_t /*one*/, std::size_t length, void* self);
  static std::size_t on_body(char* text, std::size_t /*one*/, std::size_t length, void* self);
  void take_header(std::string_view line);
  bool take_body(std::string_view bytes);

  const Curl& curl_;
  const Request& request_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  Reply reply_;
  std::uint64_t header_bytes_ = 0;
  Status trouble_;
  std::array<char, CURL_ERROR_SIZE> complaint_{};
  std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers_;
  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> handle_;
};

}  // namespace talus
