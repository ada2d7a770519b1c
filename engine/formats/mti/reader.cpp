#include "bytes/deflate.h"
#include "core/names.h"
#include "formats/checks.h"
#include "formats/describe.h"
#include "formats/mti/header.h"
#include "formats/mti/mti.h"
#include "formats/mti/writer.h"
#include "formats/packed_raster.h"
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

/// Inflates and checks the whole payload when its first rows are wanted.
class DeflatedRaster final : public Raster {
 public:
  DeflatedRaster(const Input& input, const Header& header)
      : Raster(header.raster), input_(input), header_(header) {}

  Status prepare(RowRange /*rows*/) override {
    if (!outcome_) outcome_ = inflate_payload();
    return *outcome_;
  }

  Result<Rows> read(RowRange rows, Buffer& /*scratch*/) override {
    return Rows(samples_.bytes(), info().row_bytes()).slice(rows);
  }

  [[nodiscard]] std::uint64_t memory_to_prepare(std::uint32_t /*rows*/) const override {
    return saturating_sum(info().total_bytes(),
                          input_.source.memory_to_view(header_.stored_length));
  }

  Status verify() {
    if (!outcome_) TRY(input_.memory.reserve(memory_to_prepare(0), "inflating the payload"));
    return prepare({});
  }

 private:
  Status inflate_payload() {
    Buffer scratch;
    const Bytes stored = TRY(input_.source.view(kHeaderSize, header_.stored_length, scratch));
    const Inflated inflated = inflate(Framing::raw, stored, samples_.reset(info().total_bytes()));
    if (inflated.outcome == Inflated::Outcome::corrupt) {
      return fail_at(kHeaderSize, Code::decompression_failed,
                     "the payload is not a valid DEFLATE stream");
    }
    if (inflated.outcome == Inflated::Outcome::too_long || inflated.produced != samples_.size()) {
      return fail_at(
          kHeaderSize, Code::invalid_payload_length,
          "the payload should inflate to {} bytes, but gives {}", samples_.size(),
          inflated.outcome == Inflated::Outcome::ok ? std::to_string(inflated.produced) : "more");
    }
    TRY(check_payload_crc(header_, kernels::crc32(samples_.bytes())));
    if (inflated.consumed < stored.size()) {
      input_.findings.warn(fail_at(kHeaderSize + inflated.consumed, Code::trailing_bytes,
                                   "the DEFLATE stream ends before the stored payload does"));
    }
    return {};
  }

  const Input& input_;
  const Header& header_;
  Buffer samples_;
  std::optional<Status> outcome_;
};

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

class MtiDocument : public Document {
 public:
  explicit MtiDocument(Header header) : header_(std::move(header)) {}

  Result<Fields> describe() final {
    Fields own = describe_tile(header_.raster.tile.value_or(kUnknownPlace));
    own.insert(own.end(),
               {{"version", 1},
                {"compression", header_.compression == Compression::none ? "none" : "deflate-raw"},
                {"uncompressed_length", header_.raster.total_bytes()},
                {"stored_length", header_.stored_length},
                {"payload_checksum", hex32(header_.payload_crc)},
                {"header_checksum", hex32(header_.header_crc)}});
    return describe_raster(header_.raster, std::move(own));
  }

 protected:
  [[nodiscard]] const Header& header() const { return header_; }

 private:
  Header header_;
};

class PlainTile final : public MtiDocument {
 public:
  PlainTile(const Source& source, const Header& header)
      : MtiDocument(header),
        raster_(header.raster, source, kHeaderSize, RowOrder::north_first,
                Payload::Checksum::crc32) {}

  Result<Raster*> raster() override { return &raster_; }

 private:
  Status check() override { return check_payload_crc(header(), TRY(raster_.finish())); }

  PackedRaster raster_;
};

class DeflatedTile final : public MtiDocument {
 public:
  DeflatedTile(const Input& input, const Header& header)
      : MtiDocument(header), raster_(input, this->header()) {}

  Result<Raster*> raster() override { return &raster_; }

 private:
  Status check() override { return raster_.verify(); }

  DeflatedRaster raster_;
};

Opened open(const Input& input) {
  Header header = TRY(read_header(input));
  if (RasterInfo& info = header.raster; info.tile && *info.tile != kUnknownPlace) {
    info.place_at(georeference_of(*info.tile, info.width, info.height));
  }
  if (header.compression == Compression::none) {
    return std::make_unique<PlainTile>(input.source, header);
  }
  return std::make_unique<DeflatedTile>(input, header);
}

}  // namespace

Format format() {
  return {.name = "mti",
          .description = "MTI1 mesh tile",
          .extensions = {".tile", ".mti"},
          .probe = [](const Input& input) { return starts_with_binary(input, kMagic); },
          .open = open,
          .raster_target = raster_target};
}

}  // namespace talus::mti
