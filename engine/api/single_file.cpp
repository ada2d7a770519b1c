#include "api/file_report.h"
#include "dataset/dataset.h"
#include "dataset/memory_file.h"
#include "geo/tile_id.h"
#include "output/in_memory.h"
#include "output/write_options.h"
#include "store/machine.h"
#include "talus/kernels.h"

namespace talus {
namespace {

std::uint64_t memory_for_a_call() {
  static const std::uint64_t limit = usable_memory() / 2;
  return limit;
}

/// Reads `bytes`, or else the file at `path`.
FileReport read_one(const std::string& path, std::optional<Bytes> bytes, const ReadOptions& options,
                    const Action& action) {
  const Address address{path};
  MemoryBudget budget(memory_for_a_call());
  Allowance memory(budget);
  Record record{.path = path};
  const auto examine_as_asked = [&](File& file) {
    record.bytes = file.bytes().size();
    return examine(file, options, action, memory, record);
  };
  Status status = check_read_options(options).and_then([&]() -> Status {
    if (MemoryFile given(address, bytes.value_or(Bytes())); bytes) return examine_as_asked(given);
    DiskFile file(address, Context::detached());
    TRY(file.opened());
    return examine_as_asked(file);
  });
  if (!status) record.findings.add_error(std::move(status.error()));
  return file_report(record);
}

Grid grid_of(const LoadedRaster& raster) {
  const RasterInfo& info = raster.info;
  const Bytes samples = raster.samples.bytes();
  Grid grid{info.width,
            info.height,
            info.bands,
            info.coding,
            {samples.begin(), samples.end()},
            info.spacing ? std::optional(info.spacing->y) : std::nullopt,
            info.tile};
  if (info.endian != std::endian::native) {
    kernels::byteswap(info.coding.dtype, grid.samples, grid.samples);
  }
  if (info.geotransform) {
    grid.place = Place{std::bit_cast<std::array<double, 6>>(*info.geotransform), info.crs.epsg,
                       info.crs.in_degrees, info.crs.wkt};
  }
  return grid;
}

Decoded decode_one(const std::string& path, std::optional<Bytes> bytes,
                   const ReadOptions& options) {
  Decoded decoded;
  const auto decode = [&](const Reading& reading) -> Status {
    const LoadedRaster raster = TRY(load_raster(reading.document, reading.memory));
    TRY(reading.memory.reserve(raster.info.total_bytes(), "decoding the raster"));
    decoded.grid = grid_of(raster);
    return {};
  };
  decoded.report = read_one(path, bytes, options, {decode});
  return decoded;
}

Result<RasterInfo> info_of(const Grid& grid) {
  RasterInfo info{.width = grid.width,
                  .height = grid.height,
                  .bands = grid.bands,
                  .coding = grid.coding,
                  .endian = std::endian::native,
                  .tile = grid.tile};
  const std::uint64_t needed =
      saturating_product(grid.width, grid.height, grid.bands, size_of(grid.coding.dtype));
  if (needed == 0 || needed != grid.samples.size()) {
    return fail(Code::invalid_payload_length,
                "{} x {} x {} samples take {} bytes, and the grid has {}", grid.width, grid.height,
                grid.bands, needed, grid.samples.size());
  }
  if (!std::isfinite(grid.coding.scale) || !std::isfinite(grid.coding.offset)) {
    return bad_usage("the grid's scale and offset must be finite");
  }
  if (grid.tile && grid.tile->kind == MeshKind::xyz && !unpack_xyz(grid.tile->id)) {
    return bad_usage("{} is no XYZ tile", grid.tile->id);
  }
  if (const auto& place = grid.place) {
    info.geotransform = std::bit_cast<Affine>(place->geotransform);
    const Crs stated = place->in_degrees ? Crs::degrees(place->epsg) : Crs{.epsg = place->epsg};
    info.crs = place->epsg != 0     ? crs_of_code(place->epsg).value_or(stated)
               : place->wkt.empty() ? stated
                                    : TRY(resolve_crs(place->wkt));
    info.spacing = spacing_of(*info.geotransform, info.crs, info.width, info.height);
  }
  if (grid.spacing && !(info.spacing && info.spacing->y == grid.spacing)) {
    info.spacing = {*grid.spacing, *grid.spacing};
  }
  return info;
}

}  // namespace

FileReport verify_file(const std::filesystem::path& path, const ReadOptions& options) {
  return read_one(path, std::nullopt, options, verification());
}

FileReport verify_bytes(std::span<const std::byte> bytes, std::string_view name,
                        const ReadOptions& options) {
  return read_one(std::string(name), bytes, options, verification());
}

Decoded decode_file(const std::filesystem::path& path, const ReadOptions& options) {
  return decode_one(path, std::nullopt, options);
}

Decoded decode_bytes(std::span<const std::byte> bytes, std::string_view name,
                     const ReadOptions& options) {
  return decode_one(std::string(name), bytes, options);
}

Encoded encode(const Grid& grid, const WriteOptions& options) {
  MemoryBudget budget(memory_for_a_call());
  Allowance memory(budget);
  Record record{.format = options.format};
  EncodedFile file;
  const Status status = info_of(grid).and_then([&](RasterInfo info) {
    MemoryRaster raster(std::move(info), grid.samples);
    return encode_in_memory(raster, options, memory, record.findings, file);
  });
  if (!status) record.findings.add_error(status.error());
  record.bytes = file.bytes.size();
  return {file_report(record), std::move(file.bytes), std::move(file.sidecar)};
}

}  // namespace talus
