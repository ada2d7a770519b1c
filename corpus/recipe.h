// What the corpus generator is asked for.
#pragma once

#include <map>

#include "core/text.h"

namespace talus::corpus {

inline constexpr std::string_view kUsage = R"(usage: talus-corpus FOLDER [--NAME VALUE]...
  --format       any that talus writes from a raster, or hgt, map or juf (jtf)
  --count        files, a thousand to a folder (1)
  --size         N or WxH: samples, or cells of a JUF frame (257)
  --objects      in a map (1000)
  --frames       in a JUF file (20)
  --damage       N: every Nth file is cut short or has a bit flipped
  --seed         (1)
  --dtype, --dialect, --compression   as for talus convert)";

struct Recipe {
  std::string folder;
  WriteOptions write{.format = "jtf"};
  Size size{257, 257};
  std::map<std::string_view, std::uint64_t> numbers{
      {"--count", 1}, {"--objects", 1000}, {"--frames", 20}, {"--damage", 0}, {"--seed", 1}};

  bool set(std::string_view name, std::string_view value) {
    if (name == "--format") return !(write.format = value).empty();
    if (name == "--dialect") return !(write.dialect = value).empty();
    if (name == "--dtype") return (write.dtype = from_name<DType>(kDTypeNames, value)).has_value();
    if (name == "--compression") {
      return (write.compression =
                  from_name<Compression>(std::array<std::string_view, 2>{"none", "deflate"}, value))
          .has_value();
    }
    if (name == "--size") {
      const auto sides = split(value, 'x');
      size = {parse_number<std::uint32_t>(sides.front()).value_or(0),
              parse_number<std::uint32_t>(sides.back()).value_or(0)};
      return size.width > 0 && size.height > 0;
    }
    const auto number = parse_number<std::uint64_t>(value);
    if (!number || !numbers.contains(name)) return false;
    numbers.at(name) = *number;
    return true;
  }
};

}  // namespace talus::corpus
