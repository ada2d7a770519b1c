// Terragen terrain: 16-bit heights with a base and a scale, and no checksum.

#include <cmath>

#include "core/byte_reader.h"
#include "core/byte_writer.h"
#include "core/text.h"
#include "formats/format.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/packed_raster.h"
#include "formats/signatures.h"

namespace talus::terragen {
namespace {

constexpr std::string_view kSignature = "TERRAGENTERRAIN ";
constexpr std::string_view kEndMarker = "EOF ";

/// An elevation of this much is one HeightScale above BaseHeight.
constexpr double kElevationUnit = 65536;

/// The optional chunks, which a conversion from Terragen to Terragen keeps.
struct Settings {
  bool has_points = false;                    ///< XPTS and YPTS
  std::optional<std::array<float, 3>> scale;  ///< SCAL, in metres for each unit
  std::optional<float> planet_radius;         ///< CRAD
  std::optional<std::uint32_t> curve_mode;    ///< CRVM

  [[nodiscard]] Spacing spacing() const {
    return scale ? Spacing{(*scale)[0], (*scale)[1]} : Spacing{kDefaultSpacing, kDefaultSpacing};
  }
  [[nodiscard]] double metres_up() const { return scale ? (*scale)[2] : kDefaultSpacing; }

  [[nodiscard]] Coding coding(double height_scale, double base_height) const {
    return {DType::int16, height_scale / kElevationUnit * metres_up(), base_height * metres_up()};
  }
};

/// Chunks start at multiples of four bytes.
inline std::size_t padding_after(const RasterInfo& info) { return info.total_bytes() % 4; }

constexpr Range kInt16 = kLimits<std::int16_t>;

/// The BaseHeight and HeightScale that give the finest step without overflow at either end.
Result<FittedCoding> fit_heights(const Settings& settings, std::string_view remedy, Range metres) {
  const Range units{metres.min / settings.metres_up(), metres.max / settings.metres_up()};
  const auto scale_around = [&](double base) {
    return std::ceil(std::max({(units.max - base) * kElevationUnit / kInt16.max,
                               (units.min - base) * kElevationUnit / kInt16.min, 1.0}));
  };
  const double middle = std::clamp(units.min / 2 + units.max / 2, kInt16.min, kInt16.max);
  const double base = std::ranges::min(std::floor(middle), std::ceil(middle), {}, scale_around);
  if (scale_around(base) > kInt16.max) {
    return fail(Code::not_representable,
                "Terragen cannot span {} to {} m with points {:.6g} m apart; {}", metres.min,
                metres.max, settings.metres_up(), remedy);
  }
  const Coding coding = settings.coding(scale_around(base), base);
  return FittedCoding{coding.scale, coding.offset, kInt16};
}

Status write(const Settings& settings, const RowBlocks& blocks, Sink& sink) {
  const RasterInfo& info = blocks.info();
  ByteWriter out;
  out.text(kSignature).text("SIZE").u32le(std::min(info.width, info.height) - 1);
  if (settings.has_points || info.width != info.height) {
    out.text("XPTS").u32le(info.width).text("YPTS").u32le(info.height);
  }
  if (settings.scale) out.text("SCAL").triple(*settings.scale);
  if (settings.planet_radius) out.text("CRAD").number(*settings.planet_radius);
  if (settings.curve_mode) out.text("CRVM").u32le(*settings.curve_mode);
  const auto in_units = [&](double metres) {
    return static_cast<std::int16_t>(std::lround(metres / settings.metres_up()));
  };
  out.text("ALTW")
      .number(in_units(info.coding.scale * kElevationUnit))
      .number(in_units(info.coding.offset));
  TRY(sink.append(out.written()));
  TRY(write_samples(blocks, sink));
  return sink.append(ByteWriter().zeros(padding_after(info)).text(kEndMarker).written());
}

Result<Settings> settings_for(const RasterRequest& request) {
  const auto* own = std::any_cast<Settings>(&request.source.native);
  if (own != nullptr && own->spacing() == request.spacing()) return *own;
  const double spacing = request.spacing().y;
  if (!contains({std::numeric_limits<float>::min(), kLimits<float>.max}, spacing)) {
    return fail(Code::not_representable, "Terragen cannot store a spacing of {} m", spacing);
  }
  Settings settings = own != nullptr ? *own : Settings{.has_points = true};
  settings.scale.emplace().fill(static_cast<float>(spacing));
  return settings;
}

}  // namespace

Result<RasterEncoder> raster_encoder(const RasterRequest& request) {
  const Settings settings = TRY(settings_for(request));
  const RasterInfo& source = request.source;
  const std::string_view remedy =
      source.lacks_crs_in_degrees() ? kDegreesWithoutCrs : "use --normalize MIN:MAX with --clamp";
  return RasterEncoder{
      .extension = ".ter",
      .dtype = DType::int16,
      .scaling = request.same_format && source.is_as_stored ? Scaling::kept : Scaling::normalized,
      .max_side = std::numeric_limits<std::uint16_t>::max(),
      .south_first = true,
      .georeferencing = Georeferencing::one_spacing,
      .fit = std::bind_front(fit_heights, settings, remedy),
      .write = std::bind_front(write, settings)};
}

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
          .raster_encoder = raster_encoder,
          .abilities = {.assumes_square_metres = true}};
}

}  // namespace talus::terragen
