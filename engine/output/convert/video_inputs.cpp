#include "output/convert/video_inputs.h"

#include <map>

#include "core/path.h"
#include "core/text.h"

namespace talus {
namespace {

constexpr std::string_view kDecimalDigits = "0123456789";

/// Pads each number to one length, after which plain order is right.
std::string sort_key_of(std::string_view path) {
  constexpr std::size_t kLongestNumber = 24;
  std::string key;
  while (!path.empty()) {
    const std::size_t digits = std::min(path.find_first_not_of(kDecimalDigits), path.size());
    if (digits > 0) key.append(kLongestNumber - std::min(digits, kLongestNumber), '0');
    key += path.substr(0, digits + 1);
    path.remove_prefix(std::min(digits + 1, path.size()));
  }
  return key;
}

std::optional<std::uint64_t> frame_number_of(const Address& frame) {
  const std::string_view stem = before_last_dot(frame.path);
  return parse_number<std::uint64_t>(stem.substr(stem.find_last_not_of(kDecimalDigits) + 1));
}

/// In a name such as m001_f000020.png, as `--to png` gives them.
std::optional<unsigned> monitor_of(const Address& frame) {
  const std::string_view name = file_name(frame.path);
  if (!name.starts_with('m') || name.find("_f") != 4) return std::nullopt;
  return parse_number<unsigned>(name.substr(1, 3));
}

Status interleave_monitors(VideoInputs& video) {
  if (!std::ranges::all_of(video.frames,
                           [](const Address& frame) { return monitor_of(frame).has_value(); }))
    return {};
  std::map<unsigned, std::vector<Address>> monitors;
  for (Address& frame : std::exchange(video.frames, {}))
    monitors[monitor_of(frame).value_or(0)].push_back(std::move(frame));
  if (monitors.size() > UINT8_MAX) return bad_usage("a video has at most 255 monitors");
  video.monitors = static_cast<std::uint8_t>(monitors.size());
  const std::vector<Address>& first = monitors.begin()->second;
  for (const auto& [monitor, frames] : monitors) {
    if (!std::ranges::equal(frames, first, {}, frame_number_of, frame_number_of))
      return bad_usage("monitors {} and {} do not have the same frames", monitors.begin()->first,
                       monitor);
  }
  for (std::size_t index = 0; index < first.size(); ++index) {
    for (auto& [monitor, frames] : monitors) video.frames.push_back(std::move(frames[index]));
  }
  return {};
}

void note_first_gap(VideoInputs& video) {
  for (std::size_t index = video.monitors; index < video.frames.size(); ++index) {
    const Address& before = video.frames[index - video.monitors];
    const auto last = frame_number_of(before);
    const auto next = frame_number_of(video.frames[index]);
    if (!last || !next || *next == *last + 1) continue;
    video.notes.push_back(fmt::format("{} follows {}, so frames may be missing",
                                      video.frames[index].path, before.path));
    return;
  }
}

}  // namespace

bool is_frame_name(std::string_view path) {
  return !file_name(path).starts_with("._") &&
         (ends_with_any_case(path, ".png") || ends_with_any_case(path, ".jpg") ||
          ends_with_any_case(path, ".jpeg"));
}

Result<VideoInputs> sort_video_inputs(std::vector<Address> files) {
  std::multimap<std::string, Address> sorted;
  std::ranges::sort(files, {}, &Address::path);
  for (Address& file : files) {
    std::string key = sort_key_of(file.path);
    sorted.emplace(std::move(key), std::move(file));
  }
  VideoInputs video;
  for (auto& [key, file] : sorted) {
    if (is_frame_name(file.path)) {
      video.frames.push_back(std::move(file));
    } else if (!ends_with_any_case(file.path, ".wav") || file_name(file.path).starts_with("._")) {
      video.others.push_back(std::move(file));
    } else if (video.sound) {
      return bad_usage("a video takes one WAV file, but there are {} and {}", video.sound->path,
                       file.path);
    } else {
      video.sound = std::move(file);
    }
  }
  if (video.frames.empty())
    return bad_usage("a video needs frames, but no input is a PNG or JPEG file");
  TRY(interleave_monitors(video));
  note_first_gap(video);
  return video;
}

}  // namespace talus
