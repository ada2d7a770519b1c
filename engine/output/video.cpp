// Frames are decoded and encoded on all threads, and written in order as they come. After a damaged
// one the rest are still read, so that one run names them all, but nothing more is written.

#include "output/video.h"

#include <map>

#include "core/flow.h"
#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/check.h"
#include "formats/juf/encoder.h"
#include "formats/registry.h"
#include "formats/wav/wav.h"
#include "output/output_folder.h"
#include "output/output_format.h"

namespace talus {
namespace {

struct VideoInputs {
  std::vector<Address> frames;  ///< in the order of the file: a frame for each monitor in turn
  std::uint8_t monitors = 1;
  std::optional<Address> sound;
  std::vector<Address> others;
  std::vector<std::string> notes;
};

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

bool is_frame_name(std::string_view path) {
  return !file_name(path).starts_with("._") &&
         (ends_with_any_case(path, ".png") || ends_with_any_case(path, ".jpg") ||
          ends_with_any_case(path, ".jpeg"));
}

/// Numbers in the names count as numbers, so that 9.png comes before 10.png.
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

class VideoMaker {
 public:
  VideoMaker(Run& run, const ConvertOptions& options, OutputFormat output_format, VideoInputs video)
      : run_(run),
        options_(options),
        output_format_(std::move(output_format)),
        video_(std::move(video)),
        dialect_(juf::dialect_in(output_format_.options)),
        output_folder_(run, options, output_format_.folder, /*is_one_file=*/true,
                       [](FileId) { return false; }) {
    for (const Address& frame : video_.frames) records_.push_back({.path = frame.path});
    if (video_.sound) records_.push_back({.path = video_.sound->path});
  }

  Status make() {
    check_others();
    TRY(output_folder_.open());
    const OutputPaths paths = output_format_.paths_of(single_file(".juf", {}), "");
    const Result<bool> is_new = deliver(paths);
    TRY(run_.check());
    if (!is_new && !is_spoilt_) {
      if (is_new.error().code != Code::output_exists) return Failure(is_new.error());
      Record refusal{.path = paths.path(0)};
      refusal.findings.add_error(is_new.error());
      run_.publish({&refusal, 1});
      return {};
    }
    for (Record& record : records_) {
      if (is_new) record.output = paths.path(0);
      if (is_new == false) record.skip_reason = "already converted";
    }
    run_.publish(records_);
    auto& notes = run_.summary().notes;
    std::ranges::copy(video_.notes, std::back_inserter(notes));
    if (!is_new) notes.push_back(paths.path(0) + " was not made, because an input failed");
    notes_.add_notes(run_.summary());
    return output_folder_.close();
  }

 private:
  struct Product {
    std::size_t index = 0;
    juf::EncodedFrame frame;
  };

  /// A folder that cannot be listed may hold frames, and so spoils the video.
  void check_others() {
    for (const Address& other : video_.others) {
      Record record{.path = other.path};
      const Status status =
          other.obstacle
              ? Failure(*other.obstacle)
              : inapplicable(Code::not_representable, "a video is made of PNG, JPEG and WAV files");
      if (settle(run_, status, other.named, record)) run_.publish({&record, 1});
      is_spoilt_ |= record.failed();
    }
  }

  [[nodiscard]] std::uint64_t recipe() const {
    std::uint64_t hash = fingerprint_of(run_.read_options(), output_format_.options);
    for (const Record& record : records_) {
      hash = hash_of_all(hash, record.path,
                         stat_of(run_, record.path).value_or(FileStamp{}).fingerprint());
    }
    return hash;
  }

  /// False if the video was there already.
  Result<bool> deliver(const OutputPaths& paths) {
    Allowance memory(run_.memory());
    const OutputOrder order{
        paths, {hash_of_all(output_format_.format->name, output_format_.file), recipe()}, &memory};
    if (TRY(output_folder_.is_finished(order))) return false;
    if (options_.dry_run) return write_video(nullptr).map([] { return true; });
    return output_folder_.deliver(order, [this](Outputs& outputs) -> Status {
      TRY(outputs.write(0, [this](Sink& sink) { return write_video(&sink); }));
      for (const SummaryNote note : juf::obstacles_to_playing(type(), dialect_)) outputs.note(note);
      if (is_too_large_) outputs.note(SummaryNote::larger_than_monitors);
      if (is_padded_) outputs.note(SummaryNote::padded_to_cells);
      notes_.add(outputs);
      return {};
    });
  }

  [[nodiscard]] juf::Type type() const {
    return video_.sound ? juf::Type::video : juf::Type::silent_video;
  }

  /// What is wrong with the file goes into its record.
  Status read(DiskFile& file, const Action& action, Record& record) {
    record.bytes = file.bytes().size();
    Status status = file.opened().and_then([&] {
      return with_memory(run_.memory(), [&](Allowance& memory) {
        return examine(file, run_.read_options(), action, memory, record);
      });
    });
    if (status && file.has_changed()) status = changed_while_read();
    std::ignore = settle(run_, std::move(status), /*named=*/true, record);
    return run_.check();
  }

