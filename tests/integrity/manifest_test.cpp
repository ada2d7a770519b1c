#include "integrity/digest_list.h"

#include <doctest/doctest.h>

namespace talus {

TEST_CASE("a manifest's line gives its path in every style") {
  const std::string md5(32, 'a');
  const auto path_in = [](const std::string& line, bool is_bagit = false) {
    const auto files = parse_manifest("# a comment\r\n\r\n" + line + "\r\n", is_bagit);
    return files ? files->at(0).path : "refused";
  };
  CHECK(path_in(md5 + "  a b.txt") == "a b.txt");
  CHECK(path_in(md5 + " *a") == "a");
  CHECK(path_in(md5 + "   a") == " a");
  CHECK(path_in(md5 + "  sub\\a") == "sub/a");
  CHECK(path_in("\\" + md5 + R"(  a\\b\nc)") == "a\\b\nc");
  CHECK(path_in("MD5 (a (1).txt) = " + md5) == "a (1).txt");
  CHECK(path_in("MD5(a)= " + md5) == "a");
  CHECK(path_in(md5 + " \t data/100%25%0a", true) == "data/100%\n");
  CHECK(path_in("SHA256 (a) = " + md5) == "refused");
  CHECK(path_in(md5 + "a  a") == "refused");
  CHECK(path_in(md5) == "refused");
}

}  // namespace talus
