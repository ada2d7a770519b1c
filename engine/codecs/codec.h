// The table of codecs. A new one is a row, with its two functions.
#pragma once

#include "core/buffer.h"
#include "core/result.h"
#include "talus/options.h"

namespace talus {

/// The samples that a codec is given, in rows of whole pixels.
struct CodecBlock {
  Bytes bytes;
  Size size;
  std::uint32_t bands = 1;
  Coding coding;
  double step = 0;  ///< that the heights were rounded to
};

/// How long a block may turn out to be. A writer may pad it with whole rows.
struct DueLength {
  std::uint64_t least = 0;
  std::uint64_t most = 0;
  std::uint64_t row = 1;
  // For the codecs that take numbers.
  DType dtype = DType::uint8;
  std::uint32_t bands = 1;

  [[nodiscard]] bool allows(std::uint64_t length) const {
    return length >= least && length <= most && length % row == 0;
  }
};

/// GDAL's first number for JPEG XL, which all of its versions read, and the one of DNG 1.7.
inline constexpr std::uint16_t kTiffTagOfJxl = 50002;
inline constexpr std::uint16_t kDngTagOfJxl = 52546;

struct Codec {
  std::string_view name;
  std::optional<Compression> option;  ///< nothing if it is only read
  std::uint16_t tiff_tag = 0;
  std::vector<int> levels;        ///< its lowest and its highest
  std::vector<int> usual_levels;  ///< those that are worth a trial, besides its default
  bool is_only_in_tiff = false;
  /// It is given numbers in the machine's byte order, and so no predictor comes before it.
  bool takes_numbers = false;
  /// What it works in, for each sample of a block.
  std::uint32_t working_bytes = 0;
  /// Those who cannot read it, if they are many.
  std::string_view caveat;

  /// Null if it is only read.
  Result<Buffer> (*encode)(const CodecBlock& block, std::optional<int> level) = nullptr;
  /// Whether the stream is sound, and of a length that is due. `out` gets what fits. Null if only
  /// libtiff can do that.
  bool (*decode)(Bytes stream, const DueLength& due, MutableBytes out) = nullptr;
  /// `decode` checks a stream sooner if `out` is empty.
  bool checks_without_room = false;

  [[nodiscard]] bool has_level(int level) const {
    return !levels.empty() && level >= levels.front() && level <= levels.back();
  }
};

const std::vector<Codec>& all_codecs();
/// Deflate, if none is asked for.
const Codec& codec_for(std::optional<Compression> option);
/// Null if the table has none.
const Codec* codec_with_tiff_tag(std::uint16_t tag);

/// LERC stores multiples of the block's step in fewer bits.
Result<Buffer> compress_lerc(const CodecBlock& block, std::optional<int> level);

inline bool jxl_holds(DType dtype) {
  return dtype == DType::uint8 || dtype == DType::uint16 || dtype == DType::float32;
}
/// Fails if there is no library.
Result<std::string> version_of_jxl();
Result<Buffer> compress_jxl(const CodecBlock& block, std::optional<int> level);
bool decode_jxl(Bytes stream, const DueLength& due, MutableBytes out);

}  // namespace talus
