// The kinds of file that hold maps: binary, wrapped in strings, exported JSON, and a level.

#include <deque>

#include "core/json_reader.h"
#include "core/text.h"
#include "formats/map/chunk_reader.h"
#include "formats/map/header_reader.h"
#include "formats/map/spatial.h"
#include "formats/map/strings.h"
#include "formats/map/text.h"
#include "formats/map/writer.h"

namespace talus::map {
namespace {

Result<Fields> describe_map(const Map& map) {
  const Header& header = map.header;
  std::vector<std::uint64_t> counts(header.types.size());
  TRY(map.for_each_chunk([&](const Chunk& chunk) {
    for (const StoredObject& object : chunk.objects) ++counts[object.type];
    return Status();
  }));
  Fields by_type;
  for (std::size_t type = 0; type < counts.size(); ++type) {
    by_type.push_back({header.types[type], counts[type]});
  }
  return Fields{{"version", kVersion},
                {"map_type", header.map_type},
                {"chunk_size", header.chunk_size},
                {"chunks", header.chunk_count},
                {"objects", header.object_count},
                {"bounds", Fields{{"min", header.min}, {"max", header.max}}},
                {"scale_palette", List(header.scales.begin(), header.scales.end())},
                {"rotation_palette", List(header.rotations.begin(), header.rotations.end())},
                {"objects_by_type", std::move(by_type)}};
}

/// The wrapper is for the game, which reads only `portal`.
Dialect dialect_for(const Map& map, const WriteOptions& options) {
  return from_name<Dialect>(kDialectNames, options.dialect)
      .value_or(options.strings ? Dialect::portal : map.dialect.value_or(Dialect::spec));
}

void check_type_names(const Map& map, Findings& findings) {
  constexpr std::size_t kLongestInGame = 512;
  for (const std::string& type : map.header.types) {
    if (type.size() <= kLongestInGame) continue;
    findings.warn(fail(Code::not_representable,
                       R"(the type "{}..." has {} bytes, and the game reads up to {})",
                       printable(type.substr(0, 40)), type.size(), kLongestInGame));
  }
}

Status write_as(const Map& map, const WriteOptions& options, Sink& sink) {
  if (options.format == "json") return write_json(map, sink);
  return options.format == "csv" ? write_csv(map, sink)
                                 : write_map(map, dialect_for(map, options), sink);
}

/// Opening a map checks all of it, since nothing less tells its dialect.
class MapDocument final : public Document {
 public:
  explicit MapDocument(const Input& input) : input_(input) {}

  void add(Map map) {
    maps_.push_back(std::move(map));
    strings_.maps.resize(std::max(strings_.maps.size(), maps_.size()));
  }

  Status add_wrapped(Strings strings) {
    strings_ = std::move(strings);
    for (const Wrapped& wrapped : strings_.maps) {
      const Input inner{sources_.emplace_back(wrapped.bytes), input_.name, input_.options,
                        input_.memory, input_.findings};
      auto map = read_map(inner);
      if (!map) {
        const Error& error = map.error();
        const std::string hint = error.code == Code::truncated
                                     ? fmt::format(" (there is no key {})", wrapped.next_key)
                                     : "";
        return with_reaction(error.reaction,
                             fail_at(error.offset, error.code, "in the map under {}0: {}{}",
                                     wrapped.prefix, error.message, hint));
      }
      add(std::move(*map));
    }
    return {};
  }

  [[nodiscard]] std::string_view dialect() const override {
    return maps_[0].dialect ? name_of(*maps_[0].dialect) : "";
  }

  Result<Fields> describe() override {
    if (maps_.size() == 1) return describe_map(maps_[0]);
    Fields by_prefix;
    for (std::size_t i = 0; i < maps_.size(); ++i) {
      Fields described = TRY(describe_map(maps_[i]));
      by_prefix.push_back({strings_.maps[i].prefix, std::move(described)});
    }
    return Fields{{"maps", std::move(by_prefix)}};
  }

  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    for (const Map& map : maps_) {
      if (options.format == "map" && dialect_for(map, options) == Dialect::portal)
        check_type_names(map, input_.findings);
    }
    if (options.strings) {
      return single_file(kStringsExtension,
                         [this, &options](Sink& sink) { return write_wrapped(options, sink); });
    }
    const bool many = maps_.size() > 1;
    return Conversion{
        .in_folder = many,
        .count = maps_.size(),
        .name =
            [=, this, &options](std::size_t index, std::string_view stem) {
              return fmt::format("{}{}.{}", stem, many ? "_" + strings_.maps[index].prefix : "",
                                 options.format);
            },
        .write = [this, &options](Outputs& outputs) -> Status {
          for (std::size_t index = 0; index < maps_.size(); ++index)
            TRY(outputs.write(index,
                              [&](Sink& sink) { return write_as(maps_[index], options, sink); }));
          return {};
        }};
  }

 private:
  Status check() override { return {}; }

