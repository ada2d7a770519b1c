#include <doctest/doctest.h>
#include <zlib.h>

#include <cstdlib>
#include <cstring>
#include <fstream>

#include "../support/folder.h"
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

struct TileFolder : Folder {
  explicit TileFolder(int tiles) {
    for (int i = 0; i < tiles; ++i)
      std::ofstream(path / (std::to_string(i) + ".tile")) << as_text(tile_from_spec());
  }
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
  const TileFolder folder(200);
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
  const TileFolder folder(2);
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
  const TileFolder folder(0);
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

TEST_CASE("a run returns every number of its summary") {
  const TileFolder folder(1);
  const BatchSummary summary =
      run({"mosaic", {folder.path}, {{"for", "unreal"}, {"output", folder.path / "out/a.png"}}});
  REQUIRE(summary.passed());
  CHECK(summary.numbers.at("engine.scale_z") > 0);
  CHECK(summary.numbers.at("ok") + summary.numbers.at("warning") == 1);
}

TEST_CASE("a caller of the library is not told of flags") {
  const TileFolder folder(1);
  const Command command{"convert", {folder.path / "0.tile"}, {{"output", folder.path / "a.jtf"}}};
  std::string message;
  REQUIRE(run(command).passed());
  CHECK_FALSE(run(command, {[&](const FileReport& file) { message = file.findings.at(0).message; }})
                  .passed());
  CHECK(message.find("overwrite") != std::string::npos);
  CHECK(message.find("--") == std::string::npos);
  CHECK_FALSE(run({"verify", {folder.path}, {{"no-such-option", ""}}}).error.empty());
  CHECK_FALSE(run({"no-such-command"}).error.empty());
}

TEST_CASE("a dataset gives a region in metres, and its fingerprint follows the file") {
  const TileFolder folder(1);
  const std::string path = folder.path / "0.tile";
  const Dataset dataset(path);
  Grid east = dataset.read({1, 0, 1, 1}).grid.value_or(Grid{});
  REQUIRE(east.samples.size() == sizeof(double));
  CHECK(as_span_of<double>(east.samples)[0] == -2);
  CHECK((dataset.read({1, 0, 2, 1}).report.verdict == Verdict::failed));
  CHECK(Dataset(path).fingerprint() == dataset.fingerprint());
  std::filesystem::last_write_time(path, {});
  CHECK(Dataset(path).fingerprint() != dataset.fingerprint());
}

TEST_CASE("a batch stops when asked to, and when its callback throws") {
  const TileFolder folder(500);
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
