// Counts the files of a pass on a thread of its own, and tells how far the pass has come.
#pragma once

#include <atomic>
#include <thread>

#include "core/record.h"
#include "dataset/inputs.h"

namespace talus {

class ProgressMeter {
 public:
  using Show = std::function<void(const Progress&)>;

  ProgressMeter(const Inputs& inputs, Show show);

  void advance(Amount amount) {
    files_ += amount.files;
    bytes_ += amount.bytes;
  }

 private:
  void watch(const std::stop_token& stop, const Inputs& inputs, const Show& show) const;

  std::atomic<std::uint64_t> files_ = 0;
  std::atomic<std::uint64_t> bytes_ = 0;
  std::jthread thread_;
};

}  // namespace talus
