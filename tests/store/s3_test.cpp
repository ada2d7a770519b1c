#include "store/s3.h"

#include <doctest/doctest.h>

#include "codecs/digests.h"
#include "store/http_client.h"
#include "store/program.h"
#include "store/url.h"

namespace talus::test {
namespace {

TEST_CASE("a signature is the one in Amazon's worked example of a listing") {
  const AwsSettings settings{{"AKIAIOSFODNN7EXAMPLE", "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"},
                             "us-east-1"};
  const auto headers =
      signed_headers(settings, "GET", "https://examplebucket.s3.amazonaws.com/?max-keys=2&prefix=J",
                     {}, "20130524T000000Z");
  CHECK(headers.back().ends_with(
      "Signature=34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7"));
}

TEST_CASE("a bucket's host depends on its name and on the region that it turns out to be in") {
  S3 s3({.region = "eu-west-1"});
  Request request;
  s3.address(request, "s3://dem/a b+.tif", {});
  CHECK(request.route().url == "https://dem.s3.eu-west-1.amazonaws.com/a%20b%2B.tif");
  CHECK(!request.learns_from({.status = 301, .headers = {{"x-amz-bucket-region", "x.example/"}}}));
  CHECK(request.learns_from({.status = 301, .headers = {{"x-amz-bucket-region", "us-west-2"}}}));
  CHECK(request.route().url == "https://dem.s3.us-west-2.amazonaws.com/a%20b%2B.tif");
  s3.address(request, "s3://a.b", {{"prefix", "c/"}});
  CHECK(request.route().url == "https://s3.eu-west-1.amazonaws.com/a.b/?prefix=c%2F");
}

TEST_CASE("the settings choose how a bucket is addressed") {
  const auto url_with = [](AwsSettings settings) {
    S3 s3(std::move(settings));
    Request request;
    s3.address(request, "s3://dem/a", {});
    return request.route().url;
  };
  CHECK(url_with({.region = "r", .addressing_style = "path"}) ==
        "https://s3.r.amazonaws.com/dem/a");
  CHECK(url_with({.endpoint = "http://own:9/"}) == "http://own:9/dem/a");
  CHECK(url_with({.endpoint = "http://own:9", .addressing_style = "virtual"}) ==
        "http://dem.own:9/a");
}

TEST_CASE("a command is split as a POSIX shell splits it") {
  using Words = std::vector<std::string>;
  CHECK(shell_words_of(R"( get  "a b"c '' '\"' \ x "\"\n")") ==
        Words{"get", "a bc", "", R"(\")", " x", R"("\n)"});
  CHECK(shell_words_of(" ").empty());
}

TEST_CASE("the requests in flight fall to what a busy server takes, and rise again") {
  Admission server;
  const auto fill = [&] {
    int count = 0;
    for (; count < 64 && server.has_room(); ++count) server.begin();
    return count;
  };
  REQUIRE(fill() == 64);
  for (int left = 64; left > 0; --left) server.end(/*was_busy=*/left > 4);
  int count = fill();
  CHECK(count == 4);
  for (int round = 0; round < 100; ++round, count = fill()) {
    for (int i = 0; i < count; ++i) server.end(/*was_busy=*/false);
  }
  CHECK(count == 64);
}

TEST_CASE("a listing that is cut short is no listing") {
  const auto parse = [](std::string_view inner) {
    return parse_listing(fmt::format("<ListBucketResult>{}</ListBucketResult>", inner));
  };
  CHECK(!parse(""));
  CHECK(!parse("<IsTruncated>true</IsTruncated>"));
  CHECK(parse("<IsTruncated>false</IsTruncated><EncodingType>url</"
              "EncodingType><Contents><Key>a+%2B</Key><Size>1</Size></Contents>")
            ->objects.at(0)
            .key == "a +");
}

TEST_CASE("the CRCs that buckets state have their catalogued check values") {
  for (const auto& [kind, check] : {std::pair{DigestKind::crc32, "cbf43926"},
                                    {DigestKind::crc32c, "e3069283"},
                                    {DigestKind::crc64nvme, "ae8b14860a799888"}}) {
    Digester digester(kind);
    digester.add(as_bytes("1234"));
    digester.add(as_bytes("56789"));
    CHECK(digester.finish() == check);
  }
}

TEST_CASE("an address is shown without its secrets, and a key leads out of no folder") {
  CHECK(Url::of("https://me:p@ss@host:8/a@b?sig=1#x").shown() == "https://host:8/a@b");
  CHECK(Url::of("http://host?sig=/1").shown() == "http://host");
  CHECK(Url::of("s3://bucket/a?b#c").shown() == "s3://bucket/a?b#c");
  CHECK(relative_path_for("../a//./b") == "%2F../a/%2F/%2F./b");
}

}  // namespace
}  // namespace talus::test
