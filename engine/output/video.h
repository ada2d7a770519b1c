// `talus convert FRAMES [SOUND.wav] -o VIDEO.juf`: many pictures become one file.
#pragma once

#include "dataset/inputs.h"
#include "dataset/run.h"
#include "output/write_options.h"

namespace talus {

/// Whether a folder or several files are to become one JUF file.
bool asks_for_video(const ConvertOptions& options, const Inputs& inputs);

Status convert_to_video(Run& run, const ConvertOptions& options);

}  // namespace talus
