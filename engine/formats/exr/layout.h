// The structure of an OpenEXR file, after "OpenEXR File Layout": a header for each part, a table of
// offsets for each, and the chunks. Checking it needs no library.
#pragma once

#include "formats/format.h"

namespace talus::exr {

inline constexpr std::string_view kSignature = "\x76\x2F\x31\x01";

enum class Method : std::uint8_t { none, rle, zips, zip, piz, pxr24, b44, b44a, dwaa, dwab };
enum class SampleType : std::uint8_t { uint32, half, float32 };

struct Channel {
  std::string name;
  SampleType type = SampleType::half;
  Size sampling{1, 1};
};

struct Part {
  std::vector<Channel> channels;
  Method method = Method::none;
  std::int64_t top = 0;
  Size size;
  std::optional<Size> tile;
  std::uint8_t level_mode = 0;  ///< with the rounding in its upper half
  bool is_deep = false;
  std::optional<std::uint32_t> stated_chunks;

  /// In a chunk of scan lines. 0 for a method that is newer than these.
  [[nodiscard]] std::uint32_t rows_in_chunk() const;
};

struct Layout {
  std::vector<Part> parts;
  bool numbers_parts = false;
  std::uint64_t tables = 0;  ///< where the first of them begins
};

Result<Layout> read_layout(const Input& input);

/// Holds the offsets against the chunks, and inflates those that have a checksum.
Status check_chunks(const Input& input, const Layout& layout);

}  // namespace talus::exr
