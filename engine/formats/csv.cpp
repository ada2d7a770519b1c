// CSV export of a raster: one line for each pixel.

#include <fmt/compile.h>

#include <cmath>

#include "core/byte_reader.h"
#include "formats/format.h"

namespace talus::csv {
namespace {

/// Two coordinates and a double, spelled out for a sample of one byte.
constexpr std::uint64_t kMostGrowth = 48;

template <class T>
Buffer format_rows(const RasterInfo& info, RowRange rows, Bytes samples) {
  // The reference tool prints every float as the double that it widens to.
  using Printed = std::conditional_t<std::is_integral_v<T>, std::int64_t, double>;
  const double nodata = stored_nodata(info.coding);
  ByteReader in(samples);
  fmt::memory_buffer text;
  for (std::uint32_t y = rows.first; y < rows.end(); ++y) {
    for (std::uint32_t x = 0; x < info.width; ++x) {
      fmt::format_to(fmt::appender(text), FMT_COMPILE("{},{}"), x, y);
      for (std::uint32_t band = 0; band < info.bands; ++band) {
        const auto value = static_cast<double>(in.number<T>());
        text.push_back(',');
        if (value == nodata || std::isnan(value)) continue;
        fmt::format_to(fmt::appender(text), FMT_COMPILE("{}"), static_cast<Printed>(value));
      }
      text.push_back('\n');
    }
  }
  Buffer bytes(text.size());
  copy_bytes(std::as_bytes(std::span(text)), bytes.bytes());
  return bytes;
}

Status write(const RowBlocks& blocks, Sink& sink) {
  const RasterInfo& info = blocks.info();
  std::string heading = "x,y";
  for (std::uint32_t band = 0; band < info.bands; ++band) heading += fmt::format(",b{}", band);
  TRY(sink.append(as_bytes(heading += '\n')));
  const auto format_block =
      visit_dtype(info.coding.dtype, []<class T>(T) { return &format_rows<T>; });
  return blocks.run([&](RowRange rows,
                        Piece& piece) { return piece.take(format_block(info, rows, piece.bytes)); },
                    [&](RowRange, const Piece& piece) { return sink.append_later(piece.bytes); });
}

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  const RasterInfo& source = request.source;
  return RasterEncoder{.extension = ".csv",
                       .dtype = request.options.dtype.value_or(
                           source.is_scaled() ? DType::float64 : source.coding.dtype),
                       .nodata_support = NodataSupport::any,
                       .max_bands = std::numeric_limits<std::uint16_t>::max(),
                       .block_rows = rows_per_block(saturating_product(source.row_bytes(), 16)),
                       .memory = [](const RowBlocks& blocks) { return blocks.memory(kMostGrowth); },
                       .write = write};
}

}  // namespace

Format format() {
  return {.name = "csv",
          .description = "A line for each pixel of a raster, or each object of a map",
          .shared_extensions = {".csv"},
          .raster_encoder = raster_encoder,
          .exported = true};
}

}  // namespace talus::csv
