#include "store/store.h"

#include "core/text.h"
#include "store/bucket_store.h"
#include "store/disk_store.h"
#include "store/machine.h"

namespace talus {

/// They cost nothing until they are asked for something.
class Stores {
 public:
  Stores(Context& context, bool signs)
      : network(context), disk(context), web(context, network), buckets(context, network, signs) {}
  ~Stores() { network.close(); }  // its thread uses the stores

  Network network;
  DiskStore disk;
  WebStore web;
  BucketStore buckets;
};

Context::Context(const Settings& settings)
    : settings_(settings),
      memory_(settings.memory > 0 ? settings.memory : usable_memory() / 2),
      stores_(std::make_unique<Stores>(*this, settings.signs_requests)) {}

Context::~Context() = default;

Store& Context::store_of(std::string_view path) const {
  if (is_in_bucket(path)) return stores_->buckets;
  if (is_on_web(trim(path))) return stores_->web;
  return stores_->disk;
}

std::size_t Context::connections() const {
  return std::clamp<std::uint64_t>(usable_descriptors() / 4, 1,
                                   settings_.connections > 0 ? settings_.connections : 128);
}

Status require_local(std::string_view path) {
  if (!is_remote(path)) return {};
  return bad_usage("Talus cannot write to {}; write to this machine, and then upload the file",
                   Url::of(path).shown());
}

Result<std::unique_ptr<StoredFile>> open_file(const Context& context, const std::string& path) {
  auto file = TRY(context.store_of(path).open(path, nullptr));
  TRY(file->read_head());
  return file;
}

Result<std::unique_ptr<StoredFile>> open_damaged_file(const Context& context,
                                                      const std::string& path) {
  auto file = TRY(context.store_of(path).open(path, nullptr));
  TRY(file->skip_head());
  return file;
}

Result<std::optional<std::string>> read_small_file(const std::string& path,
                                                   std::uint64_t most_bytes) {
  const auto stamp = stamp_of(path);
  if (!stamp || !stamp->is_file() || stamp->size > most_bytes) return std::nullopt;
  const auto file = open_file(Context::detached(), path);
  if (!file) return fail(Code::io_error, "{}: {}", path, file.error().message);
  Buffer scratch;
  return std::string(as_text(TRY((*file)->view(0, (*file)->size(), scratch))));
}

Result<std::vector<std::string>> paths_in(const std::string& folder) {
  return DiskStore(Context::detached()).paths_in(folder);
}

Result<std::vector<std::string>> Store::paths_in(const std::string& folder) {
  std::vector<std::string> paths;
  auto opened = list(folder);
  if (is_absent(opened)) return paths;
  const auto listing = TRY(std::move(opened));
  for (Listing::Page page{.is_last = false}; !page.is_last;) {
    page = TRY(listing->next_page());
    for (const Listing::Entry& entry : page.entries) paths.push_back(join_path(folder, entry.name));
  }
  std::ranges::sort(paths);
  return paths;
}

}  // namespace talus
