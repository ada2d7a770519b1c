#include <algorithm>
#include <cmath>

#include "core/byte_reader.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/archives/gzip_stream.h"
#include "formats/mesh/mesh.h"
#include "formats/signatures.h"

namespace talus::mesh {
namespace {

constexpr std::string_view kExtension = ".terrain";
constexpr std::uint64_t kLargestTile = 256 * kMiB;

struct Header {
  float lowest = 0;
  float highest = 0;
  bool is_possible = false;
};

Header take_header(ByteReader& in) {
  const auto is_near_earth = [](const std::array<double, 3>& point) {
    return std::hypot(point[0], point[1], point[2]) < 2 * kEarthRadius;
  };
  const bool has_centre = is_near_earth(in.triple<double>());
  Header header{in.f32le(), in.f32le()};
  const bool has_sphere = is_near_earth(in.triple<double>());
  const auto radius = in.number<double>();
  in.triple<double>();
  header.is_possible = has_centre && has_sphere && radius > 1e-3 && radius < 4 * kEarthRadius &&
                       header.lowest <= header.highest &&
                       std::isfinite(header.highest - header.lowest);
  return header;
}

/// The older heightmap-1.0 has the same extension: 65 x 65 samples, and one or two masks.
bool has_size_of_heightmap(std::uint64_t size) {
  return size == 8451 || size == 8452 || size == 73'987;
}

class MeshDocument final : public Document {
 public:
  explicit MeshDocument(const Input& input) : input_(input) {}

  Status load() {
    const Source& source = input_.source;
    if (!as_text(source.head()).starts_with(kGzipSignature)) {
      TRY(input_.memory.reserve(source.memory_to_view(source.size()), "reading the mesh"));
      bytes_ = TRY(source.view(0, source.size(), room_));
    } else {
      GzipStream stream(source);
      room_ = TRY(stream.read_all([this](std::uint64_t size) {
        return size > kLargestTile
                   ? fail(Code::limit_exceeded, "a mesh may have {}", format_size(kLargestTile))
                   : input_.memory.reserve(size, "inflating the mesh");
      }));
      bytes_ = room_.bytes();
      stream.add_findings(input_.findings);
    }
    Status status = read();
    if (status || !has_size_of_heightmap(bytes_.size()) || header_.is_possible) return status;
    return inapplicable(Code::unknown_format, "a tile in Cesium's older heightmap format");
  }

  Result<Fields> describe() override {
    return Fields{{"vertices", vertices_},
                  {"triangles", triangles_},
                  {"min", double{header_.lowest}},
                  {"max", double{header_.highest}}};
  }

 private:
  Status check() override { return {}; }  // `load` has seen it all

  Result<ByteReader> take(std::uint64_t count, std::string_view what) {
    if (count > in_.rest().size())
      return fail_at(in_.offset(), Code::truncated, "the mesh ends within {}", what);
    const std::uint64_t offset = in_.offset();
    return ByteReader(in_.bytes(count), offset);
  }

  std::uint32_t next_index(ByteReader& list) const {
    return vertices_ > kMostShortIndexed ? list.u32le() : list.u16le();
  }
  [[nodiscard]] std::uint64_t index_bytes() const { return vertices_ > kMostShortIndexed ? 4 : 2; }

  Result<std::vector<std::uint16_t>> read_coordinates() {
    ByteReader list = TRY(take(2ULL * vertices_, "its vertices"));
    std::vector<std::uint16_t> values;
    for (int value = 0; !list.at_end(); values.push_back(static_cast<std::uint16_t>(value))) {
      const int code = list.u16le();
      value += (code >> 1) ^ -(code & 1);
      if (value < 0 || value > kMostQuantum)
        return fail_at(list.offset(), Code::invalid_field_value, "a vertex lies outside the tile");
    }
    return values;
  }