  Status write_wrapped(const WriteOptions& options, Sink& sink) const {
    TRY(input_.memory.reserve(saturating_product(input_.source.size(), 3), "wrapping the map"));
    Strings strings = strings_;
    for (std::size_t i = 0; i < maps_.size(); ++i) {
      MemorySink binary(strings.maps[i].bytes);
      TRY(write_map(maps_[i], dialect_for(maps_[i], options), binary));
    }
    return write_strings(strings, sink);
  }

  const Input& input_;
  Strings strings_;  // has an entry for each map, wrapped or not
  std::deque<Source> sources_;
  std::vector<Map> maps_;
};

Opened document_of(const Input& input, Map map) {
  auto document = std::make_unique<MapDocument>(input);
  document->add(std::move(map));
  return document;
}

/// Converts as its map does, with the rest of the level beside it.
class LevelDocument final : public Document {
 public:
  LevelDocument(const Input& input, Level level) : level_(std::move(level)), map_(input) {
    map_.add(level_.map);
  }

  Result<Fields> describe() override { return map_.describe(); }

  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    const Conversion map = TRY(map_.export_to(options)).value();
    return Conversion{
        .count = 2,
        .name =
            [map](std::size_t index, std::string_view stem) {
              return index == 0 ? map.name(0, stem) : std::string(stem) += kFilteredSuffix;
            },
        .write = [map, this](Outputs& outputs) -> Status {
          TRY(map.write(outputs));
          return outputs.write(1, [this](Sink& sink) { return write_rest(level_, sink); });
        }};
  }

 private:
  Status check() override { return {}; }

  Level level_;
  MapDocument map_;
};

std::string start_of_json(const Input& input) {
  return decode_text_file(as_text(input.source.head()).substr(0, Source::kHeadSize));
}

bool is_json(const Input& input) { return ends_with_any_case(input.name, ".json"); }

/// However odd its header, a file is a map if the index accounts for all of it.
bool has_exact_directory(const Input& input) {
  Findings ignored;
  const auto directory = input.memory.lend([&] {
    return read_directory({input.source, input.name, input.options, input.memory, ignored});
  });
  return directory && directory->end == input.source.size();
}

bool probe(const Input& input) {
  if (is_json(input)) {
    return ends_with_any_case(input.name, "strings.json") ||
           mentions_wrapped_map(start_of_json(input));
  }
  return (ends_with_any_case(input.name, ".bin") || ends_with_any_case(input.name, ".map")) &&
         (has_plausible_header(input.source) || has_exact_directory(input));
}

Opened open(const Input& input) {
  if (!is_json(input) && !trim(start_of_json(input)).starts_with('{')) {
    return document_of(input, TRY(read_map(input)));
  }
  Strings strings = TRY(unwrap(TRY(parse_json(TRY(read_json_text(input)), input.memory))));
  if (strings.maps.empty()) return inapplicable(Code::unknown_format, "the JSON holds no map");
  auto document = std::make_unique<MapDocument>(input);
  TRY(document->add_wrapped(std::move(strings)));
  return document;
}

bool probe_exported(const Input& input) {
  if (!is_json(input)) return false;
  const std::string start = start_of_json(input);
  const auto has = [&](std::string_view text) { return start.find(text) != std::string::npos; };
  return (has(R"("format")") && has(R"("map")")) ||
         (has(R"("objects")") && (has(R"("position")") || has(R"("chunk_size")"))) ||
         (trim(start).starts_with('[') && has(R"("position")") && has(R"("type")"));
}

bool probe_level(const Input& input) {
  return ends_with_any_case(input.name, kSpatialExtension) ||
         (is_json(input) && start_of_json(input).find(R"("Portal_Dynamic")") != std::string::npos);
}

Opened open_level(const Input& input) {
  Level level = TRY(read_level(input));
  if (level.map.header.object_count == 0 && ends_with_any_case(input.name, kFilteredSuffix))
    return inapplicable(Code::not_representable,
                        "this is what an earlier conversion left of a level");
  return std::make_unique<LevelDocument>(input, std::move(level));
}

}  // namespace

Format format() {
  return {.name = "map",
          .description = "Object placements, binary or wrapped in strings",
          .shared_extensions = {".map", ".bin", kStringsExtension},
          .dialects = {kDialectNames.begin(), kDialectNames.end()},
          .probe = probe,
          .open = open,
          .expecting = Expecting::json,
          .exported = true,
          .holds_rasters = false,
          .exports = {"map", "json", "csv"},
          .abilities = {.wraps_in_json = true}};
}

Format level_format() {
  return {.name = "spatial",
          .description = "A level from the Portal editor",
          .shared_extensions = {kSpatialExtension},
          .probe = probe_level,
          .open = open_level,
          .import_only = true,
          .expecting = Expecting::json,
          .holds_rasters = false,
          .exports = {"map", "json", "csv"}};
}

Format json_format() {
  return {.name = "json",
          .description = "A map's objects as JSON",
          .shared_extensions = {".json"},
          .probe = probe_exported,
          .open = [](const Input& input) -> Opened {
            return document_of(input, TRY(read_json(input)));
          },
          .import_only = true,
          .expecting = Expecting::json,
          .exported = true,
          .holds_rasters = false,
          .exports = {"map", "json", "csv"},
          .abilities = {.is_json = true}};
}

}  // namespace talus::map
