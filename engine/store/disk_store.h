// Files on this machine. They are read with pread, since a mapping is slower for small files and
// turns a bad sector into a signal.
#pragma once

#include "store/store.h"

namespace talus {

class DiskStore final : public Store {
 public:
  explicit DiskStore(const Context& context) : context_(context) {}

  Result<FileStamp> stat(const std::string& path) override;
  Result<std::unique_ptr<Listing>> list(const std::string& folder) override;
  Result<std::unique_ptr<StoredFile>> open(const std::string& path, const Fd* folder) override;
  Result<std::unique_ptr<Draft>> create(const std::string& path,
                                        const Draft::Manner& manner) override {
    return Draft::create(path, manner);
  }
  Status remove(const std::string& path) override;
  Result<std::optional<FileStamp>> publish(const std::string& temporary, const std::string& path,
                                           Draft::Existing existing) override;
  [[nodiscard]] bool is_local() const override { return true; }

 private:
  const Context& context_;
};

}  // namespace talus
