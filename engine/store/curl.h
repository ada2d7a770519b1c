// libcurl, loaded by the first run that is given a URL: it brings some thirty libraries.
#pragma once

#include <curl/curl.h>

#include <optional>

#include "core/late_library.h"
#include "core/result.h"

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
  X(curl_slist_append)          \
  X(curl_slist_free_all)

struct Curl {
  TALUS_CURL_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

inline Result<const Curl*> load_curl() {
  static const std::optional<Curl> loaded = []() -> std::optional<Curl> {
    LateLibrary library(TALUS_CURL_LIBRARY);
    Curl functions;
    TALUS_CURL_FUNCTIONS(TALUS_FIND_FUNCTION)
    if (!library.is_complete() || functions.curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
      return std::nullopt;
    return functions;
  }();
  if (loaded) return &*loaded;
  return with_reaction(
      Reaction::stop_run,
      fail(Code::io_error, "a URL needs libcurl, but " TALUS_CURL_LIBRARY " cannot be loaded"));
}

}  // namespace talus
