#include "api/grid.h"

#include "api/public_face.h"
#include "geo/vertical.h"
#include "output/in_memory.h"
#include "store/machine.h"
#include "talus/kernels.h"

namespace talus {
namespace {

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
    if (place->vertical_epsg != 0) {
      const VerticalSystem vertical = TRY(vertical_system(place->vertical_epsg));
      vertical.put_in(info.crs);
      info.unit = Unit::of_length(vertical.metres_per_unit);
    }
    info.spacing = spacing_of(*info.geotransform, info.crs, info.width, info.height);
  }
  if (grid.spacing && !(info.spacing && info.spacing->y == grid.spacing)) {
    info.spacing = {*grid.spacing, *grid.spacing};
  }
  return info;
}

}  // namespace

std::uint64_t memory_for_a_call() {
  static const std::uint64_t limit = usable_memory() / 2;
  return limit;
}

Grid grid_of(const RasterInfo& info, Bytes samples) {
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
                       info.crs.in_degrees, info.crs.wkt, info.crs.vertical_epsg};
  }
  return grid;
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
