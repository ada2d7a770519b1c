// Which vertices an edge has is decided from the heights along it alone, so neighbours agree. The
// triangles inside often need more of them. Those move inwards by the least step that the format
// has, and slivers close the gap.

#include <algorithm>
#include <cmath>

#include "core/buffer.h"
#include "core/byte_writer.h"
#include "formats/mesh/mesh.h"
#include "geo/crs.h"
#include "raster/triangulation.h"

namespace talus::mesh {
namespace {

constexpr double kPolarRadius = 6356752.314245179;
/// Cesium expects an error of 77,067 m at level 0. A quarter of that is allowed, of which a little
/// is left for quantizing.
constexpr double kErrorPerDegree = 0.95 * 77'067 / 4 / 180;

struct Vector {
  double x = 0;
  double y = 0;
  double z = 0;

  Vector operator+(const Vector& other) const { return {x + other.x, y + other.y, z + other.z}; }
  Vector operator-(const Vector& other) const { return *this + other * -1; }
  Vector operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
  [[nodiscard]] double dot(const Vector& other) const {
    return x * other.x + y * other.y + z * other.z;
  }
  [[nodiscard]] double length() const { return std::sqrt(dot(*this)); }
  /// In the space where the ellipsoid is the unit sphere.
  [[nodiscard]] Vector scaled() const {
    return {x / kEarthRadius, y / kEarthRadius, z / kPolarRadius};
  }
};

struct Angle {
  explicit Angle(double degrees)
      : sine(std::sin(degrees * kRadiansPerDegree)),
        cosine(std::cos(degrees * kRadiansPerDegree)) {}
  double sine;
  double cosine;
};

Vector up_at(Angle longitude, Angle latitude) {
  return {latitude.cosine * longitude.cosine, latitude.cosine * longitude.sine, latitude.sine};
}

Vector position_of(const Vector& up, double height) {
  const Vector stretched{kEarthRadius * kEarthRadius * up.x, kEarthRadius * kEarthRadius * up.y,
                         kPolarRadius * kPolarRadius * up.z};
  return stretched * (1 / std::sqrt(stretched.dot(up))) + up * height;
}

int quantum_of(int sample) { return (sample * kMostQuantum + kMeshCells / 2) / kMeshCells; }

struct Vertex {
  std::uint32_t sample;
  int u = quantum_of(static_cast<int>(sample % kMeshSide));
  int v = quantum_of(kMeshCells - static_cast<int>(sample / kMeshSide));
  /// Summed over its triangles, with their areas: east, north and up, in metres and samples.
  std::array<float, 3> normal{};
};

struct Edge {
  std::uint32_t first_sample;
  std::uint32_t stride;
  int Vertex::*across;
  int inwards;

  [[nodiscard]] std::uint32_t sample(std::uint32_t step) const {
    return first_sample + step * stride;
  }
};

/// West, south, east and north.
constexpr std::array<Edge, 4> kEdges{{{0, kMeshSide, &Vertex::u, 1},
                                      {kMeshCells * kMeshSide, 1, &Vertex::v, 1},
                                      {kMeshCells, kMeshSide, &Vertex::u, -1},
                                      {0, 1, &Vertex::v, -1}}};

class TileMesher {
 public:
  TileMesher(std::span<const float> heights, std::span<const float> edge_slopes, const Bounds& area)
      : heights_(heights),
        edge_slopes_(edge_slopes),
        area_(area),
        side_(area.east - area.west),
        row_metres_(side_ / kMeshCells * kRadiansPerDegree * kEarthRadius) {
    for (int step = 0; step < kMeshSide; ++step) {
      longitudes_.emplace_back(area.west + side_ * quantum_of(step) / kMostQuantum);
      latitudes_.emplace_back(area.south + side_ * quantum_of(kMeshCells - step) / kMostQuantum);
    }
  }

  void write(std::vector<std::byte>& out) {
    build();
    const auto [lowest, highest] =
        std::ranges::minmax(vertices_, {}, [&](const Vertex& one) { return heights_[one.sample]; });
    const Range range{heights_[lowest.sample], heights_[highest.sample]};
    ByteWriter file;
    write_header(range, file);
    write_vertices(range, file);
    write_indices(file);
    write_normals(file);
    out.assign(file.written().begin(), file.written().end());
  }

