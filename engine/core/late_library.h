// A library that is loaded by the first run that needs it, so that all others start sooner.
//
// Its functions are listed in a macro LIST(X). A struct of LIST(TALUS_DECLARE_FUNCTION) holds them,
// and TALUS_LOAD fills one.
#pragma once

#include <dlfcn.h>

#include "core/result.h"
#include "kernels/dtype.h"

namespace talus {

/// It stays loaded for the life of the process.
class LateLibrary {
 public:
  explicit LateLibrary(const char* name) : handle_(dlopen(name, RTLD_LAZY | RTLD_LOCAL)) {
    if (handle_ == nullptr) note_failure();
  }

  template <class Function>
  void find(const char* name, Function*& function) {
    if (!reason_.empty()) return;
    function = reinterpret_cast<Function*>(dlsym(handle_, name));
    if (function == nullptr) note_failure();
  }

  /// The loader's, if it could not load the library or find all that was asked of it.
  [[nodiscard]] const std::string& reason() const { return reason_; }

 private:
  void note_failure() {
    const char* reason = dlerror();  // NOLINT(concurrency-mt-unsafe): each thread has its own
    reason_ = reason != nullptr ? reason : "a function is null";
  }

  void* handle_;
  std::string reason_;
};

}  // namespace talus

// NOLINTBEGIN(bugprone-macro-parentheses): they declare things
#define TALUS_DECLARE_FUNCTION(name) decltype(&::name) name = nullptr;
#define TALUS_FIND_FUNCTION(name) library.find(#name, functions.name);

/// A Result with the functions. `need` begins the message, as in "parity needs ISA-L".
#define TALUS_LOAD(Functions, LIST, file, need)                                            \
  [&]() -> Result<Functions> {                                                             \
    LateLibrary library(file);                                                             \
    Functions functions;                                                                   \
    LIST(TALUS_FIND_FUNCTION)                                                              \
    if (library.reason().empty()) return functions;                                        \
    return fail(Code::io_error, "{}, which cannot be loaded: {}", need, library.reason()); \
  }()
// NOLINTEND(bugprone-macro-parentheses)
