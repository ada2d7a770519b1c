#include <cmath>

#include "core/byte_writer.h"
#include "formats/samples_writer.h"
#include "formats/terragen/layout.h"

namespace talus::terragen {
namespace {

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

Result<RasterTarget> raster_target(const RasterRequest& request) {
  const Settings settings = TRY(settings_for(request));
  const RasterInfo& source = request.source;
  const std::string_view remedy =
      source.lacks_crs_in_degrees() ? kDegreesWithoutCrs : "use --normalize MIN:MAX with --clamp";
  return RasterTarget{
      .extension = ".ter",
      .dtype = DType::int16,
      .scaling = request.same_format && source.is_as_stored ? Scaling::kept : Scaling::normalized,
      .max_side = std::numeric_limits<std::uint16_t>::max(),
      .south_first = true,
      .georeferencing = Georeferencing::one_spacing,
      .fit = std::bind_front(fit_heights, settings, remedy),
      .write = std::bind_front(write, settings)};
}

}  // namespace talus::terragen