 private:
  static constexpr std::uint32_t kNoVertex = UINT32_MAX;

  /// How far the Earth falls away from a plane, along a line of samples that are so far apart.
  static std::array<float, kMeshSide> fall_along(double metres) {
    std::array<float, kMeshSide> fall{};
    for (int step = 0; step < kMeshSide; ++step) {
      const double distance = (step - kMeshCells / 2.0) * metres;
      fall.at(step) = static_cast<float>(distance * distance / (2 * kPolarRadius));
    }
    return fall;
  }

  void build() {
    const auto error = static_cast<float>(kErrorPerDegree * side_);
    const auto fall_down = fall_along(row_metres_);
    std::array<std::bitset<kMeshSide>, kEdges.size()> shared;
    std::vector<std::uint32_t> required;
    for (std::size_t index = 0; index < kEdges.size(); ++index) {
      const Edge& edge = kEdges.at(index);
      auto line = edge.stride > 1
                      ? fall_down
                      : fall_along(row_metres_ * latitudes_[edge.first_sample / kMeshSide].cosine);
      for (std::uint32_t step = 0; step < kMeshSide; ++step)
        line.at(step) = heights_[edge.sample(step)] - line.at(step);
      shared.at(index) = simplify_line(line, error);
      for (std::uint32_t step = 0; step < kMeshSide; ++step) {
        if (shared.at(index)[step]) required.push_back(edge.sample(step));
      }
    }

    const auto fall_across =
        fall_along(row_metres_ * std::ranges::max(latitudes_, {}, &Angle::cosine).cosine);
    const Buffer room(heights_.size_bytes());
    const auto curved = as_span_of<float>(room.bytes());
    for (std::size_t row = 0; row < kMeshSide; ++row) {
      for (std::size_t column = 0; column < kMeshSide; ++column)
        curved[row * kMeshSide + column] =
            heights_[row * kMeshSide + column] - fall_across[column] - fall_down[row];
    }
    triangles_ = triangulate(curved, error, required);

    const auto vertex_at = as_span_of<std::uint32_t>(room.bytes());
    std::ranges::fill(vertex_at, kNoVertex);
    number_vertices(vertex_at);
    for (std::size_t index = 0; index < kEdges.size(); ++index) {
      close_edge(kEdges.at(index), shared.at(index), vertex_at, edges_.at(index));
      light_edge(index, shared.at(index), vertex_at);
    }
  }

  /// Gives the vertices of an edge normals from what the tile beyond it has too. Like the others,
  /// each stands for the ground as far as the next vertices.
  void light_edge(std::size_t index, const std::bitset<kMeshSide>& shared,
                  std::span<const std::uint32_t> vertex_at) {
    const Edge& edge = kEdges.at(index);
    const auto slopes = edge_slopes_.subspan(index * kMeshSide, kMeshSide);
    const bool is_column = edge.stride > 1;
    for (std::uint32_t step = 0; step < kMeshSide; ++step) {
      const std::uint32_t vertex = vertex_at[edge.sample(step)];
      if (vertex == kNoVertex) continue;
      const bool is_corner = step == 0 || step == kMeshCells;
      std::uint32_t first = is_corner ? step : step - 1;
      std::uint32_t last = is_corner ? step : step + 1;
      while (first > 0 && !shared[first]) --first;
      while (last < kMeshCells && !shared[last]) ++last;
      float across = 0;
      for (const float slope : slopes.subspan(first, last - first + 1))
        across += std::isfinite(slope) ? slope : 0;
      auto& normal = vertices_[vertex].normal;
      normal.at(is_column ? 0 : 1) = -across / static_cast<float>(last - first + 1);
      normal[2] = 1;
      if (is_corner) continue;  // its other edge knows the rest
      const float along = (heights_[edge.sample(last)] - heights_[edge.sample(first)]) /
                          static_cast<float>(last - first);
      normal.at(is_column ? 1 : 0) = is_column ? along : -along;
    }
  }

