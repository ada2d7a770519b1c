#include "dataset/neighbours.h"

#include <algorithm>
#include <limits>

#include "core/text.h"

namespace talus {
namespace {

constexpr std::string_view kGzipExtension = ".gz";

/// The last extension, or the last two of a gzip file. Empty if no sidecar could have it.
std::string_view telling_extension(std::string_view name) {
  constexpr std::size_t kLongest = 12;
  const std::size_t dot = without_suffix(name, kGzipExtension).rfind('.');
  if (dot == std::string_view::npos || name.size() - dot > kLongest) return {};
  const std::string_view extension = name.substr(dot);
  return extension.find_first_not_of(".0123456789") == std::string_view::npos ? "" : extension;
}

}  // namespace

/// False once there are too many kinds to keep.
bool Neighbours::note(std::string_view name) {
  constexpr std::size_t kMostKinds = 256;
  const std::string_view extension = telling_extension(name);
  if (!extension.empty() && std::ranges::find(extensions_, extension) == extensions_.end()) {
    extensions_.emplace_back(extension);
  }
  return extensions_.size() <= kMostKinds;
}

void Neighbours::learn(const Listing::Page& all) {
  is_complete_ = std::ranges::all_of(all.entries, std::bind_front(&Neighbours::note, this),
                                     &Listing::Entry::name);
}

bool Neighbours::list(std::size_t most_names) {
  const auto listing = Context::detached().store_of(".").list(folder_);
  if (!listing) return false;
  for (auto page = (*listing)->next_page(); page; page = (*listing)->next_page()) {
    for (const Listing::Entry& entry : page->entries) {
      if (most_names-- == 0 || !note(entry.name)) return false;
    }
    if (page->is_last) return true;
  }
  return false;
}

std::vector<std::string> Neighbours::spellings_of(std::string_view extension) {
  // One file that is named in a huge folder is not worth a listing of it. Many files are.
  constexpr std::size_t kNamesWorthAGlance = 4096;
  constexpr std::size_t kQuestionsWorthAListing = 32;
  std::unique_lock lock(mutex_, std::defer_lock);
  if (!is_complete_) lock.lock();
  if (!is_complete_ && ++questions_ == 1) is_complete_ = list(kNamesWorthAGlance);
  if (!is_complete_ && questions_ == kQuestionsWorthAListing) {
    is_complete_ = list(std::numeric_limits<std::size_t>::max());
  }

  std::vector<std::string> spellings;
  for (const std::string& seen : extensions_) {
    if (equals_any_case(without_suffix(seen, kGzipExtension), extension)) spellings.push_back(seen);
  }
  if (!is_complete_) {
    for (const std::string& guess : {to_lower(extension), to_upper(extension)}) {
      spellings.insert(spellings.end(), {guess, guess + std::string(kGzipExtension)});
    }
  }
  // The order must not depend on that of the listing. Plain files and small letters come first.
  std::ranges::sort(spellings, [](const std::string& a, const std::string& b) {
    return a.size() != b.size() ? a.size() < b.size() : a > b;
  });
  spellings.erase(std::unique(spellings.begin(), spellings.end()), spellings.end());
  return spellings;
}

}  // namespace talus
