#include "formats/map/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include "core/json_reader.h"
#include "core/json_writer.h"
#include "core/text.h"
#include "formats/map/builder.h"

namespace talus::map {
namespace {

/// Calls `format(line, object)` for every object, and writes the lines.
template <class FormatLine>
Status write_lines(const Map& map, Sink& sink, const FormatLine& format) {
  return map.for_each_chunk([&](const Chunk& chunk) -> Status {
    fmt::memory_buffer line;
    for (const StoredObject& stored : chunk.objects) {
      line.clear();
      format(fmt::appender(line), unpack(map.header, chunk, stored));
      TRY(sink.append(std::as_bytes(std::span(line.data(), line.size()))));
    }
    return {};
  });
}

template <class Quote>
std::vector<std::string> quoted_types(const Header& header, const Quote& quote) {
  std::vector<std::string> quoted;
  std::ranges::transform(header.types, std::back_inserter(quoted), quote);
  return quoted;
}

std::optional<Doubles> as_triple(const Value& value,
                                 std::optional<Doubles> fallback = std::nullopt) {
  return value.is_null() ? fallback : value.numbers<3>();
}

/// Names each key that the map will not hold, once.
class KeyCheck {
 public:
  void look_at(const Value& object, std::initializer_list<std::string_view> known,
               std::optional<std::size_t> index) {
    constexpr std::size_t kMostNamed = 100;
    if (object.get<Fields>() == nullptr) return;
    for (const auto& [name, value] : *object.get<Fields>()) {
      const bool is_known = std::ranges::count(known, name) > 0;
      if ((is_known && &object[name] == &value) || warnings.size() == kMostNamed ||
          !named_.insert(name).second)
        continue;
      warnings.warn(fail(Code::not_representable, R"(the key "{}" {}was left out: {})", name,
                         index ? fmt::format("(first in object {}) ", *index) : "",
                         is_known ? "only its first value counts"
                                  : fmt::format("the known ones are {}",
                                                fmt::join(known.begin(), known.end(), ", "))));
    }
  }

  Findings warnings;

 private:
  std::set<std::string> named_;
};

Status add_object(Builder& builder, const Value& object, std::size_t index) {
  const auto* type = object["type"].get<std::string>();
  const auto position = as_triple(object["position"]);
  const auto rotation = as_triple(object["rotation"], Doubles{0, 0, 0});
  const auto scale = as_triple(object["scale"], Doubles{1, 1, 1});
  if (type != nullptr && position && rotation && scale) {
    return builder.add(*type, *position, *rotation, *scale);
  }
  const std::string_view field = type == nullptr ? "type"
                                 : !position     ? "position"
                                 : !rotation     ? "rotation"
                                                 : "scale";
  return fail(object[field].is_null() ? Code::missing_required_field : Code::invalid_field_value,
              R"(object {} needs {} as its "{}")", index,
              type == nullptr ? "a text" : "three numbers", field);
}

}  // namespace

Status write_json(const Map& map, Sink& sink) {
  const Header& header = map.header;
  TRY(sink.append(as_bytes(fmt::format(
      R"({{"format":"map","dialect":"{}","chunk_size":{},"map_type":{},"objects":[)",
      name_of(map.dialect.value_or(Dialect::spec)), header.chunk_size, to_json(header.map_type)))));
  const auto types = quoted_types(header, [](const std::string& type) { return to_json(type); });
  std::string_view separator;
  TRY(write_lines(map, sink, [&](fmt::appender line, const Object& object) {
    fmt::format_to(line, "{}\n{{\"type\":{},\"position\":[{}],\"rotation\":[{}],\"scale\":[{}]}}",
                   std::exchange(separator, ","), types[object.type],
                   fmt::join(object.position, ","), fmt::join(object.rotation, ","),
                   fmt::join(object.scale, ","));
  }));
  return sink.append(as_bytes("\n]}\n"));
}

Status write_csv(const Map& map, Sink& sink) {
  TRY(sink.append(
      as_bytes("type,x,y,z,rotation_x,rotation_y,rotation_z,scale_x,scale_y,scale_z\n")));
  const auto types = quoted_types(map.header, csv_field);
  return write_lines(map, sink, [&](fmt::appender line, const Object& object) {
    fmt::format_to(line, "{},{},{},{}\n", types[object.type], fmt::join(object.position, ","),
                   fmt::join(object.rotation, ","), fmt::join(object.scale, ","));
  });
}

Result<std::string> read_json_text(const Input& input) {
  // The file, its text as UTF-8, and the strings that are parsed from it.
  TRY(input.memory.reserve(saturating_product(input.source.size(), 3), "reading the JSON"));
  Buffer scratch;
  return decode_text_file(as_text(TRY(input.source.view(0, input.source.size(), scratch))));
}

Result<Map> read_json(const Input& input) {
  Builder builder;
  Status added;  // counts only once the file has turned out to be a map
  std::size_t count = 0;
  KeyCheck keys;
  const auto take = [&](const Value& object) -> Status {
    constexpr std::size_t kBatch = 1024;
    if (count % kBatch == 0) {
      TRY(input.memory.reserve(kBatch * Builder::kObjectMemory, "building the map"));
    }
    if (added) added = add_object(builder, object, count);
    keys.look_at(object, {"type", "position", "rotation", "scale"}, count++);
    return {};
  };
  const Value root = TRY(parse_json(TRY(read_json_text(input)), input.memory, {"objects", take}));
  if (root.get<List>() != nullptr) {
    return inapplicable(Code::unknown_format,
                        R"(the JSON is an array; a map is {{"format": "map", "objects": [...]}})");
  }
  const bool has_objects = root["objects"].get<List>() != nullptr;
  if (root["format"].text() != "map" &&
      !(root["format"].is_null() && has_objects && root["chunk_size"].number())) {
    return inapplicable(Code::unknown_format,
                        R"(the JSON is not a map: it has no "format": "map")");
  }
  keys.look_at(root, {"format", "dialect", "chunk_size", "map_type", "objects"}, std::nullopt);
  std::ranges::move(keys.warnings, std::back_inserter(input.findings));
  if (!has_objects) {
    return fail(Code::missing_required_field, R"(the JSON has no list of "objects")");
  }
  TRY(std::move(added));
  const auto dialect = from_name<Dialect>(kDialectNames, root["dialect"].text());
  if (!dialect && !root["dialect"].is_null()) {
    return fail(Code::invalid_field_value, R"("dialect" must be "spec" or "portal")");
  }
  const auto chunk_size =
      root["chunk_size"].is_null() ? kUsualChunkSize : root["chunk_size"].number();
  if (!chunk_size) return fail(Code::invalid_field_value, R"("chunk_size" must be a number)");
  if (!root["map_type"].is_null() && root["map_type"].get<std::string>() == nullptr)
    return fail(Code::invalid_field_value, R"("map_type" must be a text)");
  Map map = TRY(std::move(builder).build(*chunk_size, root["map_type"].text()));
  map.dialect = dialect;
  return map;
}

}  // namespace talus::map
