// A raster whose format cannot give some rows without decoding all.
#pragma once

#include <functional>

#include "core/memory_budget.h"
#include "raster/raster.h"

namespace talus {

class WholeRaster final : public Raster {
 public:
  /// Decodes the samples and checks the file as it goes.
  using Decode = std::function<Status(MutableBytes samples)>;

  /// `working_bytes` is what `decode` needs beside the samples.
  WholeRaster(RasterInfo info, Decode decode, std::uint64_t working_bytes = 0)
      : Raster(std::move(info)), decode_(std::move(decode)), working_bytes_(working_bytes) {}

  void ask(const Window& /*window*/, Needs& needs) override { needs.push_back(decoding_); }

  Result<Rows> read(const Window& window, Buffer& /*scratch*/) override {
    TRY(decoding_->work());
    return Rows(samples_.bytes(), info().row_bytes()).window(window, info().pixel_bytes());
  }

  [[nodiscard]] std::uint64_t memory_to_read(std::size_t /*threads*/) const override {
    return saturating_sum(info().total_bytes(), working_bytes_);
  }

  /// Decodes the file, unless a conversion has.
  Status verify(Allowance& memory, std::string_view purpose) {
    if (samples_.size() == 0) TRY(memory.reserve(memory_to_read(1), purpose));
    return decoding_->work();
  }

 private:
  Decode decode_;
  std::uint64_t working_bytes_;
  Buffer samples_;
  std::shared_ptr<SharedWork> decoding_ = std::make_shared<SharedWork>(
      [this] { return decode_(samples_.reset(info().total_bytes())); });
};

}  // namespace talus
