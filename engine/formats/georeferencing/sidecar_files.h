// The files that GIS programs leave beside a raster: .aux.xml, the world file and .prj.
#pragma once

#include "formats/georeferencing/raster_document.h"

namespace talus {

/// Whether a file of this name tells of another file, and holds no terrain itself.
bool is_sidecar_name(std::string_view name);

/// Nothing if there is no such file.
Result<std::optional<Sidecar>> open_sidecar(const Input& input, std::string_view stem,
                                            std::string_view extension);

/// The text of a sidecar, in UTF-8. Fails for one that is empty, a stand-in, or over 1 MiB.
Result<std::string> text_of(const Sidecar& sidecar);

/// Adds what they say. One that is needed and damaged fails, since the ground would be wrong.
Status apply_sidecars(const Input& input, const SidecarRules& rules, StoredRaster& stored);

/// For a file that is only verified, whose own bytes may be sound.
Status warn_of_damaged_sidecars(const Input& input, const SidecarRules& rules);

}  // namespace talus
