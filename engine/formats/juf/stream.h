// The structure of a JUF file: a header, then frames and audio chunks in a fixed rhythm.
#pragma once

#include <functional>

#include "core/byte_writer.h"
#include "core/result.h"
#include "core/source.h"
#include "core/text.h"

namespace talus::juf {

inline constexpr std::string_view kMagic = "JUF";
inline constexpr std::size_t kPaletteSize = std::size_t{16} * 3;
inline constexpr double kFramesPerSecond = 20;

enum class Type : std::uint8_t { image = 1, video = 2, silent_video = 3, audio = 4 };

enum class Dialect : std::uint8_t { spec, blit, blit_2020 };
inline constexpr std::array<std::string_view, 3> kDialectNames{"spec", "blit", "blit-2020"};

constexpr bool has_palette_first(Dialect dialect) { return dialect == Dialect::blit_2020; }

inline Dialect dialect_in(const WriteOptions& options, Dialect fallback = Dialect::spec) {
  return from_name<Dialect>(kDialectNames, options.dialect).value_or(fallback);
}

struct Header {
  Type type = Type::image;
  std::uint8_t monitors = 0;

  [[nodiscard]] bool has_audio() const { return type == Type::video || type == Type::audio; }
  [[nodiscard]] std::size_t size() const { return type == Type::audio ? 5 : 6; }
};

Result<Header> read_header(const Source& source);
ByteWriter encode_header(const Header& header);

struct Frame {
  std::uint64_t offset = 0;  ///< of what follows its size
  std::uint16_t width = 0;
  std::uint16_t height = 0;

  [[nodiscard]] std::size_t row_bytes(Dialect dialect) const {
    return std::size_t{width} * (dialect == Dialect::spec ? 2 : 3);
  }
  [[nodiscard]] std::uint64_t cells_offset(Dialect dialect) const {
    return offset + (has_palette_first(dialect) ? kPaletteSize : 0);
  }
  [[nodiscard]] std::uint64_t palette_offset(Dialect dialect) const {
    return offset + (has_palette_first(dialect) ? 0 : row_bytes(dialect) * height);
  }
};

/// Is told where things are, after they have been read and checked.
struct Visitor {
  std::function<Status(const Frame&)> frame;
  std::function<Status(std::uint64_t offset, std::uint32_t length)> audio;
};

struct Contents {
  Dialect dialect = Dialect::spec;
  std::uint64_t frames = 0;  ///< of all monitors together
  std::uint64_t audio_bytes = 0;
  std::size_t end_marker = 0;  ///< its length
  std::uint64_t end = 0;
};

/// Reads the whole file through one block of memory.
Result<Contents> walk(const Source& source, const Header& header, Dialect dialect,
                      const Visitor& visitor = {});

/// The same, in whichever dialect walks cleanly.
Result<Contents> walk_any_dialect(const Source& source, const Header& header);

}  // namespace talus::juf
