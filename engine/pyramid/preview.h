// `talus serve`.
#pragma once

#include "dataset/run.h"

namespace talus {

struct ServeOptions {
  std::string pyramid;
  std::string host = "127.0.0.1";
  std::uint16_t port = 8000;
  std::optional<PngEncoding> encoding;  ///< in place of the one that the pyramid states
  bool has_record = false;              ///< of the pyramid, with its address, for a program to read
};

/// Goes on until the run is stopped.
Status serve(Run& run, const ServeOptions& options);

}  // namespace talus
