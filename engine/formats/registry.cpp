#include "formats/registry.h"

#include <algorithm>

#include "core/path.h"
#include "core/text.h"
#include "formats/foreign.h"
#include "formats/signatures.h"

namespace talus {

// Probes run in this order, so formats with a signature come first.
const std::vector<Format>& all_formats() {
  static const std::vector<Format> formats{
      jtf::format(),  //
      terragen::format(), mti::format(),    juf::format(),       tiff::format(),     png::format(),
      wav::format(),      map::format(),    map::level_format(), map::json_format(), webp::format(),
      jpeg::format(),     glb::format(),    exr::format(),       mesh::format(),     dted::format(),
      jpgis::format(),    asc::format(),    xyz::format(),       raw::format(),      hgt::format(),
      csv::format(),      relief::format(), tiff::cog_format(),  gdal::format(),
  };
  return formats;
}

namespace {

template <class Predicate>
const Format* first_format(const Predicate& matches) {
  const auto found = std::ranges::find_if(all_formats(), matches);
  return found == all_formats().end() ? nullptr : &*found;
}

std::string_view extension_among(const std::vector<std::string_view>& extensions,
                                 std::string_view name) {
  const auto found = std::ranges::find_if(
      extensions, [&](std::string_view extension) { return ends_with_any_case(name, extension); });
  return found == extensions.end() ? std::string_view() : *found;
}

std::string_view extension_of(const Format& format, std::string_view name) {
  const std::string_view own = extension_among(format.extensions, name);
  return own.empty() ? extension_among(format.shared_extensions, name) : own;
}

}  // namespace

const Format* format_using_extension(std::string_view name) {
  return first_format([&](const Format& f) { return !extension_of(f, name).empty(); });
}

const Format* find_format(std::string_view name) {
  return first_format([&](const Format& format) { return format.name == name; });
}

Abilities abilities_of(std::string_view name) {
  const Format* format = find_format(name);
  return format != nullptr ? format->abilities : Abilities{};
}

const Format* format_for_output(std::string_view file_name) {
  return first_format(
      [&](const Format& f) { return f.writable() && !extension_of(f, file_name).empty(); });
}

const Format* promised_format(std::string_view name) {
  return first_format(
      [&](const Format& f) { return !extension_among(f.extensions, name).empty(); });
}

std::string_view without_extension(std::string_view path) {
  constexpr std::string_view kGzip = ".gz";
  if (file_name(path).size() > kGzip.size() && ends_with_any_case(path, kGzip)) {
    path.remove_suffix(kGzip.size());
  }
  const std::string_view name = file_name(path);
  std::string_view extension = name.substr(std::min(name.rfind('.'), name.size()));
  if (const Format* format = format_using_extension(name)) extension = extension_of(*format, name);
  // In "tile.12.34" the last number is part of the name.
  const bool is_number = extension.find_first_not_of(".0123456789") == std::string_view::npos;
  if (!is_number && extension.size() < name.size()) path.remove_suffix(extension.size());
  return path;
}

const Format* detect_format(const Input& input) {
  if (!input.options.format.empty()) return find_format(input.options.format);
  if (input.name.starts_with("._")) return nullptr;  // macOS keeps a file's attributes in these
  const Format* found =
      first_format([&](const Format& f) { return f.probe != nullptr && f.probe(input); });
  return found != nullptr ? found : promised_format(input.name);
}

Opened open_document(const Format& format, const Input& input) {
  const bool has_wrong_signature =
      format.probe != nullptr && format.shared_extensions.empty() && !format.probe(input);
  if (const auto foreign =
          has_wrong_signature ? describe_foreign(input.source, input.name) : std::nullopt) {
    return fail_at(0, Code::invalid_magic, "expected {} data, found {}", format.name, *foreign);
  }
  TRY(refuse_stand_in(input.source, format.name, format.expecting));
  if (input.options.format.empty() && extension_of(format, input.name).empty()) {
    if (const Format* promised = promised_format(input.name)) {
      input.findings.warn(fail(Code::extension_mismatch, "the name says {}, but the content is {}",
                               promised->name, format.name));
    }
  }
  return format.open(input);
}

}  // namespace talus
