// Runs a kernel on every SIMD target, and its peers beside it, at four sizes.
#pragma once

#include <benchmark/benchmark.h>

#include <functional>
#include <string>

#include "core/buffer.h"
#include "corpus/random.h"
#include "kernels/targets.h"
#include "talus/kernels.h"

namespace talus::bench {

struct Workload {
  std::string name;
  DType from = DType::uint8;
  std::optional<DType> to;  ///< nothing for a kernel that only reads
};

using Kernel = std::function<void(Bytes in, MutableBytes out)>;

/// Heights of up to 3,000 m, so that no conversion saturates.
inline void fill_with_heights(DType dtype, MutableBytes out) {
  corpus::Random random(1);
  std::array<double, 4096> heights{};
  for (double& height : heights) height = random.between(0, size_of(dtype) == 1 ? 255 : 3000);
  for (; !out.empty(); out = out.subspan(std::min(out.size(), heights.size() * size_of(dtype)))) {
    kernels::convert(DType::float64, std::as_bytes(std::span(heights)), dtype, out);
  }
}

/// The size is that of the input. The rate counts the bytes read and the bytes written.
inline void add(const Workload& work, std::string_view contestant, const Kernel& kernel,
                std::string_view target = {}) {
  const auto measure = [=](benchmark::State& state) {
    const std::size_t count = state.range(0) / size_of(work.from);
    const Buffer in(count * size_of(work.from));
    const Buffer out(work.to ? count * size_of(*work.to) : 0);
    fill_with_heights(work.from, in.bytes());
    if (!target.empty() && !kernels::cap_target(target)) {
      return state.SkipWithError("no such target");
    }
    kernel(in.bytes(), out.bytes());  // takes the page faults
    while (state.KeepRunning()) {
      kernel(in.bytes(), out.bytes());
      benchmark::ClobberMemory();
    }
    state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(in.size() + out.size()));
  };
  auto* added =
      benchmark::RegisterBenchmark((work.name + "/" + std::string(contestant)).c_str(), measure);
  for (const std::uint64_t size : {std::uint64_t{54}, 4 * kKiB, 256 * kKiB, 256 * kMiB}) {
    added->Arg(static_cast<std::int64_t>(size));
  }
}

inline void add_on_every_target(const Workload& work, const Kernel& kernel) {
  for (const std::string_view target : kernels::available_targets()) {
    add(work, "talus_" + std::string(target), kernel, target);
  }
}

}  // namespace talus::bench
