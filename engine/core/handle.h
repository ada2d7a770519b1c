// Ownership of an object from a C library.
#pragma once

#include <memory>

namespace talus {

template <auto kRelease>
struct Releaser {
  template <class T>
  void operator()(T* object) const {
    kRelease(object);
  }
};

template <class T, auto kRelease>
using Handle = std::unique_ptr<T, Releaser<kRelease>>;

}  // namespace talus
