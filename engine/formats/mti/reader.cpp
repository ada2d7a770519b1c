#include "codecs/deflate.h"
#include "core/names.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/describe.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/mti/header.h"
#include "formats/mti/mti.h"
#include "formats/mti/writer.h"
#include "formats/packed_raster.h"
#include "formats/registry.h"
#include "formats/signatures.h"
#include "formats/whole_raster.h"
#include "geo/tile_id.h"
#include "talus/kernels.h"

namespace talus::mti {
namespace {

Status check_payload_crc(const Header& header, std::uint32_t crc) {
  if (crc == header.payload_crc) return {};
  return fail_at(kPayloadCrcOffset, Code::payload_checksum_mismatch,
                 "the header stores payload CRC {:08x}, the samples give {:08x}",
                 header.payload_crc, crc);
}

Status inflate_payload(const Input& input, const Header& header, MutableBytes samples) {
  Buffer scratch;
  const Bytes stored = TRY(input.source.view(kHeaderSize, header.stored_length, scratch));
  const Inflated inflated = inflate(Framing::raw, stored, samples);
  if (inflated.outcome == Inflated::Outcome::corrupt) {
    return fail_at(kHeaderSize, Code::decompression_failed,
                   "the payload is not a valid DEFLATE stream");
  }
  if (inflated.outcome == Inflated::Outcome::too_long || inflated.produced != samples.size()) {
    return fail_at(
        kHeaderSize, Code::invalid_payload_length,
        "the payload should inflate to {} bytes, but gives {}", samples.size(),
        inflated.outcome == Inflated::Outcome::ok ? std::to_string(inflated.produced) : "more");
  }
  TRY(check_payload_crc(header, kernels::crc32(samples)));
  if (inflated.consumed < stored.size()) {
    input.findings.warn(fail_at(kHeaderSize + inflated.consumed, Code::trailing_bytes,
                                "the DEFLATE stream ends before the stored payload does"));
  }
  return {};
}

Fields describe_tile(TileId tile) {
  // As text, because most JSON readers round a number of this size.
  Fields fields{{"mesh_kind", name_of(tile.kind)}, {"tile_id", std::to_string(tile.id)}};
  if (tile.kind == MeshKind::jis_x0410) {
    fields.push_back({"mesh_code", std::to_string(tile.id)});
  } else if (const auto xyz = unpack_xyz(tile.id)) {
    fields.push_back({"tile", fmt::format("{}/{}/{}", xyz->zoom, xyz->x, xyz->y)});
  }
  if (const auto bounds = bounds_of(tile)) {
    fields.push_back({"bounds", Fields{{"west", bounds->west},
                                       {"south", bounds->south},
                                       {"east", bounds->east},
                                       {"north", bounds->north}}});
  }
  return fields;
}

class MtiDocument : public RasterDocument {
 public:
  MtiDocument(const Input& input, Header&& header)
      : RasterDocument(input, plugin_sidecars(/*shows_stored_samples=*/true)),
        header_(std::move(header)) {}

  Result<Fields> describe() final {
    Fields own = describe_tile(header_.raster.tile.value_or(kUnknownTile));
    own.insert(own.end(),
               {{"version", 1},
                {"compression", header_.compression == Compression::none ? "none" : "deflate-raw"},
                {"uncompressed_length", header_.raster.total_bytes()},
                {"stored_length", header_.stored_length},
                {"payload_checksum", hex32(header_.payload_crc)},
                {"header_checksum", hex32(header_.header_crc)}});
    return describe_with(std::move(own));
  }

 protected:
  [[nodiscard]] const Header& header() const { return header_; }

 private:
  Header header_;
};

class PlainTile final : public MtiDocument {
 public:
  PlainTile(const Input& input, Header&& read)
      : MtiDocument(input, std::move(read)),
        raster_(header().raster, input.source, kHeaderSize, RowOrder::north_first,
                Payload::Checksum::crc32) {}

 private:
  Result<StoredRaster> stored() override { return StoredRaster(raster_); }
  Status check_samples() override { return check_payload_crc(header(), TRY(raster_.finish())); }

  PackedRaster raster_;
};

class DeflatedTile final : public MtiDocument {
 public:
  DeflatedTile(const Input& input, Header&& read)
      : MtiDocument(input, std::move(read)),
        raster_(header().raster,
                std::bind_front(inflate_payload, std::cref(input), std::cref(header())),
                input.source.memory_to_view(header().stored_length)) {}

 private:
  Result<StoredRaster> stored() override { return StoredRaster(raster_); }
  Status check_samples() override {
    return raster_.verify(input().memory, "inflating the payload");
  }

  WholeRaster raster_;
};

/// Readers take the place from the id, so a tile under another's name shows the wrong ground.
void compare_with_path(const Input& input, TileId own) {
  const std::string_view path = without_extension(input.path);
  std::optional<TileId> named = parse_xyz_path(path);
  if (own.kind == MeshKind::jis_x0410 && !named) {
    const TileId cell{own.kind, parse_number<std::uint64_t>(file_name(path)).value_or(0)};
    if (cell.id != 0 && bounds_of(cell)) named = cell;
  }
  if (!named || *named == own) return;
  const auto xyz = own.kind == MeshKind::xyz ? unpack_xyz(own.id) : std::nullopt;
  input.findings.warn(
      fail(Code::inconsistent_field, "the tile's id is {}, which its path contradicts",
           xyz ? fmt::format("{}/{}/{}", xyz->zoom, xyz->x, xyz->y) : std::to_string(own.id)));
}

Opened open(const Input& input) {
  Header header = TRY(read_header(input));
  compare_with_path(input, header.raster.tile.value_or(kUnknownTile));
  if (RasterInfo& info = header.raster; info.tile && *info.tile != kUnknownTile) {
    info.cover(*info.tile);
  }
  if (header.compression == Compression::none) {
    return std::make_unique<PlainTile>(input, std::move(header));
  }
  return std::make_unique<DeflatedTile>(input, std::move(header));
}

}  // namespace

Format format() {
  return {.name = "mti",
          .description = "MTI1 mesh tile",
          .extensions = {".tile", ".mti"},
          .probe = [](const Input& input) { return starts_with_binary(input, kMagic); },
          .open = open,
          .raster_target = raster_target,
          .abilities = {.holds_every_type = true, .tile_media_type = "application/x-mti1"}};
}

}  // namespace talus::mti
