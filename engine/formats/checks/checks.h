// The formats that are only checked. Each is a row in `all_checks`, and one function that reads the
// file from front to back.
//
// A false alarm is worse than a miss. So a check fails only for what no writer does, and warns of
// the rest.
#pragma once

#include "formats/format.h"

namespace talus::checks {

struct Check {
  std::string_view name;
  /// Any of these, at `offset`. With none, the extension alone tells the format.
  std::vector<std::string_view> signatures;
  /// A file with one of these is damaged if it is empty, and gets a warning for another signature.
  std::vector<std::string_view> extensions;
  Status (*run)(const Input&) = nullptr;
  /// Other formats use these too, so another signature is no fault.
  std::vector<std::string_view> shared_extensions;
  std::size_t offset = 0;
  bool needs_extension = false;  ///< since the signature is too weak to go by
  /// It finds too little to vouch for a file, which stays skipped unless something is wrong.
  bool is_weak = false;
  bool may_be_empty = false;
};

const std::vector<Check>& all_checks();

/// Goes by the signature first, and then by the extension. Null if neither says anything.
const Check* check_for(const Input& input);

/// Returns whether the file has been vouched for.
Result<bool> run_check(const Check& check, const Input& input);

/// For a file that has turned out to be of a format which Talus reads.
void warn_if_misnamed(const Input& input, std::string_view format);

Status check_blend(const Input& input);
Status check_bzip2(const Input& input);
Status check_dbase(const Input& input);
Status check_dds(const Input& input);
Status check_fbx(const Input& input);
Status check_flac(const Input& input);
Status check_font(const Input& input);
Status check_gltf(const Input& input);
Status check_godot(const Input& input);
Status check_gzip(const Input& input);
Status check_ktx2(const Input& input);
Status check_las(const Input& input);
Status check_mesh_layer(const Input& input);
Status check_mp4(const Input& input);
Status check_ogg(const Input& input);
Status check_shapefile(const Input& input);
Status check_sqlite(const Input& input);
Status check_text(const Input& input);
Status check_unreal(const Input& input);
Status check_vrt(const Input& input);
Status check_woff(const Input& input);
Status check_xz(const Input& input);
Status check_zip(const Input& input);
Status check_zstd(const Input& input);

}  // namespace talus::checks
