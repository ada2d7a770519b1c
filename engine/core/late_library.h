// A library that is loaded by the first run that needs it, so that all others start sooner.
//
// Its functions are listed in a macro LIST(X). A struct of LIST(TALUS_DECLARE_FUNCTION) holds them,
// and LIST(TALUS_FIND_FUNCTION) fills such a struct `functions` from a LateLibrary `library`.
#pragma once

#include <dlfcn.h>

#include "kernels/dtype.h"

namespace talus {

/// It stays loaded for the life of the process.
class LateLibrary {
 public:
  explicit LateLibrary(const char* name) : handle_(dlopen(name, RTLD_LAZY | RTLD_LOCAL)) {}

  template <class Function>
  void find(const char* name, Function*& function) {
    function = handle_ != nullptr ? reinterpret_cast<Function*>(dlsym(handle_, name)) : nullptr;
    is_complete_ &= function != nullptr;
  }

  /// Whether it could be loaded, and had all that was asked of it.
  [[nodiscard]] bool is_complete() const { return is_complete_; }

 private:
  void* handle_;
  bool is_complete_ = true;
};

}  // namespace talus

// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a member
#define TALUS_DECLARE_FUNCTION(name) decltype(&::name) name = nullptr;
#define TALUS_FIND_FUNCTION(name) library.find(#name, functions.name);
