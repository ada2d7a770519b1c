// A temporary folder for one test.
#pragma once

#include <doctest/doctest.h>

#include <cstdlib>
#include <filesystem>

#include "core/handle.h"

namespace talus::test {

struct Folder : Pinned {
  Folder() {
    std::string name = std::filesystem::temp_directory_path() / "talus-test-XXXXXX";
    REQUIRE(mkdtemp(name.data()) != nullptr);
    path = name;
  }
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path;
};

}  // namespace talus::test
