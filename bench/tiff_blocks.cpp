// A block of noisy float heights, decoded by Talus and by libtiff. Rates count the samples' bytes.
#include "bench/harness.h"
#include "corpus/fractal.h"
#include "corpus/libtiff_strip.h"

namespace talus::bench {
namespace {

constexpr std::uint32_t kBlockSide = 512;

std::vector<float> surveyed_block() {
  Buffer room;
  corpus::FractalTerrain terrain(1, {kBlockSide, kBlockSide});
  std::vector<float> heights(std::size_t{kBlockSide} * kBlockSide);
  terrain.read(terrain.info().whole(), room)
      .value()
      .copy_to(std::as_writable_bytes(std::span(heights)));
  corpus::Random random(1);
  for (float& height : heights)
    height = static_cast<float>(1000 + height / 10 + random.between(-0.2, 0.2));
  return heights;
}

void add_decoder(const std::string& name, std::uint16_t compression,
                 const std::function<bool(const corpus::LibtiffStrip&, MutableBytes)>& decode) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    std::vector<float> heights = surveyed_block();
    const MutableBytes samples = std::as_writable_bytes(std::span(heights));
    const corpus::LibtiffStrip strip(compression, {tiff::Predictor::floating_point, sizeof(float)},
                                     kBlockSide, samples);
    if (!kernels::cap_target(kernels::available_targets().front()))
      return state.SkipWithError("no target");
    while (state.KeepRunning()) {
      if (!decode(strip, samples)) return state.SkipWithError("the block does not decode");
    }
    state.SetBytesProcessed(state.iterations() * std::ssize(samples));
  });
}

[[maybe_unused]] const bool kBlocksAdded = [] {
  for (const auto& [name, compression] :
       {std::pair<std::string, std::uint16_t>{"lzw", COMPRESSION_LZW},
        {"deflate", COMPRESSION_ADOBE_DEFLATE},
        {"zstd", COMPRESSION_ZSTD}}) {
    add_decoder(
        "tiff_block/" + name + "/libtiff", compression,
        [](const auto& strip, MutableBytes out) { return strip.decode(strip.stream(), out); });
    add_decoder("tiff_block/" + name + "/talus", compression,
                [](const auto& strip, MutableBytes out) {
                  const tiff::Layout& layout = strip.layout();
                  if (!layout.decompress(strip.stream(), out.size(), out)) return false;
                  decode_rows(layout.row_coding(), out, layout.block_row_bytes());
                  return true;
                });
  }
  return true;
}();

}  // namespace
}  // namespace talus::bench
