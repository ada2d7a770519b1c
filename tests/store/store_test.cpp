// One suite for every kind of store. Here it runs on a folder, and e2e/test_stores.py runs it on a
// web server and on a bucket.

#include "store/store.h"

#include <doctest/doctest.h>

#include <fstream>
#include <set>

#include "../support/folder.h"

namespace talus::test {
namespace {

constexpr std::size_t kManyFiles = 1100;  // more than a page of any listing

/// Larger than what any store reads at once.
std::string large_content() {
  std::string bytes(3'000'000, 0);
  for (std::size_t i = 0; i < bytes.size(); ++i) bytes[i] = static_cast<char>(i % 251);
  return bytes;
}

struct Stocked {
  Stocked() {
    // NOLINTNEXTLINE(concurrency-mt-unsafe)
    if (const char* elsewhere = std::getenv("TALUS_TEST_STORE")) {
      root = elsewhere;
      return;
    }
    std::filesystem::create_directory(folder.path / "many");
    for (std::size_t i = 0; i < kManyFiles; ++i)
      std::ofstream(folder.path / "many" / std::to_string(i));
    std::ofstream(folder.path / "small") << "terrain";
    std::ofstream(folder.path / "large") << large_content();
  }

  [[nodiscard]] std::string path(std::string_view name) const { return join_path(root, name); }
  [[nodiscard]] Store& store() const { return context.store_of(root); }

  [[nodiscard]] std::string content_of(std::string_view name) const {
    const auto file = open_file(context, path(name));
    REQUIRE(file);
    Buffer room;
    return std::string(as_text((*file)->view(0, (*file)->size(), room).value()));
  }

  Folder folder;
  std::string root = folder.path;
  Context context{{}};
};

}  // namespace

TEST_CASE_FIXTURE(Stocked, "store: a file has its size, and any range of its bytes") {
  CHECK(content_of("small") == "terrain");
  CHECK(content_of("many/0").empty());
  CHECK(stat_of(context, path("large")).value().size == large_content().size());
  const auto file = open_file(context, path("large")).value();
  for (Buffer room; const std::uint64_t offset : {2'999'000, 1, 1'234'567})
    CHECK(as_text(file->view(offset, 1000, room).value()) == large_content().substr(offset, 1000));
  Buffer room;
  CHECK((file->view(2'999'999, 2, room).error().code == Code::truncated));
  CHECK_FALSE(file->has_changed());
}

TEST_CASE_FIXTURE(Stocked, "store: an open file is the version that stat describes") {
  const FileStamp opened = open_file(context, path("small")).value()->stamp();
  CHECK(opened.is_same_version(stat_of(context, path("small")).value()));
  CHECK_FALSE(opened.is_same_version(stat_of(context, path("large")).value()));
}

TEST_CASE_FIXTURE(Stocked, "store: absence is a value") {
  CHECK(is_absent(stat_of(context, path("absent"))));
  CHECK(is_absent(open_file(context, path("absent"))));
}

TEST_CASE_FIXTURE(Stocked, "store: the pages of a listing name every file once") {
  const auto listing = store().list(path("many"));
  REQUIRE(listing.has_value() == store().has_folders());
  if (!listing) return;
  std::multiset<std::string> names;
  for (Listing::Page page{.is_last = false}; !page.is_last;) {
    page = (*listing)->next_page().value();
    for (const Listing::Entry& entry : page.entries) names.emplace(entry.name);
  }
  CHECK(names.size() == kManyFiles);
  for (std::size_t i = 0; i < kManyFiles; ++i) REQUIRE(names.contains(std::to_string(i)));
}

TEST_CASE_FIXTURE(Stocked, "store: a draft appears whole, and replaces only if it may") {
  if (!require_writable(context, root)) {
    CHECK_FALSE(create_file(context, path("new")));
    CHECK_FALSE(remove_file(context, path("small")));
    CHECK(content_of("small") == "terrain");
    return;
  }
  const auto draft_of = [&](std::string_view text) {
    auto draft = create_file(context, path("new")).value();
    CHECK(draft->sink().append(as_bytes(text)));
    return draft;
  };
  draft_of("dropped");
  CHECK(is_absent(stat_of(context, path("new"))));
  CHECK(draft_of("first")->commit(Draft::Existing::keep).value());
  CHECK_FALSE(draft_of("second")->commit(Draft::Existing::keep).value());
  CHECK(content_of("new") == "first");
  CHECK(draft_of("third")->commit(Draft::Existing::replace).value());
  CHECK(content_of("new") == "third");
  CHECK(remove_file(context, path("new")));
  CHECK(remove_file(context, path("new")));
  CHECK(is_absent(stat_of(context, path("new"))));
  if (store().is_local()) CHECK(paths_in(root).value().size() == 3);
}

}  // namespace talus::test
