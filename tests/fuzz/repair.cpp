#include "tests/fuzz/repair.h"

#include <zlib.h>

#include "codecs/deflate.h"
#include "core/byte_reader.h"
#include "core/byte_writer.h"
#include "talus/kernels.h"

namespace talus::fuzz {
namespace {

std::uint32_t crc_of(std::string_view bytes) { return kernels::crc32(as_bytes(bytes)); }

std::uint32_t get(std::string_view file, std::size_t at, std::endian order) {
  return ByteReader(as_bytes(file.substr(at))).number<std::uint32_t>(order);
}

void put(std::string& file, std::size_t at, std::uint32_t value,
         std::endian order = std::endian::little) {
  if (at + 4 <= file.size()) {
    file.replace(at, 4, as_text(ByteWriter().number(value, order).written()));
  }
}

void repair_adler(std::string& file, std::size_t at, std::size_t length) {
  if (length < 6) return;
  const Buffer plain(kMiB);
  const Inflated inflated =
      inflate(Framing::raw, as_bytes(file).subspan(at + 2, length - 2), plain.bytes());
  if (inflated.outcome != Inflated::Outcome::ok) return;
  const auto sum = adler32_z(1, as_span_of<Bytef>(plain.bytes()).data(), inflated.produced);
  put(file, at + 2 + inflated.consumed, static_cast<std::uint32_t>(sum), std::endian::big);
}

/// JTF took its chunks from PNG: a length, a type, the data, and a CRC of type and data.
void repair_chunks(std::string& file, std::endian order) {
  std::string stored_crcs;
  for (std::size_t at = 8; at + 12 <= file.size();) {
    const std::size_t length = get(file, at, order);
    if (length > file.size() - at - 12) return;
    const std::string type = file.substr(at + 4, 4);
    if (type == "IDAT") repair_adler(file, at + 8, length);
    put(file, at + 8 + length, crc_of(file.substr(at + 4, 4 + length)), order);
    stored_crcs += file.substr(at + 8 + length, 4);
    at += 12 + length;
    if (type == "FEND") {
      return put(file, at, crc_of(file[17] == 0 ? file.substr(0, at) : stored_crcs));
    }
  }
}

void repair_tile(std::string& file) {
  constexpr std::size_t kHeader = 58;
  if (file.size() < kHeader) return;
  Bytes samples = as_bytes(file).subspan(kHeader);
  const Buffer plain(kMiB);
  if (file[15] == 1) {
    const Inflated inflated = inflate(Framing::raw, samples, plain.bytes());
    samples =
        plain.bytes().first(inflated.outcome == Inflated::Outcome::ok ? inflated.produced : 0);
  }
  put(file, 50, kernels::crc32(samples));
  put(file, 54, crc_of(file.substr(0, 54)));
}

}  // namespace

void repair_checksums(std::string_view format, std::string& file) {
  if (format == "jtf") repair_chunks(file, std::endian::little);
  if (format == "png") repair_chunks(file, std::endian::big);
  if (format == "mti") repair_tile(file);
}

}  // namespace talus::fuzz
