#include "formats/checks/checks.h"

#include "core/path.h"
#include "core/text.h"
#include "formats/signatures.h"

namespace talus::checks {
namespace {

using namespace std::string_view_literals;

std::vector<std::string_view> words(std::string_view text) { return split(text, ' '); }

/// In small letters. Empty if there is none.
std::string extension_of(std::string_view name) {
  return to_lower(name.substr(before_last_dot(name).size()));
}

bool promises(const Check& check, std::string_view extension) {
  return std::ranges::count(check.extensions, extension) > 0;
}

bool knows(const Check& check, std::string_view extension) {
  return promises(check, extension) || std::ranges::count(check.shared_extensions, extension) > 0;
}

bool has_signature(const Check& check, const Source& source) {
  std::string_view head = as_text(source.head());
  head.remove_prefix(std::min(head.size(), check.offset));
  return std::ranges::any_of(
      check.signatures, [&](std::string_view signature) { return head.starts_with(signature); });
}

/// A whole sector of zeros begins no file of these formats.
bool begins_with_zeros(const Source& source) {
  return source.size() > 0 &&
         as_text(source.head()).substr(0, 512).find_first_not_of('\0') == std::string_view::npos;
}

bool is_cut_within_signature(const Check& check, const Source& source) {
  return check.offset == 0 &&
         std::ranges::any_of(check.signatures, [&](std::string_view signature) {
           return source.size() < signature.size() && signature.starts_with(as_text(source.head()));
         });
}

}  // namespace

const std::vector<Check>& all_checks() {
  static const std::vector<Check> checks{
      {"ogg", {"OggS\0"sv}, words(".ogg .oga .ogv .opus"), check_ogg},
      {"flac", {"fLaC\0"sv, "fLaC\x80"}, {".flac"}, check_flac},
      {.name = "flac",
       .signatures = {"ID3"},
       .extensions = {".flac"},
       .run = check_flac,
       .needs_extension = true},
      {.name = "mp4",
       .signatures = {"ftyp", "moov", "mdat", "wide", "free", "skip", "pnot", "styp", "moof",
                      "sidx"},
       .extensions = words(".mp4 .m4a .m4v .mov .3gp .heic .avif"),
       .run = check_mp4,
       .offset = 4,
       .needs_extension = true},
      {.name = "font",
       .signatures = {"\0\1\0\0"sv, "OTTO", "true", "ttcf"},
       .extensions = words(".ttf .otf .ttc"),
       .run = check_font,
       .needs_extension = true},
      {.name = "woff",
       .signatures = {"wOFF", "wOF2"},
       .extensions = {".woff", ".woff2"},
       .run = check_woff,
       .needs_extension = true},
      {"blend",
       {"BLENDER_v", "BLENDER_V", "BLENDER-v", "BLENDER-V", "BLENDER17-01v"},
       {".blend"},
       check_blend},
      {"fbx", {"Kaydara FBX Binary  \0"sv}, {}, check_fbx},
      {.name = "unreal",
       .signatures = {"\xC1\x83\x2A\x9E"},
       .extensions = {".uasset", ".umap"},
       .run = check_unreal,
       .needs_extension = true},
      {"godot",
       {"RSRC\0\0\0\0"sv, "RSRC\1\0\0\0"sv, "RSCC\0"sv, "RSCC\1", "RSCC\2", "RSCC\3"},
       {},
       check_godot,
       {".res", ".scn"}},
      {"dds", {"DDS |\0\0\0"sv}, {".dds"}, check_dds},
      {"ktx2", {"\xABKTX 20\xBB\r\n\x1A\n"}, {".ktx2"}, check_ktx2},
      {.name = "shapefile",
       .signatures = {"\0\0\x27\x0A"sv},
       .extensions = {".shp"},
       .run = check_shapefile,
       .shared_extensions = {".shx"},
       .needs_extension = true},
      {.name = "dbase",
       .signatures = {"\3", "\4", "0", "1", "2", "\x83", "\x8B", "\xF5"},
       .run = check_dbase,
       .shared_extensions = {".dbf"},
       .needs_extension = true},
      {"sqlite", {"SQLite format 3\0"sv}, {".gpkg"}, check_sqlite},
      {.name = "las",
       .signatures = {"LASF"},
       .extensions = {".laz"},
       .run = check_las,
       .shared_extensions = {".las"},
       .needs_extension = true},
      {"zip",
       {"PK\3\4", "PK\5\6"},
       words(".qgz .kra .ora .kmz .usdz .3mf .npz .jar .docx .xlsx .pptx .odt .ods .odp"),
       check_zip},
      {"gzip", {"\x1F\x8B\x08"}, {".svgz", ".unitypackage"}, check_gzip},
      {"xz",
       {"\xFD"
        "7zXZ\0"sv},
       {".xz", ".txz"},
       check_xz},
      {"zstd", {"\x28\xB5\x2F\xFD", "\x50\x2A\x4D\x18\4\0\0\0"sv}, {".zst", ".tzst"}, check_zstd},
      {.name = "bzip2",
       .signatures = {"BZh"},
       .extensions = {".bz2", ".tbz2"},
       .run = check_bzip2,
       .needs_extension = true},
      {.name = "exr", .signatures = {"\x76\x2F\x31\x01"}, .extensions = {".exr"}},
      {.name = "gltf", .run = check_gltf, .shared_extensions = {".gltf"}, .is_weak = true},
      {.name = "vrt", .run = check_vrt, .shared_extensions = {".vrt"}, .is_weak = true},
      {.name = "text",
       .run = check_text,
       .shared_extensions = words(".tscn .tres .godot .unity .prefab .anim .controller .obj .fbx "
                                  ".dae .usda .uproject .qgs"),
       .is_weak = true},
      {.name = "text",
       .run = check_text,
       .shared_extensions = words(".asset .mat .meta .import .mtl .gd .gdshader .cs .shader .hlsl "
                                  ".glsl .svg .xml .kml .gml .geojson .yaml .yml .csv"),
       .is_weak = true,
       .may_be_empty = true},
      {.name = "json",
       .run = check_mesh_layer,
       .shared_extensions = {".json"},
       .is_weak = true,
       .may_be_empty = true},
  };
  return checks;
}

const Check* check_for(const Input& input) {
  const std::string extension = extension_of(input.name);
  // One part of a file that was split, as in "a.zip.001", is cut on purpose.
  const bool is_part =
      extension.size() == 4 && extension.find_first_not_of(".0123456789") == std::string::npos;
  if (input.name.starts_with("._") || is_part || is_lfs_pointer(input.source)) return nullptr;
  const Check* by_name = nullptr;
  for (const Check& check : all_checks()) {
    const bool is_signed = has_signature(check, input.source);
    if (is_signed && (!check.needs_extension || knows(check, extension))) return &check;
    if (by_name == nullptr && knows(check, extension)) by_name = &check;
  }
  return by_name;
}

void warn_if_misnamed(const Input& input, std::string_view format) {
  const std::string extension = extension_of(input.name);
  // Blender compresses its files if it is asked to.
  if (extension == ".blend" && (format == "gzip" || format == "zstd")) return;
  const auto promised = std::ranges::find_if(
      all_checks(), [&](const Check& check) { return promises(check, extension); });
  if (promised != all_checks().end() && promised->name != format) {
    input.findings.warn(fail(Code::extension_mismatch, "the name says {}, but the content is {}",
                             promised->name, format));
  }
}

Result<bool> run_check(const Check& check, const Input& input) {
  const Source& source = input.source;
  const bool is_signed = has_signature(check, source);
  if (source.size() == 0 && check.may_be_empty) return false;
  if (!is_signed) {
    if (source.size() == 0 || promises(check, extension_of(input.name)))
      TRY(refuse_stand_in(source, check.name));
    if (begins_with_zeros(source))
      return fail_at(0, Code::invalid_magic, "expected {} data, found zeros", check.name);
    if (is_cut_within_signature(check, source))
      return fail_at(source.size(), Code::truncated, "the file ends within its signature");
  }
  if (is_signed || !check.signatures.empty())
    warn_if_misnamed(input, is_signed ? check.name : "something else");
  if (check.run == nullptr || (!is_signed && !check.signatures.empty())) return false;
  const Status status = check.run(input);
  if (status) return !check.is_weak;
  if (status.error().reaction == Reaction::skip) return false;
  if (status.error().code != Code::limit_exceeded || status.error().reaction != Reaction::fail)
    return Failure(status.error());
  // What does not fit the memory is not damaged for that.
  input.findings.warn(fail(Code::limit_exceeded, "it was not checked: {}", status.error().message));
  return false;
}

}  // namespace talus::checks
