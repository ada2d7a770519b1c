// Only a file on disk is held against its companions, and one that is gone is a warning: the file
// that names it is sound.
#include "formats/checks/companions.h"

#include "core/json_reader.h"
#include "core/path.h"
#include "core/text.h"
#include "core/xml.h"
#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"
#include "store/posix.h"
#include "store/url.h"

namespace talus::checks {
namespace {

class Companions {
 public:
  explicit Companions(const Input& input) : input_(input) {}

  /// Nothing if it is not there, or if that cannot be told.
  std::optional<FileStamp> find(std::string_view name) {
    const auto stamp = stamp_of(path_of(name));
    if (!stamp && (errno == ENOENT || errno == ENOTDIR) && missing_++ == 0) first_ = name;
    return stamp;
  }
  [[nodiscard]] bool has(std::string_view name) const {
    return stamp_of(path_of(name)).has_value();
  }
  /// A list that is wrong throughout may be very long.
  [[nodiscard]] bool has_seen_enough() const { return missing_ > kMostCounted; }

  void warn() const {
    if (missing_ == 0) return;
    input_.findings.warn(fail(Code::file_missing, "it names {}, which is not there{}",
                              printable(first_.substr(0, 200)),
                              missing_ == 1       ? ""
                              : has_seen_enough() ? ", and many more"
                                                  : fmt::format(", and {} more", missing_ - 1)));
  }

 private:
  static constexpr std::uint64_t kMostCounted = 1000;

  [[nodiscard]] std::string path_of(std::string_view name) const {
    return name.starts_with('/') ? std::string(name) : join_path(folder_of(input_.path), name);
  }

  const Input& input_;
  std::uint64_t missing_ = 0;
  std::string first_;
};

Result<Value> read_json(const Input& input) {
  TRY(input.memory.reserve(input.source.memory_to_view(input.source.size()), "reading the JSON"));
  Buffer room;
  std::string_view text = as_text(TRY(input.source.view(0, input.source.size(), room)));
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  return parse_json(text, input.memory);
}

/// An error that says nothing of the file's text.
bool is_of_the_run(const Error& error) {
  return error.reaction != Reaction::fail || error.code == Code::io_error ||
         error.code == Code::limit_exceeded;
}

/// Cesium's list of tiles has rectangles for each zoom.
Status find_listed_tiles(const Input& input, const Value& zooms, Companions& tiles) {
  int zoom = 0;
  for (const Value& rectangles : zooms.items()) {
    for (const Value& area : rectangles.items()) {
      const std::uint64_t south = count_in(area["startY"]);
      const std::uint64_t north = count_in(area["endY"]);
      for (auto x = count_in(area["startX"]); x <= count_in(area["endX"]) && south <= north; ++x) {
        for (auto y = south; y <= north; ++y) {
          tiles.find(fmt::format("{}/{}/{}.terrain", zoom, x, y));
          TRY(input.context.check_in_time());
          if (tiles.has_seen_enough()) return {};
        }
      }
    }
    ++zoom;
  }
  return {};
}

}  // namespace

const Value& item_of(const Value& list, const Value& index) {
  static const Value none;
  return index.number() && count_in(index) < list.items().size() ? list.items()[count_in(index)]
                                                                 : none;
}

std::uint64_t count_in(const Value& value) {
  const double number = value.number().value_or(0);
  return number >= 0 && number < 0x1p53 ? static_cast<std::uint64_t>(number) : 0;
}

void check_companions_of_model(const Input& input, const Value& model) {
  if (!input.is_on_disk) return;
  Companions companions(input);
  for (const std::string_view kind : {"buffers", "images"}) {
    for (const Value& one : model[kind].items()) {
      const std::string_view uri = one["uri"].text();
      if (uri.empty() || uri.find(':') != std::string_view::npos || uri.starts_with('/')) continue;
      // Some writers leave a percent sign in a name as it is.
      const auto stamp =
          companions.find(companions.has(uri) ? std::string(uri) : percent_decoded(uri));
      if (stamp && stamp->size < count_in(one["byteLength"]))
        input.findings.warn(fail(Code::truncated, "{} is shorter than it states", printable(uri)));
    }
  }
  companions.warn();
}

Status check_gltf(const Input& input) {
  TRY(check_text(input));
  const Result<Value> model = read_json(input);
  if (model) {
    check_companions_of_model(input, *model);
  } else if (is_of_the_run(model.error())) {
    return Failure(model.error());
  } else if (!trim(TRY(tail_of(input.source, 256))).ends_with('}') &&
             trim(as_text(input.source.head())).starts_with('{')) {
    return fail_at(input.source.size(), Code::truncated, "the file ends within its JSON");
  } else {
    input.findings.warn(Failure(model.error()));
  }
  return {};
}

Status check_vrt(const Input& input) {
  TRY(check_text(input));
  if (!input.is_on_disk) return {};
  Companions sources(input);
  const auto note_source = [&](const XmlElement&, const XmlElement& element) -> Result<bool> {
    const std::string_view name = trim(element.text);
    const bool is_file =
        !name.empty() && !name.starts_with("/vsi") && name.find(':') == std::string_view::npos;
    if ((element.name == "SourceFilename" || element.name == "SourceDataset") && is_file &&
        (name.starts_with('/') || element.attribute("relativeToVRT") == "1"))
      sources.find(name);
    return true;
  };
  const auto parsed =
      parse_xml(input.source, 4 * kMiB, {.take_element = note_source, .is_utf8 = true});
  if (!parsed && is_of_the_run(parsed.error())) return Failure(parsed.error());
  // GDAL reads some that are not quite XML.
  if (!parsed && as_text(input.source.head()).starts_with("<VRTDataset"))
    input.findings.warn(Failure(parsed.error()));
  sources.warn();
  return {};
}

Status check_mesh_layer(const Input& input) {
  TRY(check_text(input));
  if (input.name != "layer.json" || !input.is_on_disk) return {};
  const Result<Value> layer = read_json(input);
  if (!layer) return is_of_the_run(layer.error()) ? Failure(layer.error()) : Status();
  if (!item_of((*layer)["tiles"], 0).text().starts_with("{z}/{x}/{y}.terrain") ||
      (*layer)["scheme"].text() == "slippyMap")
    return {};
  Companions tiles(input);
  TRY(find_listed_tiles(input, (*layer)["available"], tiles));
  tiles.warn();
  return {};
}

}  // namespace talus::checks
