// Bytes that the caller holds, as a file.
#pragma once

#include "core/path.h"
#include "dataset/disk_file.h"
#include "dataset/file.h"

namespace talus {

class MemoryFile final : public File, private Sidecars {
 public:
  /// `sidecar`, unless it is empty, lies beside the file with this extension.
  MemoryFile(const Address& address, Bytes bytes, std::string_view sidecar = {},
             std::string_view extension = ".hdr")
      : File(address), bytes_(bytes), sidecar_(sidecar), extension_(extension) {}

  [[nodiscard]] std::string_view name() const override { return file_name(address().path); }
  [[nodiscard]] const Source& bytes() const override { return bytes_; }
  Sidecars* sidecars() override { return this; }
  [[nodiscard]] const DiskFile* on_disk() const override { return nullptr; }

 private:
  [[nodiscard]] bool has(std::string_view /*stem*/, std::string_view extension) const override {
    return !sidecar_.empty() && extension == extension_;
  }

  Result<std::optional<Sidecar>> open(std::string_view stem, std::string_view extension,
                                      Allowance& /*memory*/) override {
    if (!has(stem, extension)) return std::nullopt;
    return Sidecar{std::string(stem) += extension, std::make_shared<Source>(as_bytes(sidecar_))};
  }

  Source bytes_;
  std::string_view sidecar_;
  std::string_view extension_;
};

}  // namespace talus
