// A map holds only a type and a pose for each object. An object that has more to it, or that the
// game finds by its id, stays in the level as it is.

#include "formats/map/spatial.h"

#include <cmath>
#include <set>

#include "core/json_reader.h"
#include "core/json_writer.h"
#include "core/text.h"
#include "formats/map/builder.h"
#include "formats/map/model.h"
#include "formats/map/text.h"

namespace talus::map {
namespace {

struct Axes {
  Doubles right{};
  Doubles up{};
  Doubles front{};
};

double dot(const Doubles& a, const Doubles& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
double length_of(const Doubles& v) { return std::sqrt(dot(v, v)); }

Doubles unit(const Doubles& v) {
  const double length = length_of(v);
  return length > 0 ? Doubles{v[0] / length, v[1] / length, v[2] / length} : Doubles{};
}

Axes directions_of(const Axes& axes) { return {unit(axes.right), unit(axes.up), unit(axes.front)}; }

/// In hundredths, so that objects share the entries of a palette.
Doubles scale_of(const Axes& axes) {
  const auto scale = [](const Doubles& axis) {
    return std::nearbyint(length_of(axis) * 100) / 100;
  };
  return {scale(axes.right), scale(axes.up), scale(axes.front)};
}

/// In radians, about x, y and z.
Doubles rotation_of(const Axes& axes) {
  constexpr double kNearPole = 2.5e-7;
  const auto [right, up, front] = directions_of(axes);
  if (right == Doubles{} || up == Doubles{} || front == Doubles{}) return {};
  // Looking straight up or down, yaw and roll are one turn, which goes to the yaw.
  if (1 - std::abs(front[1]) <= kNearPole) {
    const double sign = std::copysign(1.0, front[1]);
    return {sign * std::numbers::pi / 2, -sign * std::atan2(up[0], right[0]), 0};
  }
  // A pure pitch may go beyond a quarter turn.
  if (right == Doubles{1, 0, 0} && up[0] == 0 && front[0] == 0)
    return {0 - std::atan2(-front[1], up[1]), 0, 0};
  return {std::asin(front[1]), std::atan2(front[0], front[2]), 0 - std::atan2(right[1], up[1])};
}

/// No rotation and positive scale gives such axes.
bool is_mirrored(const Axes& axes) {
  const auto [r, u, f] = directions_of(axes);
  return dot({r[1] * u[2] - r[2] * u[1], r[2] * u[0] - r[0] * u[2], r[0] * u[1] - r[1] * u[0]}, f) <
         0;
}

bool is_sheared(const Axes& axes) {
  constexpr double kAboutOneDegree = 0.02;  // far more than rounding in the export explains
  const auto [right, up, front] = directions_of(axes);
  return std::max({std::abs(dot(right, up)), std::abs(dot(up, front)),
                   std::abs(dot(front, right))}) > kAboutOneDegree;
}

constexpr std::array<std::string_view, 2> kLists{"Portal_Dynamic", "Static"};

bool is_packable_key(const Field& field) {
  constexpr auto kKeys = std::to_array<std::string_view>(
      {"name", "type", "id", "position", "right", "up", "front", "metadata/_edit_group_"});
  return std::ranges::count(kKeys, field.name) > 0 || field.name.starts_with("metadata/organizer_");
}

std::string map_type_of(const Value& root) {
  const auto objects = root["Static"].items();
  const auto parts = split(objects.empty() ? "" : objects[0]["type"].text(), '_');
  return std::string(parts.size() >= 3 && parts[0].starts_with("MP") ? parts[1] : "Unknown");
}

/// The ids of the terrain, and those that objects refer to.
std::set<std::string, std::less<>> ids_to_keep(const Value& root, std::string_view map_type) {
  std::set<std::string, std::less<>> ids{fmt::format("Static/MP_{}_Terrain", map_type),
                                         fmt::format("Static/MP_{}_Assets", map_type)};
  for (const std::string_view list : kLists) {
    for (const Value& object : root[list].items()) {
      for (const Value& key : object["linked"].items()) {
        ids.emplace(object[key.text()].text());
        for (const Value& id : object[key.text()].items()) ids.emplace(id.text());
      }
    }
  }
  ids.erase("");
  return ids;
}

Result<Doubles> vector_in(const Value& object, std::string_view key, std::string_view label) {
  Doubles vector{};
  if (object[key].is_null()) return vector;
  const auto refusal = [&] {
    return fail(Code::invalid_field_value, R"({} needs the numbers "x", "y" and "z" as its "{}")",
                label, key);
  };
  if (object[key].get<Fields>() == nullptr) return refusal();
  for (const auto& [name, value] : *object[key].get<Fields>()) {
    const std::size_t axis = name.size() == 1 ? std::string_view("xyz").find(name) : vector.size();
    if (axis >= vector.size() || !value.number()) return refusal();
    vector.at(axis) = *value.number();
  }
  return vector;
}

class Packer {
 public:
  Packer(const Input& input, const Value& root)
      : input_(input), map_type_(map_type_of(root)), kept_ids_(ids_to_keep(root, map_type_)) {}

  /// Returns the objects that stay.
  Result<List> pack(std::string_view name, std::span<const Value> objects) {
    TRY(input_.memory.reserve(objects.size() * Builder::kObjectMemory, "building the map"));
    List rest;
    for (std::size_t index = 0; index < objects.size(); ++index) {
      const Value& object = objects[index];
      const auto label =
          fmt::format(R"(object {} of {} ("{}"))", index, name, object["name"].text());
      if (is_needed_as_it_is(object) || !TRY(try_to_pack(object, label))) rest.push_back(object);
    }
    return rest;
  }

  Result<Map> build() && { return std::move(builder_).build(kUsualChunkSize, map_type_); }

 private:
  [[nodiscard]] bool is_needed_as_it_is(const Value& object) const {
    const std::string_view id = object["id"].text();
    const auto* fields = object.get<Fields>();
    return id.starts_with("[STATIC]") || kept_ids_.contains(id) ||
           (fields != nullptr && !std::ranges::all_of(*fields, is_packable_key));
  }

  Result<bool> try_to_pack(const Value& object, std::string_view label) {
    const Axes axes{TRY(vector_in(object, "right", label)), TRY(vector_in(object, "up", label)),
                    TRY(vector_in(object, "front", label))};
    const std::string_view type = object["type"].text();
    const std::string_view obstacle = type.empty()        ? "has no type"
                                      : is_mirrored(axes) ? "is mirrored"
                                      : is_sheared(axes)  ? "is sheared"
                                                          : "";
    if (!obstacle.empty()) {
      input_.findings.warn(fail(Code::not_representable, "{} {}, so it stays in the filtered level",
                                label, obstacle));
      return false;
    }
    const Status added = builder_.add(type, TRY(vector_in(object, "position", label)),
                                      rotation_of(axes), scale_of(axes));
    return added ? Result<bool>(true) : about(label, added.error());
  }

  const Input& input_;
  std::string map_type_;
  std::set<std::string, std::less<>> kept_ids_;
  Builder builder_;
};

}  // namespace

Result<Level> read_level(const Input& input) {
  const Value root = TRY(parse_json(TRY(read_json_text(input)), input.memory));
  if (root[kLists[0]].is_null() && root[kLists[1]].is_null())
    return fail(Code::missing_required_field,
                R"(a level is an object with the lists "{}" and "{}")", kLists[0], kLists[1]);
  Level level{.rest = *root.get<Fields>()};
  Packer packer(input, root);
  for (const std::string_view name : kLists) {
    if (root[name].is_null()) continue;
    if (root[name].get<List>() == nullptr)
      return fail(Code::invalid_field_value, R"("{}" must be a list of objects)", name);
    if (std::ranges::count(level.rest, name, &Field::name) > 1)
      return fail(Code::invalid_field_value, R"(the level has "{}" twice)", name);
    std::ranges::find(level.rest, name, &Field::name)->value =
        TRY(packer.pack(name, root[name].items()));
  }
  level.map = TRY(std::move(packer).build());
  level.map.dialect = Dialect::portal;
  return level;
}

Status write_rest(const Level& level, Sink& sink) {
  std::string text = "{";
  for (const Field& field : level.rest) {
    text += fmt::format("{}\n  {}: ", &field == level.rest.data() ? "" : ",", to_json(field.name));
    const auto items = field.value.items();
    for (const Value& item : items)
      text += fmt::format("{}\n    {}", &item == items.data() ? '[' : ',', to_json(item));
    text += items.empty() ? to_json(field.value) : "\n  ]";
  }
  return sink.append(as_bytes(text += "\n}\n"));
}

}  // namespace talus::map
