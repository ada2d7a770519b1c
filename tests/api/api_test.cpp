#include <doctest/doctest.h>
#include <zlib.h>

#include <cstdlib>
#include <cstring>
#include <fstream>

#include "core/byte_writer.h"
#include "talus/talus.h"

namespace talus::test {
namespace {

/// A big-endian int16 tile of one row, 258 and -2, as the MTI1 spec lays it out.
std::vector<std::byte> tile_from_spec() {
  const auto crc = [](Bytes bytes) {
    return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
  };
  const Bytes samples = as_bytes("\x01\x02\xFF\xFE");
  ByteWriter out;
  out.text("MTI1").u8(1).u64le(5339).u8(1).u8(0x83).u8(0).u32le(1).u32le(2).u8(1).zeros(9);
  out.u64le(4).u64le(4).u32le(crc(samples));
  const Bytes bytes = out.u32le(crc(out.written())).bytes(samples).written();
  return {bytes.begin(), bytes.end()};
}

class Folder {
 public:
  explicit Folder(int tiles) {
    std::string name = std::filesystem::temp_directory_path() / "talus-test-XXXXXX";
    REQUIRE(mkdtemp(name.data()) != nullptr);
    path = name;
    for (int i = 0; i < tiles; ++i) {
      std::ofstream(path / (std::to_string(i) + ".tile")) << as_text(tile_from_spec());
    }
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path;
};

}  // namespace

TEST_CASE("bytes decode to native samples, and encode to the same file") {
  const Decoded decoded = decode_bytes(tile_from_spec());
  REQUIRE(decoded.grid.has_value());
  Grid grid = *decoded.grid;
  CHECK(decoded.report.format == "mti");
  CHECK(as_span_of<std::int16_t>(grid.samples)[0] == 258);
  CHECK(grid.place.value_or(Place{}).geotransform[0] == 139);
  CHECK(
      (encode(grid, {.format = "mti", .endian = std::endian::big, .compression = Compression::none})
           .bytes == tile_from_spec()));
}

TEST_CASE("bad input comes back as findings") {
  auto bytes = tile_from_spec();
  bytes.back() ^= std::byte{1};
  CHECK((verify_bytes(bytes).findings.at(0).code == Code::payload_checksum_mismatch));
  CHECK_FALSE(decode_bytes(bytes).grid.has_value());
  CHECK((verify_bytes({}, "a.ter").findings.at(0).code == Code::empty_file));
  CHECK((verify_bytes(bytes, "", {.format = "csv"}).verdict == Verdict::failed));
  CHECK((verify_file("/no/such/file").findings.at(0).code == Code::io_error));
  CHECK((encode({.width = 2, .height = 2}, {.format = "mti"}).report.verdict == Verdict::failed));
  CHECK(
      encode({.width = 1, .height = 1, .samples{4, std::byte{}}}, {.format = "juf"}).bytes.empty());
}

TEST_CASE("a batch calls back for each file") {
  const Folder folder(200);
  std::vector<std::string> outputs;
  const BatchSummary summary =
      run_batch({.paths = {folder.path}, .output = folder.path / "out", .write = {.format = "jtf"}},
                [&](const FileReport& file) { outputs.push_back(file.output); });
  CHECK(summary.passed());
  REQUIRE(outputs.size() == 200);
  CHECK(decode_file(outputs[7]).report.format == "jtf");
  CHECK_FALSE(run_batch({.paths = {folder.path / "absent"}}).error.empty());
}

TEST_CASE("a mosaic joins its inputs") {
  const Folder folder(2);
  const auto output = folder.path / "out/all.tif";
  CHECK(run_mosaic({.paths = {folder.path}, .output = output}, {.resample = Resampling::nearest},
                   {.size = Size{4, 3}})
            .passed());
  const auto grid = decode_file(output).grid;
  REQUIRE(grid);
  std::array<float, 12> heights{};
  REQUIRE(grid->samples.size() == sizeof(heights));
  std::memcpy(heights.data(), grid->samples.data(), sizeof(heights));
  CHECK(heights == std::array<float, 12>{258, 258, -2, -2, 258, 258, -2, -2, 258, 258, -2, -2});
}

TEST_CASE("a pyramid is made as the command makes it") {
  const Folder folder(0);
  Grid grid{.width = 2,
            .height = 2,
            .coding = {.dtype = DType::uint8},
            .samples = std::vector(4, std::byte{7}),
            .tile = TileId{MeshKind::xyz, std::uint64_t{1} << 58}};
  const Encoded tile = encode(grid, {.format = "mti"});
  std::ofstream(folder.path / "a.tile", std::ios::binary)
      .write(reinterpret_cast<const char*>(tile.bytes.data()), std::ssize(tile.bytes));
  CHECK(run_tiles({.paths = {folder.path / "a.tile"},
                   .output = folder.path / "map",
                   .write = {.dtype = DType::uint8, .fill = 0}},
                  {}, {.tile_size = Size{2, 2}, .sparse = true})
            .passed());
  const auto top = decode_file(folder.path / "map/0/0/0.tile").grid;
  REQUIRE(top);
  CHECK(top->samples == std::vector{std::byte{7}, std::byte{}, std::byte{}, std::byte{}});
}

TEST_CASE("a batch stops when asked to, and when its callback throws") {
  const Folder folder(500);
  const BatchOptions options{.paths = {folder.path}, .threads = 2};
  std::stop_source stop;
  const BatchSummary summary = run_batch(
      options, [&](const FileReport&) { stop.request_stop(); }, stop.get_token());
  CHECK(summary.cancelled);
  CHECK(summary.ok < 500);
  CHECK_THROWS_AS(run_batch(options, [](const FileReport&) { throw std::range_error("no"); }),
                  std::range_error);
}

}  // namespace talus::test