  /// In the order of their first use, as the format wants.
  void number_vertices(std::span<std::uint32_t> vertex_at) {
    for (Triangle& triangle : triangles_) {
      std::array<float, 3> x{};
      std::array<float, 3> y{};
      std::array<float, 3> z{};
      for (std::size_t i = 0; i < 3; ++i) {
        const std::uint32_t sample = triangle[i];
        const std::uint32_t row = sample / kMeshSide;
        x[i] = static_cast<float>(sample % kMeshSide);
        y[i] = -static_cast<float>(row);
        z[i] = heights_[sample];
        if (vertex_at[sample] == kNoVertex) {
          vertex_at[sample] = static_cast<std::uint32_t>(vertices_.size());
          vertices_.push_back({sample});
        }
        triangle[i] = vertex_at[sample];
      }
      const auto cross = [](const auto& a, const auto& b) {
        return (a[1] - a[0]) * (b[2] - b[0]) - (a[2] - a[0]) * (b[1] - b[0]);
      };
      const std::array normal{cross(y, z), cross(z, x), cross(x, y)};
      for (const std::uint32_t corner : triangle)
        std::ranges::transform(vertices_[corner].normal, normal, vertices_[corner].normal.begin(),
                               std::plus());
    }
  }

  void close_edge(const Edge& edge, const std::bitset<kMeshSide>& shared,
                  std::span<const std::uint32_t> vertex_at, std::vector<std::uint32_t>& listed) {
    std::uint32_t previous = kNoVertex;
    for (std::uint32_t step = 0; step < kMeshSide; ++step) {
      const std::uint32_t vertex = vertex_at[edge.sample(step)];
      if (vertex == kNoVertex) continue;
      if (!shared[step]) vertices_[vertex].*edge.across += edge.inwards;
      if (step > 0 && previous != listed.back()) {
        const Vertex& a = vertices_[listed.back()];
        const Vertex& b = vertices_[previous];
        const Vertex& c = vertices_[vertex];
        const bool turns_left = (b.u - a.u) * (c.v - a.v) > (c.u - a.u) * (b.v - a.v);
        triangles_.push_back(
            {listed.back(), turns_left ? previous : vertex, turns_left ? vertex : previous});
      }
      if (shared[step]) listed.push_back(vertex);
      previous = vertex;
    }
  }

  [[nodiscard]] Angle longitude_of(const Vertex& vertex) const {
    return longitudes_[vertex.sample % kMeshSide];
  }
  [[nodiscard]] Angle latitude_of(const Vertex& vertex) const {
    return latitudes_[vertex.sample / kMeshSide];
  }

  /// The nearest point in this direction that is below the horizon only when all the others are.
  /// Half the Earth has none, and then a far one hides nothing that can be seen.
  static Vector occlusion_point(const Vector& direction, std::span<const Vector> points) {
    constexpr double kFar = 1e6;
    double least = 1;
    for (const Vector& point : points) {
      const double length = point.scaled().length();
      const double to_point = point.scaled().dot(direction) / length;
      const double to_horizon = 1 / std::max(length, 1.0);
      least =
          std::min(least, to_point * to_horizon - std::sqrt(std::max(1 - to_point * to_point, 0.0) *
                                                            (1 - to_horizon * to_horizon)));
    }
    return direction * (1 / std::max(least, 1 / kFar));
  }

  void write_header(const Range& range, ByteWriter& file) const {
    const Vector up = up_at(Angle(area_.west + side_ / 2), Angle(area_.south + side_ / 2));
    const Vector centre = position_of(up, (range.min + range.max) / 2);
    const double height_step = (range.max - range.min) / kMostQuantum;
    std::vector<Vector> points;
    points.reserve(vertices_.size());
    Vector low = centre;
    Vector high = centre;
    for (const Vertex& vertex : vertices_) {
      const Vector& point = points.emplace_back(position_of(
          up_at(longitude_of(vertex), latitude_of(vertex)), heights_[vertex.sample] + height_step));
      low = {std::min(low.x, point.x), std::min(low.y, point.y), std::min(low.z, point.z)};
      high = {std::max(high.x, point.x), std::max(high.y, point.y), std::max(high.z, point.z)};
    }
    const Vector middle = (low + high) * 0.5;
    double radius = 0;
    for (const Vector& point : points)
      radius = std::max(radius, (point - middle).dot(point - middle));
    const auto put = [&](const Vector& point) -> ByteWriter& {
      return file.triple(std::array{point.x, point.y, point.z});
    };
    put(centre).number(static_cast<float>(range.min)).number(static_cast<float>(range.max));
    put(middle).number(std::sqrt(radius) + 2 * height_step +
                       row_metres_ * kMeshCells / kMostQuantum);
    put(occlusion_point(centre.scaled() * (1 / centre.scaled().length()), points));
  }

