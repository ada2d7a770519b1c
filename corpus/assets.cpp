#include "corpus/assets.h"

#include <cmath>

#include "core/text.h"
#include "corpus/random.h"
#include "formats/juf/cells.h"
#include "formats/map/builder.h"
#include "formats/map/writer.h"

namespace talus::corpus {

Status write_village(std::uint64_t seed, std::uint64_t objects, std::string_view dialect,
                     Sink& sink) {
  constexpr std::array kTypes{"Pine", "Birch", "Boulder",       "Fence",
                              "Barn", "Well",  "Straßenlaterne"};
  Random random(seed);
  const double reach = 4 * std::sqrt(static_cast<double>(objects));
  map::Builder builder;
  for (std::uint64_t i = 0; i < objects; ++i) {
    const map::Doubles position{random.between(-reach, reach), random.between(0, 30),
                                random.between(-reach, reach)};
    // Most objects share a few values, and the odd ones fill the palettes and then go inline.
    const bool is_odd = random.below(8) == 0;
    const double turn =
        is_odd ? random.between(-3, 3) : 0.75 * static_cast<double>(random.below(4));
    const double scale = is_odd ? random.between(0.5, 4) : 1;
    TRY(builder.add(kTypes[random.below(kTypes.size())], position, {0, turn, 0},
                    {scale, scale, scale}));
  }
  return map::write_map(
      TRY(std::move(builder).build(64, "village")),
      from_name<map::Dialect>(map::kDialectNames, dialect).value_or(map::Dialect::spec), sink);
}

Status write_film(std::uint64_t seed, Size cells, std::uint64_t frames, std::string_view dialect,
                  Sink& sink) {
  constexpr std::size_t kAudioBytes = 300;
  const juf::Header header{frames == 1 ? juf::Type::image : juf::Type::video, 1};
  Random random(seed);
  ByteWriter out = juf::encode_header(header);
  const auto add_hum = [&] {
    if (header.has_audio()) {
      out.u32be(kAudioBytes)
          .text(std::string(kAudioBytes / 2, '\xB7'))
          .text(std::string(kAudioBytes / 2, '\x48'));
    }
  };
  add_hum();
  std::vector<juf::Cell> row(cells.width);
  for (std::uint64_t frame = 0; frame < frames; ++frame) {
    out.u16be(cells.width).u16be(cells.height);
    for (std::uint64_t y = 0; y < cells.height; ++y) {
      for (std::uint64_t x = 0; x < cells.width; ++x) {
        const std::uint64_t stripe = (x + y + frame) / 4;
        row[x] = {static_cast<std::uint8_t>(128 + random.below(32)),
                  static_cast<std::uint8_t>(stripe % 16),
                  static_cast<std::uint8_t>((stripe + 1) % 16)};
      }
      juf::encode_cells(
          from_name<juf::Dialect>(juf::kDialectNames, dialect).value_or(juf::Dialect::spec), row,
          out);
    }
    for (std::uint64_t colour = 0; colour < 16; ++colour) {
      out.u8(16 * colour).u8(60 + 10 * colour).u8(255 - 12 * colour);
    }
    add_hum();
    TRY(sink.append(out.written()));
    out.clear();
  }
  return {};
}

}  // namespace talus::corpus
