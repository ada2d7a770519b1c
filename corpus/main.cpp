// talus-corpus: writes the same files for the same arguments, on any machine.

#include <fcntl.h>

#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>

#include "core/path.h"
#include "corpus/assets.h"
#include "corpus/fractal.h"
#include "corpus/random.h"
#include "corpus/recipe.h"
#include "geo/tile_id.h"
#include "output/plan.h"
#include "output/write_options.h"
#include "store/disk.h"
#include "store/draft.h"
#include "store/posix.h"

namespace talus::corpus {
namespace {

/// Writes straight to the final names: a corpus can always be made again.
class PlainOutputs final : public Outputs {
 public:
  explicit PlainOutputs(std::function<std::string(std::size_t)> path) : path_(std::move(path)) {}

  Status write(std::size_t index, const Fill& fill) override {
    const std::string path = path_(index);
    const Fd file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, DEFFILEMODE));
    if (!file) return system_failure("write", path);
    FileSink sink(file.get(), path);
    TRY(fill(sink));
    return sink.flush();
  }

 private:
  std::function<std::string(std::size_t)> path_;
};

void damage(const std::string& path, std::uint64_t seed) {
  Random random(seed);
  const std::uint64_t size = std::filesystem::file_size(path);
  const std::uint64_t offset = size / 2 + random.below(size / 4 + 1);
  if (random.below(2) == 0) return std::filesystem::resize_file(path, offset);
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  const int byte = file.seekg(static_cast<std::streamoff>(offset)).get();
  file.seekp(static_cast<std::streamoff>(offset))
      .put(static_cast<char>(byte ^ (1 << random.below(8))));
}

/// SRTM is raw big-endian int16 without the header.
Result<Conversion> plan_terrain(const RasterJob& job, bool is_srtm) {
  Conversion conversion = TRY(plan_conversion(job));
  if (!is_srtm) return conversion;
  conversion.name = [](std::size_t index, std::string_view stem) {
    return index == 0 ? std::string(stem) + ".hgt" : "";
  };
  return conversion;
}

Status write_file(const Recipe& recipe, std::uint64_t index, MemoryBudget& budget) {
  const auto& numbers = recipe.numbers;
  const std::uint64_t seed = numbers.at("--seed");
  const auto across =
      static_cast<std::uint64_t>(std::ceil(std::sqrt(static_cast<double>(numbers.at("--count")))));
  const std::uint64_t x = index % across;
  const std::uint64_t y = index / across;
  const bool is_srtm = recipe.write.format == "hgt";
  WriteOptions options =
      is_srtm ? WriteOptions{.format = "raw", .dtype = DType::int16, .endian = std::endian::big}
              : recipe.write;
  if (options.format == "mti") {
    options.tile_id = pack_xyz({16, static_cast<std::uint32_t>(34'000 + x),
                                static_cast<std::uint32_t>(23'000 + y)})
                          .value_or(kUnknownTile)
                          .id;
  }
  const Format& format = *TRY(writable_format(options.format));
  TRY(check_write_options(options, format, ""));

  FractalTerrain terrain(seed, recipe.size, x * (recipe.size.width - 1),
                         y * (recipe.size.height - 1));
  Allowance memory(budget);
  Findings findings;
  Conversion conversion;
  if (options.format == "map") {
    conversion = single_file(".map", [&](Sink& sink) {
      return write_village(seed + index, numbers.at("--objects"), options.dialect, sink);
    });
  } else if (options.format == "juf") {
    conversion = single_file(".juf", [&](Sink& sink) {
      return write_film(seed + index, recipe.size, numbers.at("--frames"), options.dialect, sink);
    });
  } else if (format.raster_encoder != nullptr) {
    conversion = TRY(plan_terrain(
        {terrain, options, format.raster_encoder, false, "", "", memory, findings}, is_srtm));
  } else {
    return bad_usage("{} is only exported; use talus convert", options.format);
  }

  constexpr std::uint64_t kPerFolder = 1000;
  const std::string folder =
      numbers.at("--count") > kPerFolder
          ? join_path(recipe.folder, fmt::format("{:04}", index / kPerFolder))
          : recipe.folder;
  const std::string stem = is_srtm ? fmt::format("N{:02}E{:03}", (across - y) % 90, x % 180)
                                   : fmt::format("{}_{:03}", options.format, index);
  const auto path_of = [&](std::size_t part) {
    const std::string name = conversion.name(part, stem);
    return name.empty() ? "/dev/null" : join_path(folder, name);
  };
  TRY(make_folders(folder));
  PlainOutputs outputs(path_of);
  TRY(conversion.write(outputs));
  if (const std::uint64_t every = numbers.at("--damage"); every > 0 && (index + 1) % every == 0) {
    damage(path_of(0), seed + index);
  }
  return {};
}

Status generate(std::span<const char* const> arguments) {
  if (arguments.size() % 2 == 0 || arguments[0][0] == '-') return bad_usage("{}", kUsage);
  Recipe recipe{arguments[0]};
  for (std::size_t i = 1; i < arguments.size(); i += 2) {
    if (!recipe.set(arguments[i], arguments[i + 1])) {
      return bad_usage("cannot use {} {}\n{}", arguments[i], arguments[i + 1], kUsage);
    }
  }
  MemoryBudget budget(kTooLarge);
  return for_each_index(recipe.numbers.at("--count"),
                        [&](std::size_t index) { return write_file(recipe, index, budget); });
}

}  // namespace
}  // namespace talus::corpus

int main(int argc, char** argv) try {
  const talus::Status done = talus::corpus::generate(std::span(argv, argc).subspan(1));
  if (!done) fmt::print(stderr, "{}\n", done.error().message);
  return done ? 0 : 2;
} catch (const std::exception& error) {
  std::ignore = std::fputs(error.what(), stderr);
  return 2;
}
