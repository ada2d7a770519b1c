// An open file, wherever it lies: on disk, inside gzip, in an archive or in memory.
#pragma once

#include "core/sidecars.h"
#include "dataset/address.h"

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

}  // namespace talus
