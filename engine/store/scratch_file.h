// Scratch room in a file without a name, in the output folder. It is made when it is first needed.
#pragma once

#include <mutex>

#include "core/scratch.h"
#include "store/output_area.h"

namespace talus {

class ScratchFile final : public Scratch {
 public:
  /// `area` is null in a dry run, which needs no room.
  explicit ScratchFile(OutputArea* area) : area_(area) {}

  Result<std::uint64_t> allocate(std::uint64_t length) override;
  void release(std::uint64_t offset, std::uint64_t length) override;
  Status write(std::uint64_t offset, Bytes bytes) override;
  Status read(std::uint64_t offset, MutableBytes out) override;

 private:
  [[nodiscard]] Failure failure(std::string_view action) const;

  OutputArea* area_;
  std::mutex mutex_;
  Fd file_;
  std::uint64_t size_ = 0;
};

}  // namespace talus
