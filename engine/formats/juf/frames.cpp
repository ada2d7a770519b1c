#include "formats/juf/frames.h"

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "formats/juf/cells.h"
#include "formats/png/writer.h"

namespace talus::juf {
namespace {

constexpr std::size_t kWidth = 5;
constexpr std::size_t kHeight = 7;
constexpr std::size_t kGlyphsAcross = 12;

/// The glyphs from the space onwards, in reading order.
constexpr std::array<std::string_view, 8 * kHeight> kGlyphRows{
    "..... ..#.. .#.#. ..... ..#.. ##..# .##.. ..#.. ...#. .#... ..... .....",
    "..... ..#.. .#.#. .#.#. .#### ##..# #..#. ..#.. ..#.. ..#.. #.#.# ..#..",
    "..... ..#.. ..... ##### #.#.. ...#. #..#. ..... .#... ...#. .###. ..#..",
    "..... ..#.. ..... .#.#. .###. ..#.. .##.. ..... .#... ...#. ##### #####",
    "..... ..#.. ..... ##### ..#.# .#... #.#.# ..... .#... ...#. .###. ..#..",
    "..... ..... ..... .#.#. ####. #..## #..#. ..... ..#.. ..#.. #.#.# ..#..",
    "..... ..#.. ..... ..... ..#.. #..## .##.# ..... ...#. .#... ..... .....",

    "..... ..... ..... ....# .###. ..#.. .###. ####. #..#. ##### .###. #####",
    "..... ..... ..... ...#. #...# .##.. #...# ....# #..#. #.... #.... ....#",
    "..... ..... ..... ...#. #...# ..#.. ....# ....# #..#. #.... #.... ....#",
    "..... ##### ..... ..#.. #.#.# ..#.. ..##. .###. ##### ####. ####. ...#.",
    "..#.. ..... ..... .#... #...# ..#.. .#... ....# ...#. ....# #...# ..#..",
    "..#.. ..... ..... .#... #...# ..#.. #.... ....# ...#. ....# #...# ..#..",
    ".#... ..... ..#.. #.... .###. ##### ##### ####. ...#. ####. .###. ..#..",

    ".###. .###. ..... ..... ..... ..... ..... .###. .###. ..#.. ####. .####",
    "#...# #...# ..... ..... ...#. ..... .#... #...# #...# .#.#. #...# #....",
    "#...# #...# ..#.. ..#.. ..#.. ##### ..#.. ....# #.### #...# #...# #....",
    ".###. .#### ..... ..... .#... ..... ...#. ..##. #.#.# #...# ####. #....",
    "#...# ....# ..... ..... ..#.. ##### ..#.. ..#.. #.### ##### #...# #....",
    "#...# ....# ..#.. ..#.. ...#. ..... .#... ..... #.... #...# #...# #....",
    ".###. .###. ..... .#... ..... ..... ..... ..#.. .#### #...# ####. .####",

    "####. ##### ##### .#### #...# ##### ....# #...# #.... #...# #...# .###.",
    "#...# #.... #.... #.... #...# ..#.. ....# #..#. #.... ##.## ##..# #...#",
    "#...# #.... #.... #.... #...# ..#.. ....# #.#.. #.... #.#.# ##..# #...#",
    "#...# ####. ####. #..## ##### ..#.. ....# ###.. #.... #.#.# #.#.# #...#",
    "#...# #.... #.... #...# #...# ..#.. ....# #..#. #.... #...# #..## #...#",
    "#...# #.... #.... #...# #...# ..#.. #...# #...# #.... #...# #..## #...#",
    "####. ##### #.... .#### #...# ##### .###. #...# ##### #...# #...# .###.",

    "####. .###. ####. .#### ##### #...# #...# #...# #...# #...# ##### .###.",
    "#...# #...# #...# #.... ..#.. #...# #...# #...# .#.#. #...# ....# .#...",
    "#...# #...# #...# #.... ..#.. #...# #...# #...# .#.#. .#.#. ...#. .#...",
    "####. #...# ####. .###. ..#.. #...# #...# #.#.# ..#.. ..#.. ..#.. .#...",
    "#.... #...# #..#. ....# ..#.. #...# .#.#. #.#.# .#.#. ..#.. .#... .#...",
    "#.... #..#. #...# ....# ..#.. #...# .#.#. ##.## .#.#. ..#.. #.... .#...",
    "#.... .##.# #...# ####. ..#.. .###. ..#.. #...# #...# ..#.. ##### .###.",

    "#.... .###. ..#.. ..... .#... ..... #.... ..... ....# ..... ...## .....",
    ".#... ...#. .#.#. ..... ..#.. ..... #.... ..... ....# ..... ..#.. .....",
    ".#... ...#. #...# ..... ..... .#### ####. .#### .#### .###. .#### .####",
    "..#.. ...#. ..... ..... ..... #...# #...# #.... #...# #...# ..#.. #...#",
    "...#. ...#. ..... ..... ..... #...# #...# #.... #...# ##### ..#.. .####",
    "...#. ...#. ..... ..... ..... #..## #...# #.... #...# #.... ..#.. ....#",
    "....# .###. ..... ##### ..... .##.# ####. .#### .#### .#### ..#.. ####.",

    "#.... ..#.. ...#. #.... .##.. ..... ..... ..... ..... ..... ..... .....",
    "#.... ..... ..... #.... ..#.. ..... ..... ..... ..... ..... ..... .....",
    "####. .##.. ..##. #...# ..#.. ####. ####. .###. ####. .#### #.### .####",
    "#...# ..#.. ...#. #..#. ..#.. #.#.# #...# #...# #...# #...# ##... #....",
    "#...# ..#.. ...#. ###.. ..#.. #.#.# #...# #...# #...# #...# #.... .###.",
    "#...# ..#.. ...#. #..#. ..#.. #.#.# #...# #...# ####. .#### #.... ....#",
    "#...# .###. ###.. #...# ...## #.#.# #...# .###. #.... ....# #.... ####.",

    ".#... ..... ..... ..... ..... ..... ..... ...## ..#.. ##... ..... .....",
    ".#... ..... ..... ..... ..... ..... ..... ..#.. ..#.. ..#.. ..... .....",
    "####. #...# #...# #...# #...# #...# ##### ..#.. ..#.. ..#.. .#... .....",
    ".#... #...# #...# #...# .#.#. #...# ...#. ##... ..#.. ...## #.#.# .....",
    ".#... #...# .#.#. #.#.# ..#.. .#### ..#.. ..#.. ..#.. ..#.. ...#. .....",
    ".#... #...# .#.#. #.#.# .#.#. ....# .#... ..#.. ..#.. ..#.. ..... .....",
    "..### .#### ..#.. .#.#. #...# ####. ##### ...## ..#.. ##... ..... .....",
};

/// Whether the glyph covers this pixel. Other characters, and pixels outside the glyph, are clear.
bool is_inked(std::uint8_t character, std::size_t x, std::size_t y) {
  if (character < ' ' || character > '~' || x >= kWidth || y >= kHeight) return false;
  const std::size_t glyph = character - ' ';
  return kGlyphRows[glyph / kGlyphsAcross * kHeight + y]
                   [glyph % kGlyphsAcross * (kWidth + 1) + x] == '#';
}

bool is_block(std::uint8_t character) {
  return character >= kFirstBlock && character <= kLastBlock;
}

/// Which pixels of a cell take the text colour, for every character.
class Stencils {
 public:
  /// A block is 2 x 3 pixels. Glyphs need three times that.
  explicit Stencils(bool with_glyphs) : zoom_(with_glyphs ? 3 : 1) {
    for (std::size_t code = 0; code < rows_.size(); ++code) {
      const auto character = static_cast<std::uint8_t>(code);
      for (std::size_t y = 0; y < height(); ++y) {
        for (std::size_t x = 0; x < width(); ++x) {
          const bool inked =
              is_block(character)
                  ? ((character - kFirstBlock) >> (y / zoom_ * 2 + x / zoom_) & 1) != 0
                  : is_inked(character, x, y - 1);
          rows_[code][y] |= static_cast<std::uint8_t>(inked ? 1 << x : 0);
        }
      }
    }
  }

