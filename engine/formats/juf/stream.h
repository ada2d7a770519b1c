// The structure of a JUF file: a header, then frames and audio chunks in a fixed rhythm.
#pragma once

#include "bytes/byte_writer.h"
#include "formats/format.h"

namespace talus::juf {

inline constexpr std::string_view kMagic = "JUF";
inline constexpr std::size_t kPaletteSize = std::size_t{16} * 3;
inline constexpr double kFramesPerSecond = 20;

enum class Type : std::uint8_t { image = 1, video = 2, silent_video = 3, audio = 4 };

enum class Dialect : std::uint8_t { spec, blit };
inline constexpr std::array<std::string_view, 2> kDialectNames{"spec", "blit"};

struct Header {
  Type type = Type::image;
  std::uint8_t monitors = 0;

  [[nodiscard]] bool has_audio() const { return type == Type::video || type == Type::audio; }
  [[nodiscard]] std::size_t size() const { return type == Type::audio ? 5 : 6; }
};

Result<Header> read_header(const Source& source);
ByteWriter encode_header(const Header& header);

struct Frame {
  std::uint64_t offset = 0;  ///< of its cells, which the palette follows
  std::uint16_t width = 0;
  std::uint16_t height = 0;

  [[nodiscard]] std::size_t row_bytes(Dialect dialect) const {
    return std::size_t{width} * (dialect == Dialect::spec ? 2 : 3);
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