  Status read_triangles() {
    TRY(take(in_.offset() % index_bytes(), "its padding"));
    triangles_ = TRY(take(4, "its triangles")).u32le();
    ByteReader list = TRY(take(3 * index_bytes() * triangles_, "its triangles"));
    // Some writers let a code wrap around, and Cesium's arithmetic allows that.
    const std::uint32_t mask = vertices_ > kMostShortIndexed ? UINT32_MAX : UINT16_MAX;
    for (std::uint32_t highest = 0; !list.at_end();) {
      const std::uint32_t code = next_index(list);
      if (((highest - code) & mask) >= vertices_)
        return fail_at(list.offset(), Code::invalid_field_value,
                       "a triangle has a vertex that does not exist");
      highest += code == 0 ? 1 : 0;
    }
    return {};
  }

  Status read_edge(std::span<const std::uint16_t> coordinates, int edge) {
    ByteReader list = TRY(take(index_bytes() * TRY(take(4, "its edges")).u32le(), "its edges"));
    while (!list.at_end()) {
      const std::uint32_t index = next_index(list);
      if (index >= vertices_)
        return fail_at(list.offset(), Code::invalid_field_value,
                       "an edge has a vertex that does not exist");
      if (std::abs(coordinates[index] - edge) > 1 && !std::exchange(has_stray_vertex_, true))
        input_.findings.warn(fail_at(list.offset(), Code::inconsistent_field,
                                     "an edge lists a vertex that does not lie on it"));
    }
    return {};
  }

  Status read() {
    in_ = ByteReader(bytes_);
    ByteReader header = TRY(take(92, "its header"));
    header_ = take_header(header);
    vertices_ = header.u32le();
    if (!header_.is_possible)
      return fail_at(0, Code::invalid_field_value,
                     "the header of the mesh describes no place on the Earth");
    TRY(input_.memory.reserve(2 * bytes_.size(), "checking the mesh"));
    const auto u = TRY(read_coordinates());
    const auto v = TRY(read_coordinates());
    TRY(read_coordinates());
    TRY(read_triangles());
    for (const int edge : {0, kMostQuantum}) {
      TRY(read_edge(u, edge));
      TRY(read_edge(v, edge));
    }
    while (!in_.at_end()) {
      ByteReader start = TRY(take(5, "an extension"));
      const std::uint8_t kind = start.u8();
      const std::uint64_t length = start.u32le();
      if (kind == kNormalsExtension && length != 2ULL * vertices_)
        return fail_at(start.offset(), Code::invalid_payload_length,
                       "the mesh has {} bytes of normals for {} vertices", length, vertices_);
      TRY(take(length, "an extension"));
    }
    return {};
  }

  const Input& input_;
  Buffer room_;
  Bytes bytes_;
  ByteReader in_{{}};
  Header header_;
  std::uint32_t vertices_ = 0;
  std::uint32_t triangles_ = 0;
  bool has_stray_vertex_ = false;
};

/// It has no signature, and games use the extension too, though not for files named by a number.
bool probe(const Input& input) {
  if (!ends_with_any_case(input.name, kExtension)) return false;
  ByteReader in(input.source.head());
  return parse_number<std::uint32_t>(before_last_dot(input.name)) || take_header(in).is_possible ||
         (as_text(input.source.head()).starts_with(kGzipSignature) && [&] {
           std::array<std::byte, 92> start{};
           ByteReader inflated(GzipStream(input.source).read(start).value_or(Bytes()));
           return take_header(inflated).is_possible;
         }());
}

Opened open(const Input& input) {
  auto document = std::make_unique<MeshDocument>(input);
  TRY(document->load());
  return document;
}

}  // namespace

Format format() {
  return {.name = "mesh",
          .description = "Quantized mesh for Cesium; talus tiles writes it",
          .shared_extensions = {kExtension},
          .probe = probe,
          .open = open,
          .holds_rasters = false,
          .abilities = {.is_mesh = true, .tile_media_type = "application/vnd.quantized-mesh"}};
}

}  // namespace talus::mesh
