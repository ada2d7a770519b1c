#include <cmath>

#include "core/byte_reader.h"
#include "core/text.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/packed_raster.h"
#include "formats/signatures.h"
#include "formats/terragen/layout.h"
#include "formats/terragen/terragen.h"

namespace talus::terragen {
namespace {

struct Header {
  std::optional<std::uint16_t> size;  ///< the shorter side, less one
  std::uint64_t size_offset = 0;
  std::optional<std::uint16_t> x_points;
  std::optional<std::uint16_t> y_points;
  Settings settings;
  std::uint64_t scale_offset = 0;
  std::int16_t height_scale = 0;
  std::int16_t base_height = 0;

  [[nodiscard]] RasterInfo raster_info() const {
    const std::uint32_t side = size.value_or(0) + 1U;
    return {.width = x_points ? *x_points : side,
            .height = y_points ? *y_points : side,
            .coding = settings.coding(height_scale, base_height),
            .spacing = settings.spacing(),
            .native = settings};
  }
};

Result<std::uint16_t> read_points(StreamReader& stream, std::string_view marker) {
  const auto at = stream.offset();
  const auto points = TRY(stream.take(4, marker)).u16le();
  if (points > 0) return points;
  return fail_at(at, Code::invalid_field_value, "{} must be at least 1, found 0", marker);
}

Result<std::array<float, 3>> read_scale(StreamReader& stream) {
  const auto at = stream.offset();
  const auto scale = TRY(stream.take(12, "SCAL")).triple<float>();
  if (std::ranges::all_of(scale,
                          [](float metres) { return std::isfinite(metres) && metres > 0; })) {
    return scale;
  }
  return fail_at(at, Code::invalid_field_value,
                 "SCAL must be three positive numbers, found {}, {}, {}", scale[0], scale[1],
                 scale[2]);
}

/// Leaves the stream at the first sample.
Result<Header> read_header(StreamReader& stream) {
  Header header;
  while (true) {
    const auto at = stream.offset();
    const std::string marker(TRY(stream.take(4, "the next chunk")).text(4));
    if (marker == "SIZE") {
      header.size_offset = at;
      header.size = TRY(stream.take(4, marker)).u16le();
    } else if (marker == "XPTS" || marker == "YPTS") {
      (marker == "XPTS" ? header.x_points : header.y_points) = TRY(read_points(stream, marker));
      header.settings.has_points = true;
    } else if (marker == "SCAL") {
      header.scale_offset = at;
      header.settings.scale = TRY(read_scale(stream));
    } else if (marker == "CRAD") {
      header.settings.planet_radius = TRY(stream.take(4, marker)).f32le();
    } else if (marker == "CRVM") {
      header.settings.curve_mode = TRY(stream.take(4, marker)).u32le();
    } else if (marker == "ALTW") {
      if (!header.size) {
        return fail_at(at, Code::missing_required_field, "there is no SIZE chunk before ALTW");
      }
      ByteReader in = TRY(stream.take(4, marker));
      header.height_scale = in.i16le();
      header.base_height = in.i16le();
      return header;
    } else if (marker == kEndMarker) {
      return fail_at(at, Code::missing_required_field, "the file ends without an ALTW chunk");
    } else {
      return fail_at(at, Code::invalid_field_value, R"(expected a Terragen chunk, found "{}")",
                     printable(marker));
    }
  }
}

void note_inconsistencies(Findings& findings, const Header& header, const RasterInfo& info) {
  const std::uint32_t due = std::min(info.width, info.height) - 1;
  if (header.size != due) {
    findings.warn(fail_at(header.size_offset, Code::inconsistent_field,
                          "SIZE should be {} for {} x {} points, found {}; XPTS and YPTS are used",
                          due, info.width, info.height, header.size.value_or(0)));
  }
  if (const auto& scale = header.settings.scale) {
    if (const auto [x, y, z] = *scale; x != y || x != z) {
      findings.warn(fail_at(header.scale_offset, Code::inconsistent_field,
                            "SCAL's values should be equal, found {}, {}, {}; heights use the last",
                            x, y, z));
    }
  }
}

Status read_ending(const Input& input, StreamReader& stream, std::size_t padding) {
  const auto at = stream.offset();
  const auto length = std::min<std::uint64_t>(stream.remaining(), padding + kEndMarker.size());
  const std::string_view ending = TRY(stream.take(length, "the end marker")).text(length);
  const auto marker_at = ending.find(kEndMarker);
  if (marker_at != 0 && marker_at != padding) {
    input.findings.warn(
        fail_at(at, Code::missing_end_marker, R"(the samples are not followed by "EOF ")"));
    note_trailing_bytes(input, at + length);
    return {};
  }
  if (marker_at != padding) {
    input.findings.warn(
        fail_at(at, Code::missing_padding,
                R"(an odd number of samples needs 2 bytes of padding before "EOF ")"));
  }
  note_trailing_bytes(input, at + marker_at + kEndMarker.size());
  return {};
}

class TerragenDocument final : public RasterDocument {
 public:
  TerragenDocument(const Input& input, const Header& header, std::uint64_t samples_offset)
      : RasterDocument(input, {}),
        header_(header),
        raster_(header.raster_info(), input.source, samples_offset, RowOrder::south_first) {}

  Result<Fields> describe() override {
    return describe_with({{"size", header_.size},
                          {"xpts", header_.x_points},
                          {"ypts", header_.y_points},
                          {"scal", header_.settings.scale},
                          {"crad", header_.settings.planet_radius},
                          {"crvm", header_.settings.curve_mode},
                          {"height_scale", header_.height_scale},
                          {"base_height", header_.base_height}});
  }

 private:
  Result<StoredRaster> stored() override { return StoredRaster(raster_); }
  Status check_samples() override { return raster_.read_rest(); }

  Header header_;
  PackedRaster raster_;
};

Opened open(const Input& input) {
  TRY(check_signature(input.source, kSignature, "Terragen"));
  StreamReader stream(input.source, kSignature.size());
  const Header header = TRY(read_header(stream));
  const RasterInfo info = header.raster_info();
  const auto samples_offset = stream.offset();
  TRY(input.source.require(samples_offset, info.total_bytes(), "the ALTW chunk"));
  note_inconsistencies(input.findings, header, info);
  stream.seek(samples_offset + info.total_bytes());
  TRY(read_ending(input, stream, padding_after(info)));
  return std::make_unique<TerragenDocument>(input, header, samples_offset);
}

}  // namespace

Format format() {
  return {.name = "ter",
          .description = "Terragen terrain",
          .extensions = {".ter"},
          .probe = [](const Input& input) { return starts_with(input, kSignature); },
          .open = open,
          .raster_target = raster_target,
          .abilities = {.assumes_square_metres = true}};
}

}  // namespace talus::terragen
