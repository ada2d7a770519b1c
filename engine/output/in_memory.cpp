#include "output/in_memory.h"

#include "dataset/file.h"
#include "output/plan.h"
#include "output/write_options.h"

namespace talus {

Status encode_in_memory(Raster& raster, const WriteOptions& options, Allowance& memory,
                        Findings& findings, EncodedFile& file) {
  const Format& format = *TRY(writable_format(options.format));
  if (format.raster_encoder == nullptr) return bad_usage("{} holds no raster", format.name);
  if (options.split) return bad_usage("one file cannot be split");
  TRY(check_write_options(options, format, ""));
  const Conversion conversion = TRY(
      plan_conversion({raster, options, format.raster_encoder, false, "", "", memory, findings}));
  std::vector<std::vector<std::byte>> files(1);
  files[0] = std::move(file.bytes);
  MemoryOutputs outputs(files, conversion.count);
  TRY(conversion.write(outputs));
  file = {conversion.name(0, "raster"), std::move(files[0]),
          std::string(files.size() > 1 ? as_text(files[1]) : "")};
  return {};
}

Status with_dataset(const EncodedFile& file, Allowance& memory,
                    const std::function<Status(const OpenDataset&)>& use,
                    const ReadOptions& options) {
  const Address address{file.name};
  HeldFile held(address, file.bytes, file.sidecar);
  Record record;
  return examine(held, options, {use}, memory, record);
}

Result<LoadedRaster> load_raster(const OpenDataset& dataset) {
  const ViewChain views = TRY(dataset.samples());
  const RowBlocks blocks = TRY(RowBlocks::admit(views.top(), dataset.memory, "decoding the raster",
                                                views.info().total_bytes()));
  Buffer samples = TRY(blocks.load());
  TRY(dataset.check());
  return LoadedRaster{views.info(), std::move(samples)};
}

}  // namespace talus