  Status open_track() {
    DiskFile& file = sound_file_.emplace(*video_.sound, run_);
    const auto open = [&](const OpenDataset& dataset) -> Status {
      if (!dataset.format.abilities.is_sound)
        return fail(Code::not_representable, "this is {}, and no WAV sound", dataset.format.name);
      const wav::Sound sound = TRY(wav::read_sound(file.bytes()));
      TRY(wav::check_importable(sound));
      track_.emplace(file.bytes(), sound);
      return {};
    };
    TRY(read(file, {open}, records_.back()));
    is_spoilt_ |= !track_;
    return {};
  }

  Status encode(std::size_t index, Product& product) {
    product.index = index;
    DiskFile file(video_.frames[index], run_);
    const auto encode_picture = [&](const OpenDataset& dataset) -> Status {
      product.frame = TRY(juf::encode_frame(TRY(dataset.document.picture()), dialect_));
      return dataset.document.verify();
    };
    return read(file, {encode_picture}, records_[index]);
  }

  Status append(const Product& product, Sink* sink) {
    constexpr auto kAudioOfFrame =
        static_cast<std::uint64_t>(wav::kSampleRate / juf::kFramesPerSecond / 8);
    const std::size_t done = product.index + 1;
    Record& record = records_[product.index];
    run_.show_progress(done, video_.frames.size(), "frames");
    is_spoilt_ |= record.failed();
    if (is_spoilt_) return {};
    const Size size = product.frame.pixels;
    if (done <= video_.monitors) first_sizes_.push_back(size);
    if (const Size first = first_sizes_[product.index % video_.monitors];
        first.width != size.width || first.height != size.height) {
      record.findings.warn(fail(Code::inconsistent_field,
                                "it has {} x {} pixels, and the first frame {} x {}", size.width,
                                size.height, first.width, first.height));
    }
    is_too_large_ |= !product.frame.fits_a_monitor();
    is_padded_ |= product.frame.is_padded();
    if (sink == nullptr) return {};
    TRY(sink->append(product.frame.bytes.written()));
    if (!track_ || done % video_.monitors != 0) return {};
    // Sound that outlasts the pictures goes behind the last of them.
    return track_->write_chunk(done == video_.frames.size() ? UINT64_MAX : kAudioOfFrame, *sink);
  }

  /// Without a sink, this only reads.
  Status write_video(Sink* sink) {
    if (video_.sound) TRY(open_track());
    if (sink != nullptr) TRY(sink->append(juf::encode_header({type(), video_.monitors}).written()));
    if (sink != nullptr && track_) TRY(track_->write_chunk(wav::kBytesOfMinute, *sink));
    TRY(flow_over<Product>(video_.frames.size(), {2 * thread_count()},
                           {.work = std::bind_front(&VideoMaker::encode, this),
                            .commit = [&](std::size_t, const Product& product) {
                              return no_errand(append(product, sink));
                            }}));
    if (track_ && sound_file_->has_changed()) {
      records_.back().findings.add_error(changed_while_read().value());
      is_spoilt_ = true;
    }
    return is_spoilt_ ? fail(Code::io_error, "an input failed") : Status();
  }

  Run& run_;
  const ConvertOptions& options_;
  OutputFormat output_format_;
  VideoInputs video_;
  juf::Dialect dialect_;
  OutputFolder output_folder_;
  std::vector<Record> records_;  // of the frames, and then of the sound
  std::optional<DiskFile> sound_file_;
  std::optional<wav::Track> track_;
  std::vector<Size> first_sizes_;  // for each monitor
  bool is_spoilt_ = false;
  bool is_padded_ = false;
  bool is_too_large_ = false;
  SummaryNotes notes_;
};

}  // namespace

bool asks_for_video(const ConvertOptions& options, const Inputs& inputs) {
  if (inputs.is_one_file() || !ends_with_any_case(options.output, ".juf") ||
      is_folder(options.output))
    return false;
  // With --to, the name may also be that of a folder for converted JUF files.
  return options.write.format.empty() ||
         (abilities_of(options.write.format).is_video &&
          std::ranges::any_of(all_addresses(inputs.walk()), is_frame_name, &Address::path));
}

Status convert_to_video(Run& run, const ConvertOptions& options) {
  if (run.inputs().selection.shard) return bad_usage("one video cannot be made in shards");
  OutputFormat output_format = TRY(OutputFormat::choose(options, /*is_one_file=*/true));
  run.inputs().own.add_file(options.output);
  TRY(run.inputs().check());
  VideoInputs video = TRY(sort_video_inputs(all_addresses(run.inputs().walk())));
  return VideoMaker(run, options, std::move(output_format), std::move(video)).make();
}

}  // namespace talus
