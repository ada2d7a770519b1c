// An open file, wherever it lies: on disk, inside gzip, in an archive or in memory.
#pragma once

#include "core/path.h"
#include "dataset/address.h"
#include "dataset/disk_file.h"
#include "formats/format.h"

namespace talus {

class DiskFile;

class File : Pinned {
 public:
  /// `address` must outlive the file.
  explicit File(const Address& address) : address_(address) {}
  virtual ~File() = default;

  [[nodiscard]] const Address& address() const { return address_; }

  /// Without its folder, and without the ".gz" that it may be wrapped in.
  [[nodiscard]] virtual std::string_view name() const = 0;

  /// Until `load`, only the head is sure to be readable, which is enough to tell the format.
  [[nodiscard]] virtual const Source& bytes() const = 0;

  /// Null if nothing lies beside it.
  virtual Sidecars* sidecars() = 0;

  /// The file itself, or the one that holds it. Null in memory.
  [[nodiscard]] virtual const DiskFile* on_disk() const = 0;

  /// Whether someone has written to it, or to what holds it, since it was opened.
  [[nodiscard]] virtual bool has_changed() const { return false; }

  virtual Status load(Allowance& /*memory*/, Findings& /*findings*/) { return {}; }

  /// Makes any part readable without `load`, if that can be done and is worth the checksum of the
  /// container, which then goes unchecked.
  virtual bool reads_in_place() { return false; }
  /// For a file that is not loaded: checks what its container promises of it.
  virtual Status pass_over() { return {}; }

 private:
  const Address& address_;
};

/// Bytes that do not lie at their address: they are in memory, or under a temporary name.
class HeldFile final : public File, private Sidecars {
 public:
  /// `sidecar`, unless it is null, lies beside the file with this extension.
  HeldFile(const Address& address, std::shared_ptr<const Source> bytes,
           std::shared_ptr<const Source> sidecar, std::string_view extension = ".hdr")
      : File(address),
        bytes_(std::move(bytes)),
        sidecar_(std::move(sidecar)),
        extension_(extension) {}

  /// An empty `sidecar` is none.
  HeldFile(const Address& address, Bytes bytes, std::string_view sidecar = {},
           std::string_view extension = ".hdr")
      : HeldFile(address, std::make_shared<Source>(bytes),
                 sidecar.empty() ? nullptr : std::make_shared<Source>(as_bytes(sidecar)),
                 extension) {}

  [[nodiscard]] std::string_view name() const override { return file_name(address().path); }
  [[nodiscard]] const Source& bytes() const override { return *bytes_; }
  Sidecars* sidecars() override { return this; }
  [[nodiscard]] const DiskFile* on_disk() const override { return nullptr; }

 private:
  [[nodiscard]] bool has(std::string_view /*stem*/, std::string_view extension) const override {
    return sidecar_ && extension == extension_;
  }

  Result<std::optional<Sidecar>> open(std::string_view stem, std::string_view extension,
                                      Allowance& /*memory*/) override {
    if (!has(stem, extension)) return std::nullopt;
    return Sidecar{std::string(stem) += extension, sidecar_};
  }

  std::shared_ptr<const Source> bytes_;
  std::shared_ptr<const Source> sidecar_;
  std::string_view extension_;
};

}  // namespace talus
