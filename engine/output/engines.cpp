#include "output/engines.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "formats/registry.h"

namespace talus {
namespace {

constexpr std::uint32_t kGodotRegion = 256;

/// Empty if the engine takes any multiple of its region.
std::vector<std::uint32_t> sides_for(GameEngine engine) {
  if (engine == GameEngine::unreal) return {127, 253, 505, 1009, 2017, 4033, 8129};
  if (engine == GameEngine::unity) return {33, 65, 129, 257, 513, 1025, 2049, 4097};
  return {};
}

constexpr double kMostGodotSide = 16'384;
constexpr double kMostUnitySide = 100'000;  // in metres

/// A landscape is up to 32 components each way.
Size oblong_for_unreal(double width, double height, bool is_limit) {
  const double longer = std::max(width, height);
  const double quads = longer <= 2017 ? 63 : longer <= 4033 ? 126 : 254;
  const double shrink = is_limit ? 1 : std::min(1.0, 8129 / longer);
  const auto side = [&](double wanted) {
    const double components = std::floor((wanted * shrink - 1) / quads + (is_limit ? 1e-6 : 0.5));
    return static_cast<std::uint32_t>(std::clamp(components, 1.0, 32.0) * quads + 1);
  };
  return {side(width), side(height)};
}

}  // namespace

Status adapt_to_engine(GameEngine engine, WriteOptions& options) {
  const bool is_unreal = engine == GameEngine::unreal;
  const Format* raw = format_for_output("a.r16");
  const Format* preferred = is_unreal ? format_for_output("a.png") : raw;
  if (options.format.empty()) options.format = preferred->name;
  const Format* format = find_format(options.format);
  const bool is_in_metres =
      engine == GameEngine::godot && abilities_of(options.format).repeats_heights_as_colours;
  const DType dtype = is_in_metres ? DType::float32 : DType::uint16;
  if (is_in_metres && options.normalize != WriteOptions().normalize)
    return bad_usage("Terrain3D takes real heights from an .exr; leave out --normalize");
  if ((format != raw && format != preferred && !is_in_metres) ||
      options.encoding != PngEncoding::grey || options.dtype.value_or(dtype) != dtype ||
      (format == raw && options.endian == std::endian::big)) {
    return bad_usage("this engine takes {}",
                     is_unreal ? "16-bit grey .png or .r16"
                     : engine == GameEngine::godot
                         ? "16-bit little-endian .r16 or .raw, or float32 .exr"
                         : "16-bit little-endian .r16 or .raw");
  }
  if (options.flip_y || options.nodata)
    return bad_usage(
        "--for sets the order of the rows and the nodata value; leave out --flip-y and --nodata");
  options.dtype = dtype;
  options.flip_y = engine == GameEngine::unity;
  if (!options.split) return {};
  if (engine == GameEngine::unity) options.overlap = 1;
  const auto sides = sides_for(engine);
  if (sides.empty() ? *options.split % kGodotRegion == 0
                    : std::ranges::count(sides, *options.split) > 0)
    return {};
  return bad_usage("this engine takes no tiles of --split {}, but {}", *options.split,
                   sides.empty() ? "multiples of 256" : fmt::to_string(fmt::join(sides, ", ")));
}

Size size_for_engine(GameEngine engine, const WriteOptions& options, double width, double height,
                     bool is_limit) {
  const auto sides = sides_for(engine);
  if (options.split || sides.empty()) {
    const double step = options.split ? *options.split - options.overlap : kGodotRegion;
    const auto whole_steps = [&](double side) {
      const double steps = std::floor((side - options.overlap) / step + (is_limit ? 1e-6 : 0.5));
      return static_cast<std::uint32_t>(std::clamp(steps, 1.0, std::floor(0x1p31 / step)) * step +
                                        options.overlap);
    };
    if (options.split) return {whole_steps(width), whole_steps(height)};
    const double shrink = is_limit ? 1 : std::min(1.0, kMostGodotSide / std::max(width, height));
    return {whole_steps(std::min(width * shrink, kMostGodotSide)),
            whole_steps(std::min(height * shrink, kMostGodotSide))};
  }
  const double wanted = std::min(width, height);
  const std::uint32_t side = std::ranges::min(sides, {}, [&](std::uint32_t other) {
    return is_limit && other > wanted + 1e-6 ? wanted + other : std::abs(other - wanted);
  });
  if (engine != GameEngine::unreal || std::max(width, height) < 1.15 * wanted) return {side, side};
  const double growth = is_limit ? 1 : side / wanted;
  return oblong_for_unreal(width * growth, height * growth, is_limit);
}

Conversion for_engine(GameEngine engine, Conversion conversion) {
  if (engine == GameEngine::unity && conversion.in_folder) {
    conversion.name = [name_of = conversion.name](std::size_t index, std::string_view stem) {
      std::string name = name_of(index, stem);
      name.erase(name.rfind("_y") + 1, 1);
      return name.erase(name.rfind("_x") + 1, 1);
    };
  }
  return conversion;
}

ImportSettings import_settings(GameEngine engine, Size size, double spacing, Range range,
                               bool is_in_metres) {
  const double height = range.max - range.min;
  if (engine == GameEngine::unreal) {
    // In centimetres, a sample lies at location_z + (sample - 32768) / 128 * scale_z.
    const double step = 100 * height / 65535;
    const double location = 100 * range.min + 32768 * step;
    return {{{"scale_xy", 100 * spacing}, {"scale_z", 128 * step}, {"location_z", location}},
            fmt::format(
                "in Unreal, import with Scale X and Y {:.3f}, Scale Z {:.4f} and Location Z {:.1f}",
                100 * spacing, 128 * step, location)};
  }
  const double width = (size.width - 1) * spacing;
  const double length = (size.height - 1) * spacing;
  std::string excess;
  if (engine == GameEngine::unity &&
      (std::max(width, length) > kMostUnitySide || height > kMostUnitySide / 10))
    excess =
        "Unity takes a terrain of at most 100 km a side and 10 km in height; use --split or "
        "--bounds, or scale all three down alike";
  if (engine == GameEngine::godot &&
      (spacing < 0.25 || spacing > 100 || std::max(size.width, size.height) > kMostGodotSide))
    excess =
        "Terrain3D takes a spacing of 0.25 to 100 and 16384 samples a side; use --spacing or "
        "--bounds, or scale spacing and range alike";
  return {
      {{"width", width}, {"length", length}, {"height", height}, {"base", range.min}},
      engine == GameEngine::unity
          ? fmt::format("in Unity, import with Depth 16 bit, Resolution {}, Byte Order Windows and "
                        "Terrain Size X {:.2f}, Y {:.2f}, Z {:.2f}, and set Position Y to {:.2f}",
                        size.width, width, height, length, range.min)
      : is_in_metres
          ? fmt::format("in Terrain3D, import with Import Scale 1, Height Offset 0 and Vertex "
                        "Spacing {:.3f}",
                        spacing)
          : fmt::format("in Terrain3D, import with R16 Size {} x {}, R16 Range {:.2f} to {:.2f} "
                        "and Vertex Spacing {:.3f}",
                        size.width, size.height, range.min, range.max, spacing),
      excess};
}

}  // namespace talus
