#include "formats/juf/cells.h"
#include "formats/juf/dfpwm.h"
#include "formats/juf/encoder.h"
#include "formats/juf/frames.h"
#include "formats/png/writer.h"
#include "formats/signatures.h"
#include "formats/wav/wav.h"

namespace talus::juf {
namespace {

/// Opening a file checks all of it, since nothing less tells its dialect.
class JufDocument final : public Document {
 public:
  JufDocument(const Input& input, Header header, Contents contents)
      : input_(input), header_(header), contents_(contents) {}

  [[nodiscard]] std::string_view dialect() const override {
    return contents_.frames > 0 ? kDialectNames[static_cast<int>(contents_.dialect)] : "";
  }

  Result<Fields> describe() override {
    constexpr std::array kTypeNames{"", "image", "video", "silent video", "audio"};
    constexpr std::size_t kMostSizesShown = 256;
    std::vector<std::array<std::uint16_t, 2>> sizes;
    const auto note_size = [&](const Frame& frame) {
      const std::array size{frame.width, frame.height};
      if (sizes.size() < kMostSizesShown && std::ranges::count(sizes, size) == 0) {
        sizes.push_back(size);
      }
      return Status();
    };
    TRY(walk(input_.source, header_, contents_.dialect, {.frame = note_size}));
    const std::uint64_t frames = header_.monitors > 0 ? contents_.frames / header_.monitors : 0;
    const double video_seconds =
        header_.type == Type::image ? 0 : static_cast<double>(frames) / kFramesPerSecond;
    const double audio_seconds = static_cast<double>(audio_samples()) / wav::kSampleRate;
    return Fields{{"version", 1},
                  {"type", static_cast<int>(header_.type)},
                  {"type_name", kTypeNames[static_cast<int>(header_.type)]},
                  {"monitors", header_.monitors},
                  {"frame_sizes", List(sizes.begin(), sizes.end())},
                  {"frames", frames},
                  {"audio_samples", audio_samples()},
                  {"duration", std::max(video_seconds, audio_seconds)},
                  {"end_marker", contents_.end_marker > 0}};
  }

  Result<std::optional<Conversion>> export_to(const WriteOptions& options) override {
    if (options.format == "png" && contents_.frames > 0) {
      return export_frames(input_, header_, contents_, png::level_for(options));
    }
    if (options.format == "wav" && header_.has_audio()) {
      return single_file(".wav", [this](Sink& sink) { return write_audio(sink); });
    }
    if (options.format != "juf") return std::nullopt;
    const Dialect dialect = dialect_in(options, contents_.dialect);
    std::vector<SummaryNote> notes = obstacles_to_playing(header_.type, dialect);
    if (notes.empty() && end_marker_in(dialect) > 0) notes.push_back(SummaryNote::unplayable_end);
    return single_file(
        ".juf", [=, this](Sink& sink) { return rewrite(dialect, sink); }, std::move(notes));
  }

 private:
  Status check() override { return {}; }

  [[nodiscard]] std::uint64_t audio_samples() const { return 8 * contents_.audio_bytes; }

  /// Juroku's player stumbles over the marker, but a file without any sound needs it as its chunk.
  [[nodiscard]] std::size_t end_marker_in(Dialect dialect) const {
    const bool is_only_chunk = header_.type == Type::audio && contents_.audio_bytes == 0;
    return dialect == Dialect::spec || dialect == contents_.dialect || is_only_chunk
               ? contents_.end_marker
               : 0;
  }

  Status write_audio(Sink& sink) const {
    TRY(wav::write_header(audio_samples(), sink));
    DfpwmDecoder decoder;
    StreamReader stream(input_.source);
    Buffer samples;
    const auto decode_piece = [&](Bytes piece) {
      MutableBytes room = samples.reset(8 * piece.size());
      for (const std::byte bits : piece) {
        decoder.decode(static_cast<std::uint8_t>(bits), room.first<8>());
        room = room.subspan(8);
      }
      return sink.append(samples.bytes());
    };
    const auto decode_chunk = [&](std::uint64_t offset, std::uint32_t length) {
      stream.seek(offset);
      return stream.scan(length, "an audio chunk", decode_piece);
    };
    TRY(walk(input_.source, header_, contents_.dialect, {.audio = decode_chunk}));
    return {};
  }

  Status rewrite(Dialect dialect, Sink& sink) const {
    StreamReader stream(input_.source);
    StreamReader palettes(input_.source);
    const auto copy = [&](Bytes piece) { return sink.append(piece); };
    const auto rewrite_frame = [&](const Frame& frame) -> Status {
      ByteWriter out;
      TRY(copy(out.u16be(frame.width).u16be(frame.height).written()));
      const std::string palette = TRY(read_palette(palettes, frame, contents_.dialect));
      if (has_palette_first(dialect)) TRY(copy(as_bytes(palette)));
      TRY(for_each_row(stream, frame, contents_.dialect, [&](std::span<const Cell> cells) {
        out.clear();
        encode_cells(dialect, cells, out);
        return copy(out.written());
      }));
      return has_palette_first(dialect) ? Status() : copy(as_bytes(palette));
    };
    const auto copy_audio = [&](std::uint64_t offset, std::uint32_t length) -> Status {
      TRY(copy(ByteWriter().u32be(length).written()));
      stream.seek(offset);
      return stream.scan(length, "an audio chunk", copy);
    };
    TRY(copy(encode_header(header_).written()));
    TRY(walk(input_.source, header_, contents_.dialect, {rewrite_frame, copy_audio}));
    return copy(ByteWriter().zeros(end_marker_in(dialect)).written());
  }

  const Input& input_;
  Header header_;
  Contents contents_;
};

Opened open(const Input& input) {
  const Header header = TRY(read_header(input.source));
  const Contents contents = TRY(walk_any_dialect(input.source, header));
  note_trailing_bytes(input, contents.end);
  return std::make_unique<JufDocument>(input, header, contents);
}

}  // namespace

Format format() {
  return {.name = "juf",
          .description = "Juroku picture, video or audio",
          .extensions = {".juf"},
          .dialects = {kDialectNames.begin(), kDialectNames.end()},
          .probe = [](const Input& input) { return starts_with_binary(input, kMagic); },
          .open = open,
          .exported = true,
          .holds_rasters = false,
          .exports = {"juf", "png", "wav"},
          .abilities = {.is_video = true}};
}

}  // namespace talus::juf
