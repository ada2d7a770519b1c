// A row of a frame's cells, in any dialect.
#pragma once

#include "core/byte_reader.h"
#include "formats/juf/stream.h"

namespace talus::juf {

inline constexpr std::uint8_t kFirstBlock = 128;
inline constexpr std::uint8_t kLastBlock = 159;

struct Cell {
  std::uint8_t character = ' ';
  std::uint8_t text_colour = 0;
  std::uint8_t background = 0;
};

/// How many of the bytes are among `blit`'s colours, 0-9a-f.
inline std::size_t count_colour_digits(Bytes bytes) {
  std::uint32_t count = 0;  // narrow, so that the loop vectorizes well
  for (const std::byte byte : bytes) {
    const auto code = static_cast<std::uint8_t>(byte);
    count += static_cast<std::uint32_t>(static_cast<std::uint8_t>(code - '0') < 10) |
             static_cast<std::uint32_t>(static_cast<std::uint8_t>(code - 'a') < 6);
  }
  return count;
}

inline void decode_cells(Dialect dialect, ByteReader row, std::span<Cell> cells) {
  if (dialect == Dialect::spec) {
    for (Cell& cell : cells) {
      const auto colours = row.u8();
      cell = {row.u8(), static_cast<std::uint8_t>(colours >> 4),
              static_cast<std::uint8_t>(colours & 0xF)};
    }
    return;
  }
  const auto colour = [&] {
    const auto digit = row.u8();
    return static_cast<std::uint8_t>((digit <= '9' ? digit - '0' : digit - 'a' + 10) & 0xF);
  };
  for (Cell& cell : cells) cell.character = row.u8();
  for (Cell& cell : cells) cell.text_colour = colour();
  for (Cell& cell : cells) cell.background = colour();
}

inline void encode_cells(Dialect dialect, std::span<const Cell> cells, ByteWriter& out) {
  if (dialect == Dialect::spec) {
    for (const Cell& cell : cells) {
      out.u8(cell.text_colour << 4 | cell.background).u8(cell.character);
    }
    return;
  }
  constexpr std::string_view kDigits = "0123456789abcdef";
  for (const Cell& cell : cells) out.u8(cell.character);
  for (const Cell& cell : cells) out.u8(kDigits[cell.text_colour]);
  for (const Cell& cell : cells) out.u8(kDigits[cell.background]);
}

/// Calls `visit(cells)`, which returns a Status, for each row.
template <class Visit>
Status for_each_row(StreamReader& stream, const Frame& frame, Dialect dialect, const Visit& visit) {
  std::vector<Cell> cells(frame.width);
  stream.seek(frame.cells_offset(dialect));
  for (std::size_t row = 0; row < frame.height; ++row) {
    decode_cells(dialect, TRY(stream.take(frame.row_bytes(dialect), "a frame")), cells);
    TRY(visit(std::span<const Cell>(cells)));
  }
  return {};
}

inline Result<std::string> read_palette(StreamReader& stream, const Frame& frame, Dialect dialect) {
  stream.seek(frame.palette_offset(dialect));
  return std::string(TRY(stream.take(kPaletteSize, "a palette")).text(kPaletteSize));
}

}  // namespace talus::juf
