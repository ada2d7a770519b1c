#include "commands/bench/trial.h"

#include "codecs/codec.h"
#include "core/text.h"
#include "formats/registry.h"
#include "formats/tiff/writer.h"
#include "output/plan.h"
#include "store/machine.h"

namespace talus {
namespace {

Status timed(double& seconds, Allowance& memory, const std::function<Status()>& work) {
  const double began = processor_seconds();
  Status status = memory.lend(work);
  seconds += processor_seconds() - began;
  return status;
}

/// A file has one header, however many blocks it has.
Result<double> share_of_file(const Excerpt& excerpt, const EncodedFile& file, bool is_tiff) {
  const auto size = static_cast<double>(file.bytes.size() + file.sidecar.size());
  if (excerpt.parts == 1 || !is_tiff) return size;
  const auto blocks = static_cast<double>(TRY(tiff::bytes_for_blocks(Source(file.bytes))));
  return blocks + (size - blocks) / static_cast<double>(excerpt.parts);
}

/// Newer versions of libjxl refuse floats of both signs, which a file that was not drawn may have.
bool suits(const Codec& codec, const Sample::Census& census, double max_error) {
  if (codec.takes_numbers && census.most_bands > 1) return false;
  return codec.option != Compression::jxl ||
         (version_of_jxl() && std::ranges::all_of(census.dtypes, [&](DType dtype) {
            return size_of(dtype) <= 2 || (is_float(dtype) && max_error > 0);
          }));
}

}  // namespace

std::string Trial::flags() const {
  std::string flags = "--to " + options.format;
  if (options.dtype) flags += fmt::format(" --dtype {}", name_of(*options.dtype));
  if (options.compression)
    flags += fmt::format(" --compression {}", codec_for(options.compression).name);
  if (options.level) flags += fmt::format(" --level {}", *options.level);
  if (options.predictor)
    flags += options.predictor == Prediction::none ? " --predictor none" : " --predictor integer";
  if (options.max_error) flags += fmt::format(" --max-error {}", *options.max_error);
  return flags;
}

Fields Trial::describe() const {
  return {{"flags", flags()},
          {"format", options.format},
          {"dtype", options.dtype ? name_of(*options.dtype) : "own"},
          {"level", options.level},
          {"verify_mb_s", score.speed_of(verify)}};
}

Status Trial::add(const Excerpt& excerpt, Allowance& memory) {
  const LoadedRaster& original = excerpt.raster;
  MemoryRaster raster(original.info, original.samples.bytes());
  const Abilities abilities = abilities_of(options.format);
  const ReadOptions read{.input_encoding = abilities.has_only_colours ? PngEncoding::terrain_rgb
                                                                      : PngEncoding::grey};
  WriteOptions write = options;
  if (abilities.takes_any_codec && excerpt.has_full_tiles && write.compression != Compression::none)
    write.block = tiff::kTileSide;
  EncodedFile file;
  for (std::size_t repeat = 0; holds_the_data && repeat < verify.size(); ++repeat) {
    Findings findings;
    Status encoded = timed(score.encode[repeat], memory,
                           [&] { return encode_in_memory(raster, write, memory, findings, file); });
    if (!encoded && encoded.error().code == Code::limit_exceeded) return encoded;
    holds_the_data = encoded.has_value();
    if (!encoded) return {};
    LoadedRaster copy;
    const auto decode = [&](const OpenDataset& dataset) -> Status {
      copy = TRY(load_raster(dataset));
      return {};
    };
    TRY(timed(score.decode[repeat], memory,
              [&] { return with_dataset(file, memory, decode, read); }));
    TRY(timed(verify[repeat], memory,
              [&] { return with_dataset(file, memory, &OpenDataset::check); }));
    if (repeat > 0) continue;
    score.add_size(excerpt, file.bytes.size() + file.sidecar.size(),
                   TRY(share_of_file(excerpt, file, abilities.takes_any_codec)));
    score.add_error(original, copy);
  }
  return {};
}

std::vector<WriteOptions> safe_options(const Sample::Census& census, double max_error) {
  const bool has_floats = std::ranges::any_of(census.dtypes, is_float);
  std::vector<WriteOptions> all;
  for (const Codec& codec : all_codecs()) {
    if (!codec.option || !suits(codec, census, max_error)) continue;
    WriteOptions options{.format = "tiff", .compression = codec.option, .max_error = max_error};
    all.push_back(options);
    for (const int level : codec.usual_levels) {
      options.level = level;
      all.push_back(options);
    }
    if (codec.usual_levels.empty()) continue;
    // Floats that repeat, as on a decimal grid, pack better as they are.
    options.level = codec.usual_levels.front();
    options.predictor = Prediction::none;
    all.push_back(options);
    options.predictor = Prediction::integer;
    if (has_floats) all.push_back(options);
  }
  return all;
}

std::vector<WriteOptions> other_options() {
  std::vector<WriteOptions> all;
  for (const Format& format : all_formats()) {
    if (format.raster_encoder == nullptr || format.open == nullptr ||
        format.abilities.repeats_heights_as_colours)
      continue;
    for (const std::string_view dtype : kDTypeNames) {
      WriteOptions options{.format = std::string(format.name),
                           .dtype = from_name<DType>(kDTypeNames, dtype)};
      const auto target = check_raster_options(options, format.raster_encoder, "");
      if (!target) continue;
      all.push_back(options);
      if (!target->compresses) continue;
      options.level = 6;
      if (!format.abilities.holds_every_type) all.push_back(options);
      options.level.reset();
      options.compression = Compression::none;
      if (check_raster_options(options, format.raster_encoder, "")) all.push_back(options);
    }
  }
  return all;
}

}  // namespace talus