  void write_vertices(const Range& range, ByteWriter& file) const {
    file.u32le(vertices_.size());
    std::vector<std::uint16_t> codes(vertices_.size());
    const auto put_differences = [&](const auto& value_of) {
      int last = 0;
      std::ranges::transform(vertices_, codes.begin(), [&](const Vertex& vertex) {
        const int value = std::invoke(value_of, vertex);
        const int difference = value - std::exchange(last, value);
        return static_cast<std::uint16_t>(difference < 0 ? -2 * difference - 1 : 2 * difference);
      });
      file.bytes(std::as_bytes(std::span(codes)));
    };
    put_differences(&Vertex::u);
    put_differences(&Vertex::v);
    const double scale = range.max > range.min ? kMostQuantum / (range.max - range.min) : 0;
    put_differences([&](const Vertex& vertex) {
      return static_cast<int>(std::lrint((heights_[vertex.sample] - range.min) * scale));
    });
  }

  void write_indices(ByteWriter& file) const {
    const bool is_wide = vertices_.size() > kMostShortIndexed;
    const auto put = [&](std::span<const std::uint32_t> indices) {
      const std::vector<std::uint16_t> narrow(indices.begin(),
                                              is_wide ? indices.begin() : indices.end());
      file.bytes(is_wide ? std::as_bytes(indices) : std::as_bytes(std::span(narrow)));
    };
    std::vector<std::uint32_t> codes;
    codes.reserve(3 * triangles_.size());
    std::uint32_t highest = 0;
    for (const Triangle& triangle : triangles_) {
      for (const std::uint32_t index : triangle)
        highest += codes.emplace_back(highest - index) == 0 ? 1 : 0;
    }
    file.zeros(is_wide ? file.size() % 4 : 0).u32le(triangles_.size());
    put(codes);
    for (const auto& edge : edges_) {
      file.u32le(edge.size());
      put(edge);
    }
  }

  /// Each is a point on an octahedron, whose lower half is folded up.
  void write_normals(ByteWriter& file) const {
    std::vector<std::uint8_t> codes;
    codes.reserve(2 * vertices_.size());
    for (const Vertex& vertex : vertices_) {
      const Angle longitude = longitude_of(vertex);
      const Angle latitude = latitude_of(vertex);
      const Vector east{-longitude.sine, longitude.cosine, 0};
      const Vector north{-latitude.sine * longitude.cosine, -latitude.sine * longitude.sine,
                         latitude.cosine};
      Vector normal = east * (vertex.normal[0] / std::max(latitude.cosine, 0.01)) +
                      north * vertex.normal[1] +
                      up_at(longitude, latitude) * (vertex.normal[2] * row_metres_);
      normal = normal * (1 / (std::abs(normal.x) + std::abs(normal.y) + std::abs(normal.z)));
      for (const auto& [own, other] :
           {std::pair(normal.x, normal.y), std::pair(normal.y, normal.x)}) {
        const double folded = normal.z < 0 ? std::copysign(1 - std::abs(other), own) : own;
        codes.push_back(static_cast<std::uint8_t>(std::lrint((folded + 1) * 127.5)));
      }
    }
    file.u8(kNormalsExtension).u32le(codes.size()).bytes(std::as_bytes(std::span(codes)));
  }

  std::span<const float> heights_;
  std::span<const float> edge_slopes_;
  Bounds area_;
  double side_;  // in degrees
  double row_metres_;
  std::vector<Angle> longitudes_;
  std::vector<Angle> latitudes_;
  std::vector<Vertex> vertices_;
  std::vector<Triangle> triangles_;  // counter-clockwise
  std::array<std::vector<std::uint32_t>, kEdges.size()> edges_;
};

}  // namespace

void write_tile(std::span<const float> heights, std::span<const float> edge_slopes,
                const Bounds& area, std::vector<std::byte>& out) {
  TileMesher(heights, edge_slopes, area).write(out);
}

}  // namespace talus::mesh
