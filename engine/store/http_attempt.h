// One request and its reply, on a libcurl handle of its own.
#pragma once

#include <curl/curl.h>

#include <array>
#include <chrono>

#include "core/handle.h"
#include "core/late_library.h"
#include "core/result.h"
#include "store/http.h"

namespace talus {

#define TALUS_CURL_FUNCTIONS(X) \
  X(curl_easy_cleanup)          \
  X(curl_easy_getinfo)          \
  X(curl_easy_init)             \
  X(curl_easy_setopt)           \
  X(curl_easy_strerror)         \
  X(curl_getdate)               \
  X(curl_global_init)           \
  X(curl_multi_add_handle)      \
  X(curl_multi_cleanup)         \
  X(curl_multi_info_read)       \
  X(curl_multi_init)            \
  X(curl_multi_perform)         \
  X(curl_multi_poll)            \
  X(curl_multi_remove_handle)   \
  X(curl_multi_setopt)          \
  X(curl_multi_wakeup)          \
  X(curl_share_cleanup)         \
  X(curl_share_init)            \
  X(curl_share_setopt)          \
  X(curl_slist_append)          \
  X(curl_slist_free_all)

struct Curl {
  TALUS_CURL_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

inline Result<const Curl*> load_curl() {
  static const Result<Curl> loaded =
      TALUS_LOAD(Curl, TALUS_CURL_FUNCTIONS, TALUS_CURL_LIBRARY, "a URL needs libcurl");
  static const bool is_ready = loaded && loaded->curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
  if (is_ready) return &*loaded;
  return with_reaction(Reaction::stop_run, loaded ? fail(Code::io_error, "libcurl cannot start")
                                                  : Failure(loaded.error()));
}

class HttpAttempt : Pinned {
 public:
  /// `request` must outlive it. So many bytes of its range have been `received` before.
  HttpAttempt(const Curl& curl, const Request& request, const Route& route, CURLSH* cookies,
              std::uint64_t received);

  [[nodiscard]] CURL* handle() const { return handle_.get(); }
  /// Whether it has taken longer than so many bytes can need.
  [[nodiscard]] bool is_overdue() const;
  /// Empty unless the reply is a redirect.
  [[nodiscard]] std::string next_url() const;
  /// Whether libcurl has sent the request again, after a connection broke.
  [[nodiscard]] bool has_reconnected() const { return sendings_ > 1; }
  /// `outcome` is libcurl's.
  Result<Reply> finish(CURLcode outcome);

 private:
  static std::size_t on_header(char* text, std::size_t /*one*/, std::size_t length, void* self);
  static std::size_t on_body(char* text, std::size_t /*one*/, std::size_t length, void* self);
  static std::size_t on_room(char* room, std::size_t /*one*/, std::size_t length, void* self);
  static int on_seek(void* self, curl_off_t offset, int /*from_start*/);
  static int on_sending(void* self, char* /*theirs*/, char* /*ours*/, int /*port*/,
                        int /*own_port*/);
  template <class T>
  void set(CURLoption option, T value) {
    (curl_.curl_easy_setopt)(handle(), option, value);
  }
  void set_body();
  [[nodiscard]] long patience_in_seconds() const;
  void take_header(std::string_view line);
  bool take_body(std::string_view bytes);

  const Curl& curl_;
  const Request& request_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  Reply reply_;
  std::uint64_t header_bytes_ = 0;
  std::uint64_t sent_ = 0;
  int sendings_ = 0;
  Status trouble_;
  std::array<char, CURL_ERROR_SIZE> complaint_{};
  std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers_;
  std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> handle_;
};

}  // namespace talus
