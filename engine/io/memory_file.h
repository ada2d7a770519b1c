// Bytes that the caller holds, as a file.
#pragma once

#include "core/path.h"
#include "io/file.h"

namespace talus {

class MemoryFile final : public File, private Sidecars {
 public:
  /// `header`, unless it is empty, lies beside the file as its ".hdr".
  MemoryFile(const Address& address, Bytes bytes, std::string_view header = {})
      : File(address), bytes_(bytes), header_(header) {}

  [[nodiscard]] std::string_view name() const override { return file_name(address().path); }
  [[nodiscard]] const Source& bytes() const override { return bytes_; }
  Sidecars* sidecars() override { return this; }
  [[nodiscard]] const DiskFile* on_disk() const override { return nullptr; }

 private:
  [[nodiscard]] bool has(std::string_view /*stem*/, std::string_view extension) const override {
    return !header_.empty() && extension == ".hdr";
  }

  Result<std::optional<Sidecar>> open(std::string_view stem, std::string_view extension,
                                      Allowance& /*memory*/) override {
    if (!has(stem, extension)) return std::nullopt;
    return Sidecar{std::string(stem) += extension, std::make_shared<Source>(as_bytes(header_))};
  }

  Source bytes_;
  std::string_view header_;
};

}  // namespace talus
