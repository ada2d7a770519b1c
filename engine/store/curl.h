// libcurl, loaded by the first run that is given a URL: it brings some thirty libraries.
#pragma once

#include <curl/curl.h>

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
  static const Result<Curl> loaded =
      TALUS_LOAD(Curl, TALUS_CURL_FUNCTIONS, TALUS_CURL_LIBRARY, "a URL needs libcurl");
  static const bool is_ready = loaded && loaded->curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
  if (is_ready) return &*loaded;
  return with_reaction(Reaction::stop_run, loaded ? fail(Code::io_error, "libcurl cannot start")
                                                  : Failure(loaded.error()));
}

}  // namespace talus