  [[nodiscard]] std::uint32_t width() const { return 2 * zoom_; }
  [[nodiscard]] std::uint32_t height() const { return 3 * zoom_; }

  [[nodiscard]] png::Header header_for(const Frame& frame) const {
    return {frame.width * width(), frame.height * height(), 8, png::Colour::palette};
  }

  void paint(std::span<const Cell> cells, std::size_t y, MutableBytes pixels) const {
    auto out = pixels.begin();
    for (const Cell& cell : cells) {
      for (std::size_t x = 0; x < width(); ++x) {
        *out++ = std::byte{(rows_[cell.character][y] >> x & 1) != 0 ? cell.text_colour
                                                                    : cell.background};
      }
    }
  }

 private:
  std::uint32_t zoom_;
  std::array<std::array<std::uint8_t, 9>, 256> rows_{};
};

Status write_frame(const Source& source, const Frame& frame, Dialect dialect,
                   const Stencils& stencils, std::optional<int> level, Sink& sink) {
  const png::Header header = stencils.header_for(frame);
  png::Image image(header, png::Filter::none);
  const Buffer pixels(header.width);
  std::uint32_t row = 0;
  StreamReader stream(source);
  TRY(for_each_row(stream, frame, dialect, [&](std::span<const Cell> cells) {
    for (std::size_t y = 0; y < stencils.height(); ++y) {
      stencils.paint(cells, y, pixels.bytes());
      image.set_row(row++, pixels.bytes());
    }
    return Status();
  }));
  image.add_chunk("PLTE", as_bytes(TRY(read_palette(stream, frame, dialect))));
  return image.write(level, sink);
}

Status write_frames(const Input& input, const Header& header, const Contents& contents,
                    std::optional<int> level, Outputs& outputs) {
  TRY(input.memory.reserve(contents.frames * sizeof(Frame), "the list of frames"));
  std::vector<Frame> frames;
  frames.reserve(contents.frames);
  bool has_glyphs = false;
  StreamReader stream(input.source);
  const auto note_frame = [&](const Frame& frame) {
    frames.push_back(frame);
    if (has_glyphs) return Status();
    return for_each_row(stream, frame, contents.dialect, [&](std::span<const Cell> cells) {
      has_glyphs |= !std::ranges::all_of(
          cells, [](Cell cell) { return cell.character == ' ' || is_block(cell.character); });
      return Status();
    });
  };
  TRY(walk(input.source, header, contents.dialect, {.frame = note_frame}));
  if (frames.size() != contents.frames) {
    return fail(Code::io_error, "the file changed while it was read");
  }

  const Stencils stencils(has_glyphs);
  std::uint64_t largest = 0;
  for (const Frame& frame : frames) {
    largest = std::max(largest, png::Image::memory(stencils.header_for(frame)));
  }
  const std::size_t threads = TRY(input.memory.admit(
      std::min(frames.size(), thread_count()), [&](std::uint64_t count) { return count * largest; },
      "rendering the frames"));
  const auto write = [&](std::size_t index) {
    return outputs.write(index, [&](Sink& sink) {
      return write_frame(input.source, frames[index], contents.dialect, stencils, level, sink);
    });
  };
  return for_each_index(frames.size(), write, threads);
}

}  // namespace

Conversion export_frames(const Input& input, const Header& header, const Contents& contents,
                         std::optional<int> level) {
  const bool many = contents.frames > 1;
  return {.in_folder = many,
          .count = contents.frames,
          .name =
              [=](std::size_t index, std::string_view stem) {
                return many ? fmt::format("m{:03}_f{:06}.png", index % header.monitors,
                                          index / header.monitors)
                            : fmt::format("{}.png", stem);
              },
          .write =
              [=, &input](Outputs& outputs) {
                return write_frames(input, header, contents, level, outputs);
              }};
}

}  // namespace talus::juf
