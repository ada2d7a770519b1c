// Sorts the inputs of a video into frames, monitors and sound.
#pragma once

#include "dataset/run.h"

namespace talus {

struct VideoInputs {
  std::vector<Address> frames;  ///< in the order of the file: a frame for each monitor in turn
  std::uint8_t monitors = 1;
  std::optional<Address> sound;
  std::vector<Address> others;
  std::vector<std::string> notes;
};

bool is_frame_name(std::string_view path);

/// Numbers in the names count as numbers, so that 9.png comes before 10.png.
Result<VideoInputs> sort_video_inputs(std::vector<Address> files);

}  // namespace talus
