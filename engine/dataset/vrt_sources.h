// From a VRT to the addresses of its sources.
#pragma once

#include <functional>

#include "core/context.h"
#include "dataset/address.h"
#include "formats/vrt/part.h"

namespace talus::vrt {

/// How a job wants VRTs followed.
struct Rules {
  const Context& context;
  const ReadOptions& read;

  std::optional<std::uint32_t> band;
  /// Each file is wanted once, and not how it is shown.
  bool wants_files_only = false;
  /// The VRT is wanted too, as a file like any other.
  bool wants_index = false;
  /// Whether a source is worth opening.
  std::function<bool(const Part&)> wants;
};

bool is_index(std::string_view path);

/// In the order in which they lie over each other. A VRT among them is followed too.
Result<std::deque<Address>> sources_of(const std::string& path, const Rules& rules);

}  // namespace talus::vrt
