// Each codec in memory, on one thread. Rates count the bytes of the file.

#include "bench/harness.h"
#include "core/flow.h"
#include "corpus/assets.h"
#include "corpus/fractal.h"
#include "output/in_memory.h"

namespace talus::bench {
namespace {

using Operation = std::function<Status(EncodedFile&, Allowance&)>;

void add_operation(const std::string& name, const Operation& prepare, const Operation& operation) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    MemoryBudget budget(kTooLarge);
    Allowance memory(budget);
    EncodedFile file;
    const Status status = with_threads(1, [&]() -> Status {
      if (!kernels::cap_target(kernels::available_targets().front())) return bad_usage("no target");
      TRY(prepare(file, memory));
      while (state.KeepRunning()) TRY(memory.lend([&] { return operation(file, memory); }));
      return {};
    });
    if (!status) state.SkipWithError(status.error().message.c_str());
    state.SetBytesProcessed(state.iterations() * std::ssize(file.bytes));
  });
}

Operation on_dataset(const std::function<Status(const OpenDataset&)>& use) {
  return [=](EncodedFile& file, Allowance& memory) { return with_dataset(file, memory, use); };
}

Operation verifying() { return on_dataset(&OpenDataset::check); }

void add_raster(const std::string& name, const WriteOptions& options) {
  const Operation encode = [=](EncodedFile& file, Allowance& memory) {
    static corpus::FractalTerrain terrain(1, {1025, 1025});
    static const auto* const heights =
        new Result<Buffer>(RowBlocks(terrain, kMiB).load());  // outlives its pool
    MemoryRaster raster(terrain.info(), heights->value().bytes());
    Findings findings;
    return encode_in_memory(raster, options, memory, findings, file);
  };
  add_operation("encode/" + name, encode, encode);
  add_operation("verify/" + name, encode, verifying());
  add_operation("decode/" + name, encode, on_dataset([](const OpenDataset& dataset) -> Status {
                  TRY(load_raster(dataset));
                  return {};
                }));
}

void add_asset(const std::string& format, const std::string& dialect, const std::string& exported,
               const Fill& fill) {
  const Operation make = [=](EncodedFile& file, Allowance&) {
    file.name = "a." + format;
    MemorySink sink(file.bytes);
    return fill(sink);
  };
  add_operation(fmt::format("verify/{}_{}", format, dialect), make, verifying());
  for (const std::string& target : {format, exported}) {
    add_operation(fmt::format("convert/{}_{}/{}", format, dialect, target), make,
                  on_dataset([=](const OpenDataset& dataset) -> Status {
                    const WriteOptions options{.format = target};
                    const Conversion conversion = TRY(dataset.document.export_to(options)).value();
                    std::vector<std::vector<std::byte>> files;
                    MemoryOutputs outputs(files, conversion.count);
                    return conversion.write(outputs);
                  }));
  }
}

[[maybe_unused]] const bool kCodecsAdded = [] {
  for (const char* format : {"jtf", "ter", "png", "raw"}) add_raster(format, {.format = format});
  for (const std::string format : {"mti", "tiff"}) {
    add_raster(format, {.format = format, .dtype = DType::int16, .compression = Compression::none});
    add_raster(format + "_deflate", {.format = format, .dtype = DType::int16});
  }
  for (const char* dialect : {"spec", "portal"}) {
    add_asset("map", dialect, "json",
              [=](Sink& sink) { return corpus::write_village(1, 1'000'000, dialect, sink); });
  }
  for (const char* dialect : {"spec", "blit"}) {
    add_asset("juf", dialect, "png", [=](Sink& sink) {
      return corpus::write_film(1, {164, 81}, 1000, dialect, sink);
    });
  }
  return true;
}();

}  // namespace
}  // namespace talus::bench
